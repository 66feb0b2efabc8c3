"""A study's parts as closed files beside its output, and what becomes of the work that is already there."""

from __future__ import annotations

import logging
import shutil
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from wplink.errors import InputError, warn
from wplink.results import identity, records
from wplink.results.dataset import let_go
from wplink.results.durable import published
from wplink.results.extension import Extension
from wplink.results.hdf5 import empty_file, filling
from wplink.results.layout import Layout
from wplink.results.outline import Outline
from wplink.results.output import folder_to_continue, require_usable
from wplink.results.parts import DamagedPartError, PartsFolder, Span
from wplink.results.records import Part
from wplink.results.store import Store, Track

_log = logging.getLogger("wplink")


class Mode(NamedTuple):
    """What to do with an existing output."""

    resume: bool = False
    overwrite: bool = False
    extend: bool = False


class FileStore(Store):
    """The caller holds the output's lock. No finished block goes before a complete result has replaced it."""

    def __init__(self, outline: Outline, track: Track, path: Path, mode: Mode) -> None:
        super().__init__(outline, track)
        self.path, self._mode = path, mode
        self._parts = self._folder = PartsFolder(path)
        self._releases: set[str] = set()
        self._failed_before: dict[int, Span] = {}  # by job: a failed part, which stays until a new attempt passes it

    def begin(self) -> None:
        """Start, continue or refuse the job, depending on the mode and on what the output already holds."""
        require_usable(self.outline, self._folder)
        path, mode, unfinished = self.path, self._mode, self._folder.layout.exists()
        goes_on = mode.resume or mode.extend
        if goes_on and (folder := folder_to_continue(self.outline, self._folder, mode.extend)) is not None:
            self._continue(folder)
        elif goes_on and path.exists():
            self._take_up_result()
        elif unfinished and not mode.overwrite and not self._folder.is_bare():
            raise InputError(f"{path} is unfinished; continue it with --resume, or start again with --overwrite")
        elif path.exists() and not mode.overwrite:
            raise InputError(f"{path} exists; replace it with --overwrite, add to it with --extend, or choose another")
        elif mode.extend and not mode.resume:
            raise InputError(f"cannot extend {path}, as it does not exist; name the result with --output")
        else:
            self._start()

    def add(self, part: Part) -> None:
        """Write a finished part. If it fails sooner than an earlier attempt did, that attempt's blocks stay."""
        earlier = self._failed_before.get(part.job)
        if earlier and "failure" in part.checkpoint and earlier.start <= part.stop < earlier.stop:
            cause = f"{part.checkpoint['failure']} (the {earlier.stop} blocks of an earlier attempt are kept)"
            part = replace(self._folder.read(earlier), checkpoint={"failure": cause})
            self.cut(self.outline.jobs[part.job], earlier.start)
        super().add(part)
        self._note_releases(part)
        if earlier and part.stop >= earlier.stop:
            del self._failed_before[part.job]
            if earlier != Span(part.job, part.start, part.stop):  # otherwise the new file has replaced it
                self._folder.remove(earlier)

    def finish(self) -> Path:
        """Merge the parts, and return the file: the output, or `failed.h5` if replacing it would lose blocks."""
        if self.is_merged:
            self._folder.clear()
            return self.path
        path = self._folder.failed if self.tally.failures and not self._loses_nothing() else self.path
        layout = Layout(self.outline, self.tally, checkpoints=True)
        with published(path, self._folder.draft, let_go) as file, filling(file, layout) as write:
            self._merge(write, layout)
        if not self.tally.failures:
            for folder in [*self._folder.earlier(), self._folder]:
                let_go(folder.failed)
                folder.clear()
        return path

    def _loses_nothing(self) -> bool:
        """Whether the output is absent, or is an earlier failure of this job that came no further at any point."""
        if not self.path.exists():
            return True
        stored = identity.identify(self.path)
        if (
            self._mode.overwrite
            or stored is None
            or stored.status != "failed"
            or identity.changes(self.outline, stored)
        ):
            return False
        return all(self.tally.blocks[job] >= blocks for job, blocks in enumerate(identity.completed_blocks(self.path)))

    def _start(self, extension: Extension | None = None) -> None:
        self._require_room()
        layout = empty_file(Layout(self.outline))
        self._make_way()
        self._folder.create(layout, unfilled=extension is not None)
        if extension is not None:
            self._keep_least_blocks(extension)
            for parts in self._track(extension.parts(), len(extension), "Copying"):
                for part in parts:
                    self.add(part)
            self._folder.unfilled.unlink()

    def _make_way(self) -> None:
        """Empty the output's folder for this job. Another job's finished blocks are set aside."""
        let_go(self._folder.failed)
        if self._folder.has_own_blocks():
            place = self._folder.set_aside().path.name
            _log.info("The earlier job's parts stay in %s until %s is complete.", place, self.path.name)
        self._folder.clear()

    def _keep_least_blocks(self, extension: Extension) -> None:
        self.least_blocks = extension.least_blocks
        self._folder.keep_least_blocks(self.least_blocks)

    def _take_up_result(self) -> None:
        stored = identity.require_ours(self.path, self.path, "extend" if self._mode.extend else "resume")
        changes = identity.changes(self.outline, stored)
        if not changes and stored.status == "complete":
            self.is_merged = True
        elif self._mode.extend:
            self._start(Extension(self.path, self.outline))
        elif changes:
            raise InputError(
                f"cannot resume {self.path} under a different scenario: {'; '.join(changes)}. "
                "To add blocks, replications or swept values, use --extend"
            )
        else:
            raise InputError(f"{self.path} cannot be resumed without {self._folder.path}; use --extend or --overwrite")

    def _continue(self, folder: PartsFolder) -> None:
        if folder.unfilled.exists():
            self._start(Extension(self.path, self.outline))
            return
        # The folder may be that of an overwrite, which --extend must not finish at the cost of stored blocks.
        extension = Extension(self.path, self.outline) if self._mode.extend and self.path.exists() else None
        if folder is not self._folder:
            self._make_way()
            folder.path.rename(self._folder.path)
        if extension is not None:
            self._keep_least_blocks(extension)
        self.least_blocks = self._folder.least_blocks()
        self._folder.unnamed_release = identity.require_ours(self._folder.layout, self.path, "resume").releases
        self._recover()
        self._require_room()

    def _recover(self) -> None:
        """Take up each job after its last good part. A failed part has no checkpoint, and is tried again.

        Nothing is removed before all has been read, and a part that cannot be read stops the command.
        """
        self._folder.scan()
        stale, failed, spans = [], [], list(self._folder)
        for span in self._track(spans, len(spans), "Reading"):
            done = self.tally.blocks[span.job]
            try:
                part = self._folder.read(span) if span.job < len(self.outline.jobs) and span.start <= done else None
            except DamagedPartError as error:
                _log.warning("%s, so its job goes on from block %d.", error, done)
                part = None
            if part is not None and "failure" in part.checkpoint:
                failed.append(span)
            elif part is not None and span.start == done:
                self._count(part)
                self._note_releases(part)
            else:
                stale.append(span)
        for span in sorted(failed, key=lambda span: -span.stop):
            if span.stop > self.tally.blocks[span.job] and span.job not in self._failed_before:
                self._failed_before[span.job] = span
                self._folder.hide(span)
            else:
                stale.append(span)
        for span in stale:
            self._folder.remove(span)

    def _note_releases(self, part: Part) -> None:
        """Stored blocks are compared with this process too, which is about to add to them."""
        new = set(part.releases) - self._releases - {records.release()}
        if new and part.stop > part.start:
            self._releases |= new
            warn(
                f"{self.path.name} has blocks from {' and from '.join(sorted(new))}, and this is {records.release()}; "
                "the result may differ from that of any one release. Its attribute `releases` names those it mixes"
            )

    def _require_room(self) -> None:
        """The parts that are still to come, and the merged file beside them."""
        to_come = sum(
            (self._certain_blocks(job) - self.tally.blocks[job.index]) * self._bytes_per_block[job.point]
            for job in self.outline.jobs
        )
        written = sum(self.tally.blocks[job.index] * self._bytes_per_block[job.point] for job in self.outline.jobs)
        sparse = any(point.run.precision for point in self.outline.grid.points)  # gaps then take no room
        needed = to_come + (written + to_come if sparse else self._result_bytes())
        free = shutil.disk_usage(self.path.parent).free
        if needed > free:
            raise InputError(
                f"{self.path} needs about {needed / 1e9:.3g} GB of disk while it is written and {free / 1e9:.3g} GB "
                "are free; lower run.blocks, log less, or choose another disk"
            )
