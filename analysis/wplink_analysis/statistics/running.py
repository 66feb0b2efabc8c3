"""The interval of a run that is still in memory, for deciding when it may stop."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from wplink_analysis.reading import scenario
from wplink_analysis.reading.grid import Grid
from wplink_analysis.reading.lazy import Slices, lazy
from wplink_analysis.reading.points import Point
from wplink_analysis.statistics import cell, metrics, settling
from wplink_analysis.statistics.intervals import NOTHING, Interval
from wplink_analysis.statistics.measuring import BATTERY_WITNESSES, MEMORY_WITNESSES, QUEUE_WITNESSES, Measured
from wplink_analysis.statistics.questions import metric_of, split

Columns = Mapping[str, ArrayLike]


def columns_for(variable: str) -> set[str]:
    """The names of the logged variables that `running_mean` reads for a variable or metric, where the run has them."""
    across, own = split(variable)
    names = {*MEMORY_WITNESSES, *BATTERY_WITNESSES, settling.MARGINS[0]}
    if (metric := metrics.known(own)) is None:
        return names | {own}
    if direction := metric.direction:
        names.add(f"{direction}_scheduled_rate")
        if across or metric.of_queue:
            names |= {*QUEUE_WITNESSES[direction], f"{direction}_goodput"}
    return names | {*metric.needs, *metric.uses}


def running_mean(
    columns: Columns | Sequence[Columns], variable: str, settings: Mapping[str, Any], *, confidence: float = 0.95
) -> Interval:
    """What `mean` would give for one point of a run in progress. It is what stops a point under `run.precision`.

    Args:
        columns: Arrays of shape (blocks,) or (blocks, mobiles) by name, from block 0 on. A list of such has one for
            each replication. Whatever has a `shape` and can be sliced, as an h5py dataset can, is read in chunks.
        variable: The name of a variable or a metric.
        settings: The point's scenario, as tables.
        confidence: The level of the interval.

    Returns:
        The named tuple (estimate, low, high, reliable). Of several mobiles, it is the least precise one's.
    """
    jobs = [columns] if isinstance(columns, Mapping) else list(columns)
    names = columns_for(variable)
    kept = [{name: _sliceable(job[name]) for name in names if name in job} for job in jobs]
    lengths = [max((column.shape[0] for column in job.values()), default=0) for job in kept]
    if not max(lengths, default=0):
        return NOTHING
    variables: dict[str, Any] = {"completed_blocks": ("replication", lengths)}
    for name, like in {name: column for job in kept for name, column in job.items()}.items():
        sizes = dict(zip(("replication", "block", "mobile"), (len(jobs), max(lengths), *like.shape[1:]), strict=False))
        variables[name] = lazy(sizes, float, {}, partial(_stacked, [job.get(name) for job in kept]))
    grid = Grid(xr.Dataset(variables), scenario.dotted({k: v for k, v in settings.items() if k != "sweep"}))
    return least_precise(cell.intervals(Measured(Point(grid, ()), {"": metric_of(grid, variable)}), "", confidence))


def _sliceable(column: ArrayLike) -> Any:
    return column if hasattr(column, "shape") else np.asarray(column)


def _stacked(columns: list[Any], key: Slices) -> NDArray[Any]:
    """A slice along (replication, block[, mobile]) of one column for each replication, with NaN in the gaps."""
    replications, blocks, *mobiles = key
    values = np.full([len(range(part.start, part.stop, part.step)) for part in key], np.nan)
    for row, column in zip(values, columns[replications], strict=True):
        if column is not None:
            piece = np.asarray(column[blocks])[:, *mobiles]
            row[: len(piece)] = piece
    return values


def precision(interval: Interval) -> float:
    """The half-width over the estimate; infinite if the interval is not reliable."""
    half = (interval.high - interval.low) / 2
    if not interval.reliable or (half and not interval.estimate):
        return math.inf
    return half and half / abs(interval.estimate)


def least_precise(found: Iterable[Interval]) -> Interval:
    """The interval that is widest for its estimate, among those that have one."""
    return max((one for one in found if not math.isnan(one.estimate)), key=precision, default=NOTHING)
