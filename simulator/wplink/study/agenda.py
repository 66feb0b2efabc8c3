"""Which jobs have blocks to simulate, and how many."""

from __future__ import annotations

from collections import Counter, deque
from typing import Any

from wplink.errors import InputError
from wplink.results.outline import Job
from wplink.results.records import Part
from wplink.results.store import Store
from wplink.study.precision import Watch
from wplink.study.progress import Meter


class Agenda:
    """Whoever takes a job from `waiting` hands its next part to `record`. Jobs that are under way come first."""

    def __init__(self, store: Store, progress: bool) -> None:
        self.store, self.waiting = store, deque[Job]()
        self._watches: dict[int, Watch] = {}
        self._short = Counter[int]()  # how many jobs of each point are short of their goal
        outline, done = store.outline, store.tally.blocks
        self.meter = Meter(progress, done.total(), sum(job.scenario.run.blocks for job in outline.jobs))
        for point, scenario in enumerate(outline.grid.points):
            jobs = outline.jobs_of(point)
            if scenario.run.precision:
                stored = (part for job in jobs for part in store.read(job))
                self._watches[point] = Watch(jobs, stored, least_blocks=store.least_blocks.get(point, 0))
            if due := self._due(point):
                self.waiting.extend(due)
                self._require_saved(jobs)

    def goal(self, job: Job) -> int:
        """The block at which the job must pause: its end, or the next look at its precision."""
        watch = self._watches.get(job.point)
        return job.scenario.run.blocks if watch is None else watch.goal

    def done(self, job: Job) -> int:
        """How many of the job's blocks are stored."""
        return self.store.tally.blocks[job.index]

    def checkpoint(self, job: Job) -> dict[str, Any] | None:
        """The state to go on from. If the stored blocks came without one, the job starts again."""
        if self.store.checkpoints.get(job.index) == {}:
            self.meter.shift(done=-self.done(job))
            self.store.cut(job, 0)
        return self.store.checkpoints.get(job.index)

    def record(self, job: Job, part: Part) -> None:
        """If a replication fails, the others of its point stop at the same goal."""
        self.store.add(part)
        if job.point in self._watches:
            self._watches[job.point].add(part)
        if "failure" in part.checkpoint:
            return
        if part.stop < self.goal(job):
            self.waiting.appendleft(job)
            return
        self._short[job.point] -= 1
        if not self._short[job.point]:
            self.waiting.extendleft(reversed(self._due(job.point)))

    def is_open(self, job: Job) -> bool:
        """Whether the job may yet have to go on."""
        failed = job.index in self.store.tally.failures
        return not failed and self.done(job) < job.scenario.run.blocks and self._short[job.point] > 0

    def _due(self, point: int) -> list[Job]:
        """The point's jobs that are short of their goal, after all the looks that their blocks allow."""
        jobs, watch = self.store.outline.jobs_of(point), self._watches.get(point)
        while not (due := [job for job in jobs if self.done(job) < self.goal(job)]) and watch is not None:
            if watch.is_done():
                self._close(jobs, self._watches.pop(point).goal)
                break
        self._short[point] = len(due)
        return due

    def _close(self, jobs: list[Job], stop: int) -> None:
        """A new point of an extension may stop before the end of the blocks that it copied from a longer one."""
        for job in jobs:
            self.meter.shift(done=stop - self.done(job), total=stop - job.scenario.run.blocks)
            if self.done(job) > stop:
                self.store.cut(job, stop)
            self.store.checkpoints.pop(job.index, None)

    def _require_saved(self, jobs: list[Job]) -> None:
        for job in jobs:
            if cause := self.store.checkpoints.get(job.index, {}).get("unsaved"):
                raise InputError(
                    f"the job cannot be resumed, as {cause}; keep the policy's state as plain data in an attribute "
                    "`state`, and start again with --overwrite"
                )
