"""The delays of single packets, read in chunks from the packet log."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from wplink_analysis._errors import ResultError
from wplink_analysis.reading.grid import Floats, Grid, Ints
from wplink_analysis.reading.logs import Log
from wplink_analysis.reading.points import Point
from wplink_analysis.statistics.batches import Slots
from wplink_analysis.statistics.quantiles import Samples
from wplink_analysis.statistics.series import DIRECTIONS, Direction


def packet_delays(grid: Grid, direction: Direction) -> Callable[[Point], Samples]:
    """For each point, the delays of its packets, each in the slot in which it was delivered."""
    if not grid.has("packet_delay"):
        raise ResultError("a quantile of the delay needs the packet log: run with traffic and run.log_events = true")
    log = Log(grid, "packet")

    def of(point: Point) -> Samples:
        def samples(slots: Slots) -> Iterator[tuple[Floats, Ints]]:
            first = point.first_block
            for replication in np.flatnonzero(point.lengths).tolist():
                for time, delay, way in log.rows(point, replication, "time", "delay", "direction"):
                    block = np.ceil((time + delay) / point.setting("run.block_s") - 1e-6).astype(np.int64) - 1 - first
                    keep = (way == DIRECTIONS.index(direction)) & (block >= point.start)
                    keep &= block < point.lengths[replication]
                    yield delay[keep], slots.of(replication, block[keep])

        return samples

    return of
