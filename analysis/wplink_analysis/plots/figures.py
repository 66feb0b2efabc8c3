"""The whole figures that `plot` chooses among. Each lays out its panels on a page, and fills them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import xarray as xr

from wplink_analysis._errors import ResultError, unknown
from wplink_analysis.plots import cdf, drops, runs, style
from wplink_analysis.plots.layout import MOST_SETTINGS, Page, Position, panel_keys
from wplink_analysis.plots.over_time import over_time as draw_over_time
from wplink_analysis.plots.sweeps import curve_key, on_the_same_points, plot_estimate, show_origin
from wplink_analysis.plots.theory import Theory
from wplink_analysis.plots.timeline import plot_timeline
from wplink_analysis.reading.grid import Grid
from wplink_analysis.reading.points import only_point
from wplink_analysis.statistics.headlines import directions_with_traffic, figure_names
from wplink_analysis.statistics.questions import can_give, metric_of
from wplink_analysis.statistics.usage import used_directions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

References = Mapping[str, Mapping[str, float]]


@dataclass(frozen=True)
class Options:
    """How estimates are drawn. The fields are the arguments of `plot`, and a region is drawn `from_origin`."""

    against: str | xr.Dataset | None = None
    along: str | None = None
    log: str | None = None
    theory: Theory | Mapping[str, Theory] | None = None
    references: References = field(default_factory=dict)
    from_origin: bool = False


def estimates(page: Page, found: Mapping[str, xr.Dataset], options: Options) -> None:
    """A row of panels for each estimate."""
    theories, against = _theories(list(found), options.theory), options.against
    first = next(iter(found.values()))
    common = [str(dim) for dim in first["estimate"].dims if all(dim in other.dims for other in found.values())]
    key = curve_key(first, common, against, options.along)

    def draw(name: str, ax: Axes, position: Position) -> None:
        y, x, along = found[name], key and key.name, None
        if isinstance(against, xr.Dataset):
            paired, y = on_the_same_points(against, y)
            along = x
        own = paired.isel(position) if isinstance(against, xr.Dataset) else x
        plot_estimate(y.isel(position), own, log=options.log, ax=ax, along=along, theory=theories.get(name))
        for (label, level), dashes in zip(options.references.get(name, {}).items(), style.DASHES, strict=False):
            ax.axhline(level, color=style.GREY, dashes=dashes, label=style.in_legend(style.words.text(label)))
        if options.from_origin:
            show_origin(ax, if_near=False)

    page.fill(first, panel_keys(first, common, key and key.dim), [partial(draw, name) for name in found])


def _theories(names: list[str], theory: Theory | Mapping[str, Theory] | None) -> Mapping[str, Theory]:
    if isinstance(theory, Mapping):
        for name in theory:
            if name not in names:
                raise unknown("variable of the figure for a theory", name, names)
        return theory
    if theory is not None and len(names) > 1:
        raise ResultError(f"the figure has several variables, so say whose the theory is: {{{names[0]!r}: function}}")
    return {} if theory is None else {names[0]: theory}


def overview(page: Page, grid: Grid) -> None:
    """All the panels of a run's overview."""
    panels = runs.overview_panels(only_point(grid))
    with page.panels(len(panels), most_columns=2) as rows:
        for draw, (ax,) in zip(panels, rows, strict=True):
            draw(style.axes(ax))


def over_time(page: Page, grid: Grid, names: list[str], log: str | None) -> None:
    """A panel for each metric of a run."""
    point = only_point(grid)
    with page.panels(len(names)) as rows:
        for (ax,), name in zip(rows, names, strict=True):
            draw_over_time(style.axes(ax), point, metric_of(grid, name))
            _set_scales(ax, log)


def cdfs(page: Page, grid: Grid, names: list[str], over: cdf.Over, log: str | None) -> None:
    """A row of panels for each metric. By default they are the rates, or over mobiles the main metrics."""
    if over == "blocks":
        rates = [f"{direction}_rate" for direction in used_directions(grid) if can_give(grid, f"{direction}_rate")]
        names = names or rates or figure_names(grid, 2, by_mobile=True)[:2]
    elif not names:
        most = max(2, 2 * len(directions_with_traffic(grid)))
        names = figure_names(grid, most, by_mobile=True)[:most]
    has_own_curves = over == "blocks" and any(metric_of(grid, name).by_mobile for name in names)

    def draw(name: str, ax: Axes, position: Position) -> None:
        cdf.plot_cdf(grid.dataset.isel(position), name, ax=ax, over=over)
        _set_scales(ax, log)

    keys = [dim for dim, size in grid.sizes.items() if size > 1] if has_own_curves else None
    keys = panel_keys(grid.dataset, list(grid.sizes), None) if keys is None else keys
    page.fill(grid.dataset, keys, [partial(draw, name) for name in names])


def maps(page: Page, grid: Grid, names: list[str], log: str | None) -> None:
    """The first drop, with a panel for each point and variable."""
    if log not in (None, "none"):
        raise ResultError("a map has no logarithmic axes")
    dataset, keys = drops.first_drop(grid.dataset), [dim for dim, size in grid.sizes.items() if size > 1]
    settings = list(style.curves(dataset, keys, MOST_SETTINGS))
    with page.panels(len(names) or 1, math.prod(grid.sizes.values()), most_columns=3, square=True) as rows:
        for panels, name in zip(rows, names or [""], strict=True):
            drops.draw_maps(panels, [dataset.isel(setting.position) for setting in settings], name)
            for ax, setting in zip(panels, settings, strict=True):
                ax.set_title(setting.label)


def timeline(page: Page, grid: Grid, names: list[str], log: str | None) -> None:
    """The first blocks of a run."""
    if names or log not in (None, "none"):
        raise ResultError("a timeline shows the phases of the blocks: it takes no variable and no logarithmic axes")
    with page.panels(1) as ((ax,),):
        plot_timeline(grid.dataset, ax=ax)


def _set_scales(ax: Axes, log: str | None) -> None:
    """Overrule a panel's own scales, if `log` is given."""
    for axis in ("x", "y") if log else ():
        if (scale := "log" if axis in str(log) else "linear") != getattr(ax, f"get_{axis}scale")():
            ax.set(**{f"{axis}scale": scale})
            ax.autoscale(axis="x" if axis == "x" else "y")
