"""Where a study's parts are kept until they are merged."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from wplink.errors import InputError
from wplink.results import records
from wplink.results.dataset import InMemory
from wplink.results.layout import Layout
from wplink.results.merge import Write, merge
from wplink.results.outline import Job, Outline, Tally
from wplink.results.parts import Parts
from wplink.results.records import Part
from wplink.setup.memory import free_bytes

# Goes through so many items, and shows a slow task's progress under that title.
Track = Callable[[Iterable[Any], int, str], Iterable[Any]]


class Store:
    """In memory. `checkpoints` has the last one of each job that is short of its `run.blocks`."""

    _longest_checked = 2**16  # under `run.precision` the result's size only shows as it grows

    def __init__(self, outline: Outline, track: Track) -> None:
        self.outline, self.tally, self._track = outline, Tally(), track
        self.checkpoints: dict[int, dict[str, Any]] = {}
        self.least_blocks: dict[int, int] = {}  # by point; `run.precision` must not stop short of a stored result
        self.is_merged = False
        self._parts = Parts()
        self._bytes_per_block = [records.bytes_per_block(point, outline.form) for point in outline.grid.points]

    def begin(self) -> None:
        """Refuse a job whose result cannot fit."""
        self._require_room()

    def add(self, part: Part) -> None:
        """Keep the part that follows its job's earlier ones."""
        self._parts.add(part)
        self._count(part)
        if self.outline.jobs[part.job].scenario.run.precision and part.stop > 1.5 * self._longest_checked:
            self._longest_checked = part.stop
            self._require_room()

    def read(self, job: Job) -> Iterator[Part]:
        """A job's parts, one at a time."""
        return map(self._parts.read, self._parts.of(job.index))

    def cut(self, job: Job, stop: int) -> None:
        """Drop the job's blocks from `stop` on. A crash at any moment leaves the earlier ones."""
        for span in reversed(self._parts.of(job.index)):
            if span.start < stop < span.stop:
                self._parts.add(self._parts.read(span).until(stop, job.scenario.run.block_s))
            if stop < span.stop:
                self._parts.remove(span)
        self.tally.forget(job.index)
        self.checkpoints.pop(job.index, None)
        for part in self.read(job):
            self._count(part)

    def finish(self) -> Path | InMemory:
        """Merge the parts into the result."""
        result = InMemory(layout := Layout(self.outline, self.tally))
        self._merge(result.write, layout)
        self._parts.clear()
        return result

    def _require_room(self) -> None:
        # The parts, the merged arrays and their decoded copies may exist side by side for a moment.
        needed = 3 * self._result_bytes()
        if needed > (free := free_bytes()):
            raise InputError(
                f"the result needs about {needed / 1e9:.3g} GB of memory and {free / 1e9:.3g} GB are free; "
                "give an output file, or lower run.blocks"
            )

    def _count(self, part: Part) -> None:
        self.tally.add(part)
        self.checkpoints[part.job] = part.checkpoint
        if part.stop == self.outline.jobs[part.job].scenario.run.blocks:
            del self.checkpoints[part.job]

    def _merge(self, write: Write, layout: Layout) -> None:
        spans = list(self._parts)
        parts = map(self._parts.read, self._track(spans, len(spans), "Merging"))
        merge(write, layout, self.outline, self.tally, parts)

    def _certain_blocks(self, job: Job) -> int:
        """Under `run.precision`, `run.blocks` is a ceiling that may be far off."""
        return self.tally.blocks[job.index] if job.scenario.run.precision else job.scenario.run.blocks

    def _result_bytes(self) -> float:
        """A sweep's file has room for its longest and widest point at every point."""
        jobs = self.outline.jobs
        return len(jobs) * max(map(self._certain_blocks, jobs)) * max(self._bytes_per_block)
