"""A map of one drop: where its mobiles stand, and how each of them fares."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from wplink_analysis._errors import ResultError
from wplink_analysis.plots import style
from wplink_analysis.plots.style import words
from wplink_analysis.reading.grid import Floats, Grid
from wplink_analysis.reading.open import Result, opened
from wplink_analysis.reading.points import Point, only_point
from wplink_analysis.reading.selection import select
from wplink_analysis.statistics.estimates import link_means
from wplink_analysis.statistics.headlines import figure_names
from wplink_analysis.statistics.questions import metric_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import PathCollection

_MOST_LABELS = 20


def plot_map(result: Result, variable: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the BS and the mobiles of one drop, seen from above, and colour each mobile by its mean in that drop.

    The x axis is the broadside of the BS's array.

    Args:
        result: A result whose scenario has a `[placement]`, at one point. Its first replication is shown; `select`
            chooses another.
        variable: A variable or metric, or "path_gain_db". By default it is the delivery ratio with traffic, and
            otherwise the goodput.
        ax: The axes to draw on. By default they are those of a new pyplot figure.

    Returns:
        The axes.
    """
    dataset = first_drop(opened(result))
    only_point(Grid(dataset))
    ax = style.axes(ax)
    draw_maps([ax], [dataset], variable)
    return ax


def first_drop(dataset: xr.Dataset) -> xr.Dataset:
    """The result's first replication, which must have the mobiles' positions."""
    if "bearing_deg" not in dataset or dataset["bearing_deg"].isnull().all():
        raise ResultError("this result has no 'bearing_deg' to draw a map from: its scenario has no [placement] table")
    return select(dataset, {}).isel(replication=[0]) if "replication" in dataset.dims else dataset


def draw_maps(panels: Sequence[Axes], drops: Sequence[xr.Dataset], variable: str | None) -> None:
    """Draw each drop, which is one replication of one point, with one scale of colours for all."""
    grids = [Grid(drop) for drop in drops]
    name = variable or _usual_variable(grids[0])
    found = [_values(grid, name) for grid in grids]
    values = np.concatenate([own.values.ravel() for own in found])
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
    if low == high or name.endswith("delivery_ratio"):  # A scale that begins at the least value would exaggerate.
        low, high = min(low, 0.0), 1.0 if 0 <= high <= 1 and found[0].attrs.get("units") == "1" else max(high, 0.0)
    for ax, grid, own in zip(panels, grids, found, strict=True):
        _draw_ring(style.axes(ax), only_point(grid))
        dots = _draw_mobiles(ax, grid, own.values.ravel())
        dots.set_clim(low, high)
    label = words.quantity(found[0].attrs.get("long_name", name), found[0].attrs.get("units", ""))
    panels[0].figure.colorbar(dots, ax=list(panels), label=label)


def _usual_variable(grid: Grid) -> str:
    names = figure_names(grid, most=1, by_mobile=True)
    return next((name for name in names if metric_of(grid, name).by_mobile or not grid.mobiles), "path_gain_db")


def _values(grid: Grid, name: str) -> xr.DataArray:
    """One for each mobile."""
    if grid.has(name) and "block" not in grid.variables[name].dims and name.endswith(("_db", "_m", "_deg")):
        return grid.dataset[name].assign_attrs(long_name=name.rpartition("_")[0].replace("_", " "))
    metric = metric_of(grid, name)
    if metric.across or (grid.mobiles and not metric.by_mobile):
        raise ResultError(f"the {metric.label} has no value for each mobile, so it cannot colour a map")
    return link_means(grid, metric)


def _draw_ring(ax: Axes, point: Point) -> None:
    """The area over which the mobiles were dropped, with the BS at its centre."""
    from matplotlib.patches import Wedge

    radius, inner, sector = (point.setting(f"placement.{key}") for key in ("radius_m", "min_distance_m", "sector_deg"))
    if None not in (radius, inner, sector):
        ax.add_patch(Wedge((0, 0), radius, -sector / 2, sector / 2, width=radius - inner, fc="0.94", ec="0.7", lw=0.5))
    ax.plot(0, 0, "^", color=style.BLACK, markersize=5)
    ax.annotate("BS", (0, 0), (0, -4), textcoords="offset points", ha="center", va="top", fontsize="small")
    ax.set(xlabel="x (m)", ylabel="y (m)", axisbelow=True)
    ax.set_aspect("equal", adjustable="datalim")


def _draw_mobiles(ax: Axes, grid: Grid, values: Floats) -> PathCollection:
    distance, bearing = (grid.dataset[name].values.ravel() for name in ("distance_m", "bearing_deg"))
    x, y = distance * np.cos(np.radians(bearing)), distance * np.sin(np.radians(bearing))
    placed, known = np.isfinite(x), np.isfinite(values)
    shown = placed & known
    dots = ax.scatter(x[shown], y[shown], s=28, c=values[shown], cmap="viridis", edgecolors="black", lw=0.4, zorder=3)
    if (placed & ~known).any():
        ax.plot(x[placed & ~known], y[placed & ~known], "x", color=style.VERMILION, label="no finite value")
    if 1 < len(x) <= _MOST_LABELS:
        for n in np.flatnonzero(placed):
            label = words.text(grid.mobile_labels[n])
            ax.annotate(label, (x[n], y[n]), (3, 3), textcoords="offset points", size="small", zorder=4)
    if "replication" in grid.dataset.coords:
        drop, setting = grid.dataset["replication"].item(), next(style.curves(grid.dataset, list(grid.sizes))).label
        style.legend(ax, remarks=[f"The map shows drop {drop}{f', for {setting}' if setting else ''}."])
    return dots
