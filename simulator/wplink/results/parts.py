"""Finished parts: in a folder of closed files beside an unfinished result, or in memory."""

from __future__ import annotations

import io
import itertools
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import h5py

from wplink.results.durable import published
from wplink.results.records import Part

_NAME = re.compile(r"(\d+)-(\d+)-(\d+)\.h5")


class Span(NamedTuple):
    """Which part."""

    job: int
    start: int
    stop: int


class DamagedPartError(OSError):
    """The file could be read, but is not the part that its name says."""


class Parts:
    """In memory."""

    def __init__(self) -> None:
        self._spans: dict[int, set[Span]] = defaultdict(set)
        self._held: dict[Span, Part] = {}

    def __iter__(self) -> Iterator[Span]:
        """In the order of job and block."""
        return (span for job in sorted(self._spans) for span in self.of(job))

    def of(self, job: int) -> list[Span]:
        """One job's parts, in the order of their blocks."""
        return sorted(self._spans[job])

    def add(self, part: Part) -> None:
        """Keep a part, in place of any with the same span."""
        self._write(span := Span(part.job, part.start, part.stop), part)
        self._spans[part.job].add(span)

    def read(self, span: Span) -> Part:
        """The part with that span."""
        return self._held[span]

    def remove(self, span: Span) -> None:
        """Delete one part."""
        self._erase(span)
        self._spans[span.job].discard(span)

    def clear(self) -> None:
        """Delete all parts."""
        for span in list(self):
            self.remove(span)

    def _write(self, span: Span, part: Part) -> None:
        self._held[span] = part

    def _erase(self, span: Span) -> None:
        del self._held[span]


class PartsFolder(Parts):
    """`OUTPUT.parts`. Without its layout it counts as empty.

    HDF5 only ever sees a part's bytes in memory. It does not recover well from a full disk, and it reports a lock,
    a failing disk and a damaged file all alike.
    """

    def __init__(self, output: Path) -> None:
        super().__init__()
        self.output, self.path = output, output.with_name(f"{output.name}.parts")
        self.layout, self.draft, self.failed = (self.path / name for name in ("layout.h5", "result.tmp", "failed.h5"))
        self.unfilled = self.path / "extending"  # there until all of the result that is being extended is copied
        self._least = self.path / "least.json"
        self.unnamed_release = ""  # of the parts that do not name theirs

    def scan(self) -> None:
        """Learn of the parts that an earlier command left."""
        for name in (_NAME.fullmatch(path.name) for path in self._files()):
            if name and self._file(span := Span(*map(int, name.groups()))).name == name[0]:
                self._spans[span.job].add(span)

    def is_bare(self) -> bool:
        """Whether its job stopped before it had any work to keep."""
        return self._files() == [self.layout]

    def has_own_blocks(self) -> bool:
        """Whether it holds finished blocks, other than the copies with which an extension begins."""
        names = filter(None, (_NAME.fullmatch(path.name) for path in self._files()))
        return self.layout.exists() and not self.unfilled.exists() and any(int(n[3]) > int(n[2]) for n in names)

    def earlier(self) -> list[PartsFolder]:
        """The folders of this output that were set aside, the newest first."""
        pattern = re.compile(re.escape(self.output.name) + r"\.earlier-([1-9][0-9]*)\.parts")
        names = filter(None, (pattern.fullmatch(path.name) for path in self.path.parent.glob("*.parts")))
        return [self._earlier(number) for number in sorted((int(name[1]) for name in names), reverse=True)]

    def set_aside(self) -> PartsFolder:
        """Rename the folder to `OUTPUT.earlier-N.parts`, to make way for another job's."""
        place = next(folder for folder in map(self._earlier, itertools.count(1)) if not folder.path.exists())
        self.path.rename(place.path)
        return place

    def least_blocks(self) -> dict[int, int]:
        """By point: how many blocks the result that is being extended has."""
        if not self._least.exists():
            return {}
        try:
            return {int(point): int(blocks) for point, blocks in json.loads(self._least.read_bytes())}
        except (ValueError, TypeError):
            raise DamagedPartError(f"{self._least} is damaged; continue with --extend") from None

    def keep_least_blocks(self, least: dict[int, int]) -> None:
        """Write down what `least_blocks` returns, for a later command that resumes the extension."""
        with published(self._least) as file:
            file.write(json.dumps(list(least.items())).encode())

    def hide(self, span: Span) -> None:
        """Leave a part on the disk, but no longer count it among its job's."""
        self._spans[span.job].discard(span)

    def create(self, layout: bytes, unfilled: bool = False) -> None:
        """Begin an empty folder with this layout file. It is `unfilled` if a result is yet to be copied in."""
        self.clear()
        self.path.mkdir(exist_ok=True)
        if unfilled:
            self.unfilled.touch()
        with published(self.layout) as file:
            file.write(layout)

    def read(self, span: Span) -> Part:
        """Raises `DamagedPartError` for a bad file, and another `OSError` if the file cannot be read at all."""
        content = io.BytesIO(self._file(span).read_bytes())
        try:
            with h5py.File(content, "r") as root:
                tables = {name: root[name][...] for name in root if name != "checkpoint"}
                releases = tuple(root.attrs.get("releases", self.unnamed_release).split("\n"))
                part = Part(span.job, span.start, tables, json.loads(root["checkpoint"][()]), releases)
            if part.stop == span.stop:
                return part
        except (OSError, KeyError, ValueError, TypeError, RuntimeError):
            pass
        raise DamagedPartError(f"{self._file(span)} is damaged")

    def clear(self) -> None:
        """Remove what wplink wrote, the layout first, and nothing else."""
        self.scan()
        drafts = [path for path in self._files() if path.suffix == ".tmp"]
        for path in [self.layout, self.failed, self.unfilled, self._least, *drafts]:
            path.unlink(missing_ok=True)
        super().clear()
        with suppress(OSError):
            self.path.rmdir()

    def _earlier(self, number: int) -> PartsFolder:
        return PartsFolder(self.output.with_name(f"{self.output.name}.earlier-{number}"))

    def _files(self) -> list[Path]:
        try:
            return list(self.path.iterdir())
        except FileNotFoundError:
            return []

    def _file(self, span: Span) -> Path:
        return self.path / f"{span.job:06d}-{span.start:012d}-{span.stop:012d}.h5"

    def _write(self, span: Span, part: Part) -> None:
        with h5py.File(draft := io.BytesIO(), "w") as root:
            for name, rows in part.tables.items():
                root[name] = rows
            root["checkpoint"] = json.dumps(part.checkpoint)
            root.attrs["releases"] = "\n".join(part.releases)
        with published(self._file(span)) as file:
            file.write(draft.getbuffer())

    def _erase(self, span: Span) -> None:
        self._file(span).unlink(missing_ok=True)
