"""Estimates against a swept key or against each other."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from wplink_analysis._errors import ResultError, unknown
from wplink_analysis.plots import abscissa, marks, style
from wplink_analysis.plots import theory as theories
from wplink_analysis.plots.abscissa import Key, is_numeric, x_key
from wplink_analysis.plots.marks import Values
from wplink_analysis.plots.style import words
from wplink_analysis.plots.theory import Theory
from wplink_analysis.reading.grid import Grid
from wplink_analysis.reading.open import Result, opened
from wplink_analysis.statistics.estimates import check_estimate
from wplink_analysis.statistics.headlines import estimate_of
from wplink_analysis.statistics.questions import Where, metric_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_sweep(
    result: Result,
    variable: str | xr.DataArray,
    against: str | None = None,
    *,
    where: Where = None,
    log: str | None = None,
    ax: Axes | None = None,
    along: str | None = None,
    theory: Theory | None = None,
) -> Axes:
    """Draw the mean of a variable at each point of a sweep, with its 95% confidence interval.

    Args:
        result: A result file or Dataset.
        variable: The name of a variable or metric, or an array derived from the result, as for `mean`.
        against: A swept key, "mobile", or another metric, such as "harvested_energy" for a rate-energy region.
        where: The blocks that count, as for `mean`.
        log: As for `plot_estimate`.
        ax: The axes to draw on. By default they are those of a new pyplot figure.
        along: As for `plot_estimate`.
        theory: As for `plot_estimate`.

    Returns:
        The axes.
    """
    dataset = opened(result)
    is_metric = against is not None and names_metric(Grid(dataset), against)
    x = estimate_of(dataset, against, where) if against and is_metric else against
    return plot_estimate(estimate_of(dataset, variable, where), x, log=log, ax=ax, along=along, theory=theory)


def names_metric(grid: Grid, name: str) -> bool:
    """Whether `name` is a metric of the result and not one of its keys. If it is neither, that is an error."""
    keys = [*abscissa.keys_of(grid.dataset, list(grid.sizes)), "mobile", "time"]
    if name.replace(".", "_") in keys or "." in name or (name in grid.dataset.dims):
        return False
    try:
        metric_of(grid, name)
    except ResultError as error:
        if str(error).startswith("unknown") and "did you mean" in str(as_key := unknown("swept key", name, keys)):
            raise as_key from None
        raise
    return True


def plot_estimate(
    estimate: xr.Dataset,
    against: str | xr.Dataset | None = None,
    *,
    log: str | None = None,
    label: str | None = None,
    ax: Axes | None = None,
    along: str | None = None,
    theory: Theory | None = None,
) -> Axes:
    """Draw what a statistic returned, with a curve for each combination of the keys that are not on the x axis.

    Bars are the confidence intervals. A hollow marker is not reliable, as its run was too short or had not settled.
    A logarithmic axis cannot show a count of 0, so there an arrow hangs from the interval's upper end.

    Args:
        estimate: What `mean`, `quantile` or another statistic returned.
        against: A swept key, "mobile", or another estimate over the same points. By default it is the numeric key with
            the most values.
        log: The logarithmic axes: "x", "y", "xy" or "none". By default they are those of an outage, and of a key that
            grows by factors.
        label: The text with which the curves' labels begin.
        ax: The axes to draw on. By default they are those of a new pyplot figure.
        along: Against another estimate, the swept key that changes along each curve. By default it is the numeric key
            with the most values.
        theory: A function that is drawn as a line, with the simulation as markers alone. Its arguments are the swept
            keys that it needs, with underscores for dots, as in `lambda bs_power_dbm, bs_antennas: ...`. It gets one
            point at a time, and returns a number in SI units, or None where it does not apply. Against another
            estimate it returns the pair (x, y).

    Returns:
        The axes.
    """
    y = check_estimate(estimate, "plot_estimate")
    abscissa.check_log(log)
    x = None
    if isinstance(against, xr.Dataset):
        x, y = on_the_same_points(check_estimate(against, "plot_estimate"), y)
    dims = [str(dim) for dim in y["estimate"].dims]
    key = curve_key(y, dims, against, along)
    others = [dim for dim in dims if not key or dim != key.dim]
    named = [dim for dim in others if y.sizes[dim] > 1 or len(others) == 1]
    order: dict[str, object] = dict.fromkeys(set(others) - set(named), 0)
    numeric = key is not None and is_numeric(y[key.name])
    if key and numeric:
        order[key.dim] = np.argsort(y[key.name].values, kind="stable")

    ax = style.axes(ax)
    y = marks.scaled(ax, "y", y.isel(order), log)
    curves = list(style.curves(y, named))
    if x is not None:
        x = marks.scaled(ax, "x", x.isel(order), log)
        xs = [Values.of(x.isel(curve.position)) for curve in curves]
    elif key is not None:
        places = abscissa.set_up(ax, y, key.name, log)
        shifts = np.zeros(len(curves)) if numeric else 0.5 * ((np.arange(len(curves)) + 0.5) / len(curves) - 0.5)
        xs = [Values.exact(places + shift) for shift in shifts]  # Over a label, the markers stand side by side.

    joined = key is not None and (x is not None or (numeric and key.dim != "mobile"))
    lone_label = "simulation" if theory else words.text(y["estimate"].attrs.get("long_name", ""))
    remarks, lines = [], []
    for curve, own_x in zip(curves, xs, strict=True):
        own = y.isel(curve.position)
        text = ", ".join(filter(None, [words.text(label or ""), curve.label])) or lone_label
        look = style.look(ax, text, None if label else curve.name, **{} if joined else {"linestyle": "none"})
        if theory is not None:
            in_log = x is None and ax.get_xscale() == "log"
            line_x, line_y = theories.evaluate(theory, own, key.name if key else None, log=in_log, pairs=x is not None)
            if np.isfinite(line_y).any():
                look["linestyle"] = "none"
                lines.append((line_x if numeric or x is not None else own_x.estimate, line_y, look["color"]))
        remarks += marks.draw(ax, own_x, Values.of(own), look)
    for line in lines:
        theories.draw(ax, *line, joined=joined)
    # Without the 0, an axis would magnify the differences between labels, or the error bars of a constant.
    if (
        ax.get_yscale() == "linear"
        and (marks.is_constant(y) or (x is None and not numeric))
        and "dB" not in _axis_label(y)
    ):
        ax.update_datalim([(0, 0)], updatex=False)
        ax.autoscale_view()
    _finish(ax, x, y, math.prod(y.sizes[dim] for dim in named), remarks)
    return ax


def _finish(ax: Axes, x: xr.Dataset | None, y: xr.Dataset, curves: int, remarks: list[str]) -> None:
    """Give a panel of estimates its labels and its legend."""
    ax.set_ylabel(_axis_label(y))
    if x is not None:
        ax.set_xlabel(_axis_label(x))
        show_origin(ax, if_near=True)
    theories.add_to_legend(ax)
    notes = [words.text(found.attrs["note"]) for found in (x, y) if found is not None and "note" in found.attrs]
    style.legend(ax, curves, [*remarks, *notes])


def curve_key(data: xr.Dataset, dims: list[str], against: str | xr.Dataset | None, along: str | None) -> Key | None:
    """The key that changes along a curve. Against a metric there may be none, and each point is then a lone marker."""
    if not isinstance(against, xr.Dataset):
        if along:
            raise ResultError("'along' chooses the curves of one metric against another: give a metric as 'against'")
        return x_key(data, dims, against)
    key = x_key(data, dims, along) if dims or along else None
    return key if key and (along or (is_numeric(data[key.name]) and key.dim != "mobile")) else None


def on_the_same_points(*estimates: xr.Dataset) -> tuple[xr.Dataset, ...]:
    """The estimates with the same dimensions. One that is common to the mobiles is repeated for each."""
    try:
        return xr.broadcast(*xr.align(*estimates, join="exact"))
    except ValueError:
        raise ResultError("the estimates of the two axes must be over the same points") from None


def _axis_label(estimate: xr.Dataset) -> str:
    attrs = estimate["estimate"].attrs
    return words.quantity(attrs.get("long_name", ""), attrs.get("units", ""))


def show_origin(ax: Axes, *, if_near: bool) -> None:
    """Start the linear axes at 0, as those of a region do. `if_near` spares one whose values that would squeeze."""
    x_from_zero, y_from_zero = (
        scale == "linear" and high > 0 and (not if_near or -0.02 * high <= low <= 0.3 * high)
        for scale, (low, high) in zip((ax.get_xscale(), ax.get_yscale()), ax.dataLim.get_points().T, strict=True)
    )
    ax.update_datalim([(0, 0)], updatex=x_from_zero, updatey=y_from_zero)
    ax.autoscale_view()  # The upper ends stay automatic, since panels may share an axis.
    if x_from_zero:
        ax.set_xlim(left=0, auto=None)
    if y_from_zero:
        ax.set_ylim(bottom=0, auto=None)
