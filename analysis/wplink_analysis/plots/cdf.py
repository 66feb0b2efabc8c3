"""Empirical distribution functions, over blocks or over mobiles."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

import numpy as np
import xarray as xr

from wplink_analysis._errors import ResultError, unknown
from wplink_analysis.plots import style
from wplink_analysis.plots.style import words
from wplink_analysis.reading.grid import Floats, Grid
from wplink_analysis.reading.open import Result
from wplink_analysis.reading.points import Point, points
from wplink_analysis.statistics.estimates import link_means
from wplink_analysis.statistics.metrics import Metric
from wplink_analysis.statistics.questions import Where, ask, samples_of
from wplink_analysis.statistics.series import Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Over = Literal["blocks", "mobiles"]

_STEPS = 2000  # of a long run's curve, beside those in its tails
_TAIL = 1000  # values at either end, each of which gets its own step


def plot_cdf(
    result: Result,
    variable: str | xr.DataArray,
    *,
    where: Where = None,
    ax: Axes | None = None,
    over: Over = "blocks",
) -> Axes:
    """Draw the empirical distribution function of a variable, with a curve for each point of a sweep.

    Args:
        result: A result file or Dataset.
        variable: The name of a variable or metric, or an array derived from the result, as for `mean`.
        where: The blocks that count, as for `mean`.
        ax: The axes to draw on. By default they are those of a new pyplot figure.
        over: With "blocks", each block of each replication is a sample, and each mobile has its own curve. With
            "mobiles", a sample is one mobile's mean in one drop. A mobile that delivered nothing has an infinite
            delay, so the curve of the delays then ends below 1.

    Returns:
        The axes.
    """
    if over not in ("blocks", "mobiles"):
        raise unknown("population of a CDF", over, ("blocks", "mobiles"))
    grid, metric = ask(result, variable, where)
    return (over_blocks if over == "blocks" else over_mobiles)(ax, grid, metric)


def over_blocks(ax: Axes | None, grid: Grid, metric: Metric, label: str = "") -> Axes:
    """The CDF of the blocks of each point and mobile. The curves' labels begin with `label`."""
    series, dims, ax = samples_of(metric), [*grid.sizes, *["mobile"] * metric.by_mobile], style.axes(ax)
    for curve, point in zip(_curves(grid, dims), points(grid, metric.by_mobile), strict=False):
        _draw(ax, *_cdf(point, series), curve, label, metric)
    ax.set(xlabel=words.quantity(metric.label, metric.units), ylabel="CDF over blocks")
    style.legend(ax, math.prod(grid.dataset.sizes[dim] for dim in dims))
    return ax


def over_mobiles(ax: Axes | None, grid: Grid, metric: Metric, label: str = "") -> Axes:
    """The CDF of each point's mobiles in all its drops. The curves' labels begin with `label`."""
    found = None if metric.across else link_means(grid, metric)
    if found is None or not {"mobile", "replication"} & set(found.dims):
        raise ResultError(f"the {metric.label} has no value for each mobile or drop, so it has no CDF over them")
    ax, remarks = style.axes(ax), []
    for curve in _curves(grid, list(grid.sizes)):
        values = found.isel(curve.position).values.ravel()
        steps, count = np.sort(values[np.isfinite(values)]), int(np.count_nonzero(~np.isnan(values)))
        x = np.append(steps[:1], steps)  # The curve rises from 0 at the least value.
        _draw(ax, x, np.arange(len(x)) / float(max(count, 1)), curve, label, metric)
        if len(steps) < count:
            remarks.append("A curve ends below 1 where some mobiles delivered nothing.")
    if "note" in found.attrs:
        remarks.append(words.text(found.attrs["note"]))
    if metric.units == "s" and not (found <= 0).any():  # The mobiles at the cell's edge wait many times longer.
        ax.set_xscale("log")
    whose = "mobiles" if "mobile" in found.dims else "drops"
    ax.set(xlabel=words.quantity(metric.label, metric.units), ylabel=f"CDF over {whose}", ylim=(-0.03, 1.03))
    style.legend(ax, math.prod(grid.sizes.values()), remarks)
    return ax


def _curves(grid: Grid, dims: list[str]) -> Iterator[style.Curve]:
    """A key that has one value is named only if it is the only key."""
    return style.curves(grid.dataset, [dim for dim in dims if grid.dataset.sizes[dim] > 1 or len(dims) == 1])


def _draw(ax: Axes, x: Floats, y: Floats, curve: style.Curve, label: str, metric: Metric) -> None:
    text = ", ".join(filter(None, [words.text(label), curve.label])) or words.text(metric.label)
    ax.plot(x, y, **style.look(ax, text, None if label else curve.name, markevery=0.15, drawstyle="steps-post"))


def _cdf(point: Point, series: Series) -> tuple[Floats, Floats]:
    """The exact CDF: at every value of a short run, and at a sample and the extremes of a long one."""
    count = sum(int(np.count_nonzero(~np.isnan(series(chunk)))) for chunk in point.chunks())
    rng = np.random.default_rng(0)  # Every n-th value would alias with periodic pilots or a replayed trace.
    sample = tails = np.empty(0)
    for chunk in point.chunks():
        values = series(chunk)[np.isfinite(series(chunk))]
        sample = np.append(sample, values[rng.random(len(values)) * count < _STEPS])
        tails = np.sort(np.append(tails, values))
        tails = np.append(tails[:_TAIL], tails[_TAIL:][-_TAIL:])
    steps = np.union1d(sample, tails)
    if not len(steps):
        return steps, steps
    below = sum(np.searchsorted(np.sort(series(chunk), axis=None), steps, "right") for chunk in point.chunks())
    return np.append(steps[0], steps), np.append(0, below / count)
