"""Where finished parts are kept until they are merged: in a folder beside the output, or in memory."""

from __future__ import annotations

import io
import json
import re
import shutil
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import psutil

from wplink.errors import InputError
from wplink.scenario.keys import dotted, shown
from wplink.scenario.load import to_toml
from wplink.study import layout, records
from wplink.study.durable import published
from wplink.study.layout import Tally
from wplink.study.records import Part
from wplink.study.study import Study

_PART_NAME = re.compile(r"(\d+)-(\d+)-(\d+)\.h5")


class Store:
    """Keeps parts in memory. `checkpoints` has the jobs that an earlier command left unfinished."""

    def __init__(self, study: Study) -> None:
        self.study, self.tally = study, Tally()
        self.checkpoints: dict[int, dict[str, Any]] = {}
        self._parts: list[Part] = []

    def result_bytes(self) -> float:
        """A sweep's file has room for its longest and widest point at every point."""
        points = self.study.grid.points
        widest, longest = max(map(records.bytes_per_block, points)), max(point.run.blocks for point in points)
        return len(self.study.jobs) * longest * widest

    def begin(self) -> None:
        # The parts, the merged file and the dataset exist side by side for a moment.
        needed, free = 3 * self.result_bytes(), psutil.virtual_memory().available
        if needed > free:
            raise InputError(
                f"the result needs about {needed / 1e9:.3g} GB of memory and {free / 1e9:.3g} GB are free; "
                "give an output file, or lower run.blocks"
            )

    def add(self, part: Part) -> None:
        self._keep(part)
        self.tally.add(
            part.job, {name: len(rows) for name, rows in part.tables.items()}, part.checkpoint.get("failure")
        )

    def _keep(self, part: Part) -> None:
        self._parts.append(part)

    def finish(self) -> Path | io.BytesIO:
        """Merge the parts. Returns the result file."""
        file = io.BytesIO()
        layout.merge(file, self.study, self.tally, sorted(self._parts, key=lambda part: (part.job, part.start)))
        self._parts.clear()
        return file


