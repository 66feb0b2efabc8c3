"""Means and their confidence intervals, as Datasets over the swept keys and the mobiles."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, TypeGuard

import numpy as np
import xarray as xr

from wplink_analysis._errors import ResultError
from wplink_analysis.reading.grid import Grid
from wplink_analysis.reading.open import Result
from wplink_analysis.reading.points import points
from wplink_analysis.statistics import cell, service
from wplink_analysis.statistics.intervals import Interval, upper_tail
from wplink_analysis.statistics.measuring import Measured
from wplink_analysis.statistics.metrics import Metric
from wplink_analysis.statistics.questions import Where, ask


def mean(result: Result, variable: str | xr.DataArray, *, where: Where = None, confidence: float = 0.95) -> xr.Dataset:
    """The mean of a variable over the blocks and replications of each point, with its confidence interval.

    The interval comes from batch means, so it allows for blocks that are correlated in time. With drops it rests on
    the drops. The blocks of `run.warmup_blocks` are left out.

    Args:
        result: A path or a Dataset.
        variable: The name of a variable or a metric, which then means what it does in the summary: an outage is over
            the scheduled blocks, a delay over the packets, an age over time. The prefixes `sum_`, `worst_` and `jain_`
            combine the mobiles. An array that was derived from the result is averaged as it is.
        where: Keeps only some blocks. It is the name of a flag, such as "feasible", or a boolean array.
        confidence: The level of the interval.

    Returns:
        `estimate`, `low` and `high` in the variable's units, and the flag `reliable`, each over the swept keys and
        the mobiles. `reliable` is false if the run is too short to judge or has not settled. With nothing to average,
        the estimate is NaN. If it must not be quoted alone, as the delay of a link that loses many packets, the
        attribute `note` and a warning say why.
    """
    return told(means(*ask(result, variable, where), confidence))


def mobile_means(result: Result, variable: str | xr.DataArray, *, where: Where = None) -> xr.DataArray:
    """Each mobile's mean in each drop: the samples of a CDF over the mobiles.

    Args:
        result: A path or a Dataset.
        variable: As in `mean`, without a prefix.
        where: As in `mean`.

    Returns:
        The means in the variable's units, with dimensions (swept keys..., replication, mobile). Without drops the
        replications are pooled, and their dimension is gone. A mobile that is absent, or has no source for that
        direction, has NaN. One that delivered nothing has an infinite delay.
    """
    return link_means(*ask(result, variable, where))


def means(grid: Grid, metric: Metric, confidence: float = 0.95) -> xr.Dataset:
    """What `mean` returns, for a metric of a grid. It does not warn of its `note`."""
    found, remarks = [], service.Remarks(metric)
    for point in points(grid):
        measured = Measured(point, {"": metric})
        found += cell.intervals(measured, "", confidence)
        remarks.add(measured)
    return gather(grid, found, confidence, metric, remarks.note)


def link_means(grid: Grid, metric: Metric) -> xr.DataArray:
    """What `mobile_means` returns, for a metric of a grid."""
    if metric.across:
        raise ResultError(f"the {metric.label} is one number for all mobiles: give the name without its prefix")
    by_drop = any(point.has_drops for point in points(grid, warn=False))
    rows, columns = grid.replications if by_drop else 1, grid.mobiles if metric.by_mobile else 1
    values, remarks = np.full((*grid.sizes.values(), rows, columns), np.nan), service.Remarks(metric)
    for point in points(grid):
        measured = Measured(point, {"": metric})
        places = [link.mobile or 0 for link in measured.owners(metric)]
        values[point.index][:, places] = service.mobile_means(measured, "", by_drop)
        remarks.add(measured)
    found = grid.over_points(values, metric.by_mobile, by_drop, long_name=metric.label, units=metric.units)
    return found.assign_attrs(note=remarks.note) if remarks.note else found


def gather(grid: Grid, found: Iterable[Interval], confidence: float, metric: Metric, note: str = "") -> xr.Dataset:
    """The points' intervals as a Dataset. The attribute `scale` marks the probabilities that one hopes are small."""
    upper_tail(confidence)
    estimate, low, high, reliable = np.array(list(found), float).reshape(-1, 4).T
    by_mobile, units = metric.by_mobile and not metric.across, metric.units
    is_small = metric.is_probability and metric.harmful and metric.across != "jain"
    scale: dict[str, Any] = {"scale": "log"} if is_small else {}
    variables = {
        "estimate": grid.over_points(estimate, by_mobile, long_name=metric.label, units=units, **scale),
        "low": grid.over_points(low, by_mobile, long_name="lower end of the interval", units=units),
        "high": grid.over_points(high, by_mobile, long_name="upper end of the interval", units=units),
        "reliable": grid.over_points(
            reliable == 1, by_mobile, long_name="settled, and long enough to judge", units="1"
        ),
    }
    texts = {"scenario": str(grid.dataset.attrs.get("scenario", "")), "note": note}
    return xr.Dataset(variables, attrs={"confidence": confidence} | {key: text for key, text in texts.items() if text})


def told(estimate: xr.Dataset) -> xr.Dataset:
    """The estimate, after warning the caller of the public function of its `note`."""
    if "note" in estimate.attrs:
        warnings.warn(estimate.attrs["note"], stacklevel=3)
    return estimate


def is_estimate(given: object) -> TypeGuard[xr.Dataset]:
    """Whether this is what a statistic returned."""
    return isinstance(given, xr.Dataset) and {"estimate", "low", "high", "reliable"} <= set(given)


def check_estimate(given: object, function: str) -> xr.Dataset:
    """Refuse anything but what a statistic returned, in the name of the `function` that got it."""
    if not is_estimate(given):
        raise ResultError(f"{function} needs what mean, quantile or another statistic returned")
    return given


def named_estimates(given: object, variable: object, function: str) -> dict[str, xr.Dataset]:
    """What one statistic returned, or a dictionary of such, by name. It is empty if a result was given instead."""
    if is_estimate(given):
        given = {"": given}
    elif isinstance(given, xr.Dataset | str | os.PathLike):
        return {}
    if variable:
        raise ResultError("an estimate has its variable already: give either a result, or no variable")
    pairs = given.items() if isinstance(given, Mapping) and given else [("", given)]
    return {str(name): check_estimate(estimate, function) for name, estimate in pairs}
