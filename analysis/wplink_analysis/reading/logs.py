"""The rows of the event and packet logs that belong to one job."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from wplink_analysis.reading.grid import Floats, Grid, lost_jobs
from wplink_analysis.reading.points import Point

ROWS = 2**16  # that are read at a time


class Log:
    """One log of a result: that along the dimension `event`, or that along `packet`."""

    def __init__(self, grid: Grid, dim: str) -> None:
        self._grid, self._dim, self._has_jobs = grid, dim, grid.has(f"{dim}_job")
        if self._has_jobs and grid.jobs is None:
            raise lost_jobs()
        # The stretches that hold each job's rows, so that a sweep's log is searched only once.
        self._pieces: dict[int, list[slice]] = {}
        for start in range(0, grid.dataset.sizes[dim], ROWS):
            if not self._has_jobs:
                self._pieces.setdefault(0, []).append(slice(start, start + ROWS))
                continue
            jobs = self._column("job", slice(start, start + ROWS))
            for job in np.unique(jobs):
                rows = start + np.flatnonzero(jobs == job)
                self._pieces.setdefault(int(job), []).append(slice(rows[0], rows[-1] + 1))

    def rows(self, point: Point, replication: int, *columns: str) -> Iterator[list[Floats]]:
        """These columns of one replication's rows, in pieces. A point of one mobile gets only that mobile's rows."""
        grid = self._grid
        wanted = {"job": int(grid.jobs[point.index][replication])} if self._has_jobs and grid.jobs is not None else {}
        if grid.has(f"{self._dim}_mobile") and grid.mobile_numbers and (point.mobile is not None or not grid.mobiles):
            wanted["mobile"] = grid.mobile_numbers[point.mobile or 0]
        for rows in self._pieces.get(wanted.get("job", 0), []):
            keep = np.all([self._column(name, rows) == value for name, value in wanted.items()], axis=0)
            yield [self._column(name, rows)[keep if wanted else slice(None)] for name in columns]

    def _column(self, name: str, rows: slice) -> Floats:
        return np.asarray(self._grid.variables[f"{self._dim}_{name}"][rows].values, float)