class FileStore(Store):
    """Keeps parts as closed files in `OUTPUT.parts`. The caller holds the output's lock."""

    def __init__(self, study: Study, path: Path, resume: bool, overwrite: bool) -> None:
        super().__init__(study)
        self.path, self.resume, self.overwrite = path, resume, overwrite
        self.folder = path.with_name(f"{path.name}.parts")
        self._layout, self._already_merged = self.folder / "layout.h5", False

    def begin(self) -> None:
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"cannot write {self.path}: it is not a regular file")
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"cannot write {self.path}: the file {self.folder} is in the way")
        if self.resume and self._layout.exists():
            self._require_same(self._layout)
            self._recover()
            self._require_space()
            return
        if self.resume and self.path.exists():
            if self._require_same(self.path) != "complete":
                raise InputError(f"{self.path} cannot be resumed without the folder {self.folder}; use --overwrite")
            self._already_merged = True
            self.tally.blocks.update({job.index: job.scenario.run.blocks for job in self.study.jobs})
            return
        if self._layout.exists() and not self.overwrite:
            raise InputError(f"{self.path} is unfinished; continue it with --resume, or start again with --overwrite")
        if self.path.exists() and not self.overwrite:
            raise InputError(f"{self.path} exists; replace it with --overwrite, or choose another output")
        self._require_space()
        self._clear()
        self.folder.mkdir(exist_ok=True)
        with published(self._layout) as file:
            layout.write_layout(draft := io.BytesIO(), self.study)
            file.write(draft.getbuffer())

    def _keep(self, part: Part) -> None:
        draft = io.BytesIO()  # HDF5 does not recover well from a full disk, so it writes to memory
        with h5py.File(draft, "w") as root:
            for name, rows in part.tables.items():
                root[name] = rows
            root["checkpoint"] = json.dumps(part.checkpoint)
        with published(self.folder / f"{part.job:06d}-{part.start:012d}-{part.stop:012d}.h5") as file:
            file.write(draft.getbuffer())

    def finish(self) -> Path:
        if not self._already_merged:
            with published(self.path, self.folder / "result.tmp") as file:
                layout.merge(
                    file,
                    self.study,
                    self.tally,
                    (_read(job, start, path) for job, start, path in self._listing()),
                )
        if not self.tally.failures:
            self._clear()
        return self.path

    def _listing(self) -> list[tuple[int, int, Path]]:
        names = ((_PART_NAME.fullmatch(path.name), path) for path in self.folder.glob("*.h5"))
        return sorted((int(name[1]), int(name[2]), path) for name, path in names if name)

    def _clear(self) -> None:
        """Remove what we wrote, and nothing else. Without its layout, which goes first, a folder counts as empty."""
        for path in [self._layout, *(path for _, _, path in self._listing()), *self.folder.glob("*.tmp")]:
            path.unlink(missing_ok=True)
        with suppress(OSError):
            self.folder.rmdir()

    def _recover(self) -> None:
        """Take up each job after its last good part. A failed part has no checkpoint, and is tried again."""
        stale = []
        for job, start, path in self._listing():
            rows, checkpoint = _peek(path)
            if start != self.tally.blocks[job] or rows is None or "failure" in checkpoint:
                stale.append(path)
                continue
            self.tally.add(job, rows, None)
            self.checkpoints[job] = checkpoint
        for job, checkpoint in list(self.checkpoints.items()):
            if self.tally.blocks[job] == self.study.jobs[job].scenario.run.blocks:
                del self.checkpoints[job]
            elif "unsaved" in checkpoint:
                raise InputError(
                    f"{self.path} cannot be resumed, as {checkpoint['unsaved']}; keep the policy's state as plain "
                    "data in an attribute `state`, and start again with --overwrite"
                )
        for path in stale:
            path.unlink()

    def _require_same(self, path: Path) -> str:
        """Refuse to continue another scenario's work. Returns its status."""
        try:
            with h5py.File(path, "r") as root:
                stored = {name: root.attrs[name] for name in ("scenario", "inputs", "kind", "status", "format_version")}
            stored = {name: value.decode() if isinstance(value, bytes) else value for name, value in stored.items()}
        except (OSError, KeyError):
            raise InputError(f"{path} is not a wplink result, so it cannot be resumed") from None
        if stored["format_version"] != layout.FORMAT_VERSION:
            raise InputError(f"{path} has format {stored['format_version']}, which this wplink cannot continue")
        if (stored["kind"] == "sweep") != self.study.is_sweep:
            raise InputError(f"{self.path} is a {stored['kind']}; resume it with `wplink {stored['kind']}`")
        changes = list(_differences(stored["scenario"], to_toml(self.study.scenario, self.study.grid)))
        old_digests = json.loads(stored["inputs"])
        changes += [
            f"the content of {name}" for name, new in self.study.digests.items() if old_digests.get(name, new) != new
        ]
        if changes:
            raise InputError(f"cannot resume {self.path} under a different scenario: {'; '.join(changes)}")
        return str(stored["status"])

    def _require_space(self) -> None:
        """The parts that are still to come, and the merged file beside them."""
        jobs, done = self.study.jobs, self.tally.blocks
        per_block = [records.bytes_per_block(point) for point in self.study.grid.points]
        to_come = sum((job.scenario.run.blocks - done[job.index]) * per_block[self.study.point(job)] for job in jobs)
        needed, free = to_come + self.result_bytes(), shutil.disk_usage(self.path.parent).free
        if needed > free:
            raise InputError(
                f"{self.path} needs about {needed / 1e9:.3g} GB of disk while it is written and {free / 1e9:.3g} GB "
                "are free; lower run.blocks, log less, or choose another disk"
            )


def _read(job: int, start: int, path: Path) -> Part:
    with h5py.File(path, "r") as root:
        return Part(job, start, {name: root[name][...] for name in root if name != "checkpoint"}, {})


def _peek(path: Path) -> tuple[dict[str, int] | None, dict[str, Any]]:
    """A part's numbers of rows (None if it is damaged), and its checkpoint."""
    try:
        with h5py.File(path, "r") as root:
            return {name: len(root[name]) for name in root if name != "checkpoint"}, json.loads(root["checkpoint"][()])
    except (OSError, KeyError, ValueError):
        return None, {}


def _differences(old_toml: str, new_toml: str) -> Iterator[str]:
    old, new = (dotted(tomllib.loads(text)) for text in (old_toml, new_toml))
    for key in {**old, **new}:
        if repr(old.get(key)) != repr(new.get(key)):
            was, now = (shown(side[key]) if key in side else "absent" for side in (old, new))
            yield f"{key} was {was} and is now {now}"
    if old.keys() == new.keys() and [k for k in old if k.startswith("sweep.")] != [
        k for k in new if k.startswith("sweep.")
    ]:
        yield "the swept keys are in another order"
