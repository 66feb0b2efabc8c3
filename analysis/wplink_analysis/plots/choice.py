"""Pick the figure that suits a result, or the one that was asked for."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, cast, get_args

import xarray as xr

from wplink_analysis._errors import ResultError, unknown
from wplink_analysis._output import suffix_of
from wplink_analysis._words import COMPARED
from wplink_analysis.plots import figures, runs
from wplink_analysis.plots.abscissa import check_log, x_key
from wplink_analysis.plots.figures import Options, References
from wplink_analysis.plots.layout import Page, panel_keys
from wplink_analysis.plots.paper import SUFFIXES, Size
from wplink_analysis.plots.regions import region_of
from wplink_analysis.plots.sweeps import names_metric
from wplink_analysis.plots.theory import Theory
from wplink_analysis.reading.grid import Grid
from wplink_analysis.reading.open import PathLike, Result, opened
from wplink_analysis.reading.points import points
from wplink_analysis.reading.selection import select
from wplink_analysis.statistics import headlines
from wplink_analysis.statistics.estimates import is_estimate, named_estimates
from wplink_analysis.statistics.headlines import estimate_of
from wplink_analysis.statistics.questions import metric_of

Kind = Literal["cdf", "mobile-cdf", "map", "timeline"]


def plot(
    result: Result | Mapping[str, Result],
    output: PathLike | None = None,
    *,
    variable: str | Sequence[str] | None = None,
    against: str | None = None,
    log: str | None = None,
    size: Size | None = None,
    references: References | None = None,
    along: str | None = None,
    theory: Theory | Mapping[str, Theory] | None = None,
    kind: Kind | None = None,
) -> None:
    """Draw a whole figure, ready for a paper.

    By default a run gives its overview. A sweep that trades the downlink against the uplink or the harvest gives that
    region, and any other sweep its main metrics: delivery and delay with traffic, and else goodput and outage. One
    swept key lies along the x axis, a second gives the curves, and further keys give the panels.

    Args:
        result: A result file or Dataset, or what a statistic such as `mean` returned. In a dictionary by name,
            several results are compared in the same panels, and several estimates each get their own.
        output: The .png, .pdf or .svg file to save, which needs no display. Without it the figure is pyplot's, so that
            a notebook or `pyplot.show()` displays it.
        variable: One or more variables or metrics, each of which gets its own panels.
        against: What the x axis shows: a swept key, "mobile", a run's "time", or another metric. In a dictionary of
            estimates it may be the name of one of them.
        log: The logarithmic axes: "x", "y", "xy" or "none". By default they are those of an outage, and of a key that
            grows by factors.
        size: "single" or "double", the width in IEEE columns. By default it is what the panels need.
        references: Level lines for a sweep's variables, as in `{"downlink_goodput": {"bound": 14.4}}`.
        along: Against another metric, the swept key that changes along each curve.
        theory: A function of the swept keys to draw under the markers, as for `plot_estimate`. If the figure has
            several variables, give a dictionary of functions by the variable's name.
        kind: A figure that is not one of means: "cdf" over the blocks, "mobile-cdf" over the mobiles of all drops,
            the "map" of the first drop, or the "timeline" of the first blocks.

    Raises:
        ResultError: If a name is unknown, the result lacks a variable that is needed, or the choices do not fit.
    """
    if output is not None:
        suffix_of(output, SUFFIXES)
    check_log(log)
    _check_kind(kind, against=against, along=along, theory=theory, references=references)
    options = Options(against, along, log, theory, references or {})
    names = [variable] if isinstance(variable, str) else list(variable or ())
    if not names and isinstance(theory, Mapping):
        names = list(theory)
    if kind and (is_estimate(result) or (isinstance(result, Mapping) and not isinstance(result, xr.Dataset))):
        raise ResultError(f"a {kind} is drawn from the blocks of one result, and not from estimates or a dictionary")
    if results := _several_results(result):
        _compare(Page(output, size), results, names, options)
        return
    if given := named_estimates(result, variable, "plot"):
        x = given.pop(against) if against and against in given and len(given) > 1 else against
        figures.estimates(Page(output, size), given, replace(options, against=x))
        return

    grid = Grid(select(opened(cast(Result, result)), {}))
    if not any(point.lengths.any() for point in points(grid, warn=False)):
        raise ResultError("there is nothing to plot: no block has finished")
    page = Page(output, size, str(grid.dataset.attrs.get("status", "complete")))
    if kind in ("cdf", "mobile-cdf"):
        figures.cdfs(page, grid, names, "blocks" if kind == "cdf" else "mobiles", log)
    elif kind == "map":
        figures.maps(page, grid, names, log)
    elif kind == "timeline":
        figures.timeline(page, grid, names, log)
    elif math.prod(grid.sizes.values()) == 1 or against == "time":
        _run(page, grid, names, options)
    else:
        _sweep(page, grid, names, options)


def _check_kind(kind: str | None, **of_means: object) -> None:
    if kind is not None and kind not in get_args(Kind):
        raise unknown("kind of figure", kind, get_args(Kind))
    if kind and (given := [name for name, value in of_means.items() if value]):
        raise ResultError(f"{given[0]!r} is for a figure of means, and not for a {kind}")


def _several_results(given: object) -> dict[str, xr.Dataset]:
    """The results of a dictionary by name. It is empty if anything else was given."""
    if isinstance(given, xr.Dataset) or not isinstance(given, Mapping):
        return {}
    are_results = all(
        isinstance(own, str | os.PathLike | xr.Dataset) and not is_estimate(own) for own in given.values()
    )
    return {str(name): opened(own) for name, own in given.items()} if are_results else {}


def _compare(page: Page, results: dict[str, xr.Dataset], names: list[str], options: Options) -> None:
    first, against = Grid(next(iter(results.values()))), options.against
    if isinstance(against, str) and against != COMPARED and names_metric(first, against):
        options = replace(options, against=headlines.side_by_side(results, against))
    names = names or [name for name in headlines.figure_names(first, 4, by_mobile=False) if name != against][:4]
    figures.estimates(page, {name: headlines.side_by_side(results, name) for name in names}, options)


def _run(page: Page, grid: Grid, names: list[str], options: Options) -> None:
    """A run has no key for the x axis, so that shows the time, the mobiles or the antennas."""
    if options.against not in (None, "time") or options.along or options.theory:
        _sweep(page, grid, names, options)
    elif options.against or (options.log and not names):
        figures.over_time(page, grid, names or headlines.figure_names(grid, 4, by_mobile=True)[:4], options.log)
    elif not names:
        figures.overview(page, grid)
    elif names == [headlines.CHOICE]:
        _sweep(page, grid, names, options)
    elif not all(metric_of(grid, name).by_mobile for name in names):
        figures.over_time(page, grid, names, options.log)
    elif runs.has_many_drops(next(points(grid, warn=False))):
        figures.cdfs(page, grid, names, "mobiles", options.log)
    else:
        _sweep(page, grid, names, options)


def _sweep(page: Page, grid: Grid, names: list[str], options: Options) -> None:
    dataset, against = grid.dataset, cast(str | None, options.against)
    if against and names_metric(grid, against):
        names = names or [name for name in headlines.figure_names(grid, 2, by_mobile=False) if name != against][:1]
        found = {name: estimate_of(dataset, name) for name in names or [against]}
        options = replace(options, against=estimate_of(dataset, against))
    elif names:
        found = {name: estimate_of(dataset, name) for name in names}
    elif not (against or options.log) and (region := region_of(grid)):
        found = {region.name: region.y}
        options = replace(options, against=region.x, along=options.along or region.along, from_origin=True)
    else:
        found = headlines.headlines(grid, 1 if options.theory else _room(page, grid, against), against == "mobile")
    figures.estimates(page, found, options)


def _room(page: Page, grid: Grid, against: str | None) -> int:
    """How many variables fit on the page. The more settings need their own panels, the fewer."""
    dims = [*grid.sizes, *["mobile"] * (against == "mobile" and bool(grid.mobiles))]
    keys = panel_keys(grid.dataset, dims, x_key(grid.dataset, dims, against).dim)
    settings, across = math.prod(grid.dataset.sizes[dim] for dim in keys), 2 if page.size == "single" else 4
    if settings > across:
        return 2
    if settings > 1 or across == 2:
        return 4
    return 9 if not grid.mobiles else 6 if len(headlines.directions_with_traffic(grid)) == 2 else 4
