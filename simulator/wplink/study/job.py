"""One replication of one point, simulated a part at a time."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from wplink.results import records
from wplink.results.outline import Job
from wplink.results.records import Part
from wplink.setup.inputs import Inputs

# A part ends at the first of these. They bound the work that a crash loses, and the memory.
PART_SECONDS = 2.0
PART_BLOCKS = 2**20
PART_BYTES = 16e6

# A stride is one call of the engine. It grows until it takes this long, or is as long as the engine likes.
_STRIDE_SECONDS = 0.1


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (loads the BLAS that compiled kernels use)

    return ThreadpoolController()


class Worker:
    """Holds a job's simulation, from the start or from a checkpoint.

    `policy` is a user's own. If it is `carried` over from the part before, it already has its state.
    """

    def __init__(
        self, job: Job, inputs: tuple[Inputs, ...], policy: Any, checkpoint: dict[str, Any] | None, carried: bool
    ) -> None:
        from wplink.setup import assemble

        self.job, self._stride = job, 1
        self._most = max(min(PART_BLOCKS, int(PART_BYTES / records.bytes_per_block(job.scenario, job.form))), 1)
        with _blas().limit(limits=1):
            self.simulation = assemble.simulation(job.scenario, inputs, job.replication, policy)
            if checkpoint is not None:
                self.simulation.restore(checkpoint | {"policy": {}} if carried and policy is not None else checkpoint)

    def next_part(self, goal: int, report: Callable[[int], None] = lambda blocks: None) -> Part:
        """It ends at block `goal` or before. `report` is told of blocks as they finish."""
        job, simulation = self.job, self.simulation
        start, deadline = simulation.block, time.monotonic() + PART_SECONDS
        stop, recorder = min(start + self._most, goal), records.Recorder(job.scenario, job.form)
        failure = None
        # One BLAS thread is the fastest for small matrices, and gives the same bits in every process.
        with _blas().limit(limits=1):
            while simulation.block < stop:
                first, began = simulation.block, time.monotonic()
                # Channels are drawn in pages, so a stride ends at a round number.
                log, failure = simulation.advance(min(self._stride - first % self._stride, stop - first))
                recorder.add(log, range(first, simulation.block))
                report(simulation.block - first)
                now = time.monotonic()
                if now - began < _STRIDE_SECONDS:
                    self._stride = min(4 * self._stride, simulation.longest_stride)
                if failure or now >= deadline:
                    break
        checkpoint = {"failure": f"block {simulation.block}: {failure}"} if failure else simulation.save()
        return Part(job.index, start, recorder.tables(), checkpoint)


def failed_part(job: Job, start: int, cause: str) -> Part:
    """An empty part that records why a job could not go on."""
    tables = records.Recorder(job.scenario, job.form).tables()
    return Part(job.index, start, tables, {"failure": f"after {start} blocks: {cause}"})
