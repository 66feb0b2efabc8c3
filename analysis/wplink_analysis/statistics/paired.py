"""Differences between two points that saw the same channels."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import xarray as xr

from wplink_analysis.reading.grid import Floats, Grid, dimension
from wplink_analysis.reading.open import Result
from wplink_analysis.reading.points import Chunk, Point, points
from wplink_analysis.reading.selection import place_of
from wplink_analysis.statistics import combining, series
from wplink_analysis.statistics.batches import Slots, Tally
from wplink_analysis.statistics.cell import Cell
from wplink_analysis.statistics.estimates import gather, told
from wplink_analysis.statistics.intervals import NOTHING, Interval, binomial, is_rare, student
from wplink_analysis.statistics.measuring import Measured
from wplink_analysis.statistics.metrics import Metric
from wplink_analysis.statistics.questions import Where, ask
from wplink_analysis.statistics.service import Remarks


def paired_difference(
    result: Result,
    variable: str | xr.DataArray,
    first: Hashable,
    second: Hashable,
    *,
    along: str | None = None,
    where: Where = None,
    confidence: float = 0.95,
) -> xr.Dataset:
    """The mean of a variable at `first` less that at `second`, over the other swept keys.

    One seed gives both the same channels and the same drops, so their common fading cancels, and the interval is far
    narrower than those of the two means. A block counts if both finished it, and `where` holds at both.

    Args:
        result: A path or a Dataset.
        variable: As in `mean`.
        first: A value of `along`.
        second: Another value of `along`.
        along: A swept key, or "mobile". By default, the policy.
        where: As in `mean`.
        confidence: The level of the interval.

    Returns:
        `estimate`, `low`, `high` and `reliable`, in the variable's units, without the dimension `along`.
    """
    whole, metric = ask(result, variable, where)
    flag = "where" if isinstance(where, xr.DataArray) else where
    dims = [*whole.sizes, *["mobile"] * (metric.by_mobile and not metric.across)]
    dim = dimension(along or ("policy_name" if "policy_name" in dims else "policy"), dims, whole.dataset)
    labelled_by = along.replace(".", "_") if along else dim
    ours, theirs = (
        Grid(whole.dataset.isel({dim: place_of(whole.dataset, labelled_by, label)})) for label in (first, second)
    )
    by_mobile = "mobile" in dims and dim != "mobile"
    pairs = zip(points(ours, by_mobile), points(theirs, by_mobile, warn=False), strict=True)
    remarks = Remarks(metric)
    found = [_difference(one, other, metric, flag, confidence, remarks) for one, other in pairs]
    described = replace(metric, label=f"{metric.label}, {first} − {second}", least=-math.inf, by_mobile=by_mobile)
    along_dim = [dim, *(name for name, coord in whole.dataset.coords.items() if coord.dims == (dim,))]
    return told(gather(ours, found, confidence, described, remarks.note).drop_vars(along_dim, errors="ignore"))


def _beside(chunk: Chunk, other: Point) -> Chunk:
    """The same blocks, and the same mobile, at the other point."""
    if chunk.point.mobile is not None and other.mobile is None:
        other = other.mobiles[chunk.point.mobile]
    return Chunk(other, chunk.replications, chunk.blocks)


def _difference(
    ours: Point, theirs: Point, metric: Metric, flag: str | None, confidence: float, remarks: Remarks
) -> Interval:
    """Each mean is over the blocks that count for it, so two policies may send in different blocks."""
    ours.match(theirs)
    theirs.match(ours)
    slots = Slots(ours, theirs)

    def measured(point: Point, other: Point) -> Measured:
        def lead(chunk: Chunk) -> Floats:
            return np.maximum(metric.measure.values(chunk) - metric.measure.values(_beside(chunk, other)), 0)

        own = metric.measure.only(lambda chunk: _beside(chunk, other)[flag] == 1) if flag else metric.measure
        wanted = {"": metric.measuring(own)}
        if metric.is_probability and metric.measure.level and not metric.measure.counts_successes:
            wanted["lead"] = metric.measuring(series.share(lead))
        return Measured(point, wanted, slots)

    sides = measured(ours, theirs), measured(theirs, ours)
    for side in sides:
        remarks.add(side)
    a, b = (_tally(side, "", metric) for side in sides)
    if not (a.count and b.count):
        return NOTHING
    if math.inf in (a.mean, b.mean):  # The worst mobile delivered nothing.
        return Interval(a.mean - b.mean, -math.inf, math.inf, False)
    found = student(combining.linearised([a, b], a.mean - b.mean, [1, -1]), confidence)
    if (metric.is_probability or a.is_per_drop) and a.is_on_off and b.is_on_off:
        found = _widened_for_flags(found, sides, metric, confidence).within(-1, 1)
    starting = (side.start_up(metric, side.tally("", link), link) for side in sides for link in side.owners(metric))
    return found.reliable_if(not any(starting))


def _widened_for_flags(
    found: Interval, sides: tuple[Measured, Measured], metric: Metric, confidence: float
) -> Interval:
    """Flags that rarely or never differ give the t interval too little width.

    So it is widened to cover two binomial intervals, added in quadrature: those of the blocks gained and lost, or if
    the two sides count different blocks, those of the two rare events.
    """
    a, b = (_tally(side, "", metric) for side in sides)
    gained, lost = a, b
    if "lead" in sides[0].metrics and not a.is_per_drop:
        leads = [_tally(side, "lead", metric) for side in sides]
        gained, lost = leads if leads[0].count == a.count == b.count else (a, b)
    if gained is a and not (is_rare(a) or is_rare(b)):
        return found
    up, down = (binomial(t, confidence, side.memory(side.point)) for t, side in zip((gained, lost), sides, strict=True))
    low = found.estimate - math.hypot(up.estimate - up.low, down.high - down.estimate)
    high = found.estimate + math.hypot(up.high - up.estimate, down.estimate - down.low)
    return Interval(found.estimate, low, high, up.reliable and down.reliable).covering(found)


def _tally(side: Measured, name: str, metric: Metric) -> Tally:
    return Cell(side, name).tally(metric.across) if metric.across else side.tally(name)
