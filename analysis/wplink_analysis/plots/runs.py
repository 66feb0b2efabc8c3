"""A single run at a glance: its metrics over time, from mobile to mobile, or over the mobiles of many drops."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from wplink_analysis._errors import ResultError
from wplink_analysis.plots import cdf, style
from wplink_analysis.plots.drops import plot_map
from wplink_analysis.plots.over_time import over_time
from wplink_analysis.plots.style import words
from wplink_analysis.plots.sweeps import plot_estimate
from wplink_analysis.plots.timeline import TIMELINE_NEEDS, plot_timeline
from wplink_analysis.reading.grid import Grid
from wplink_analysis.reading.open import Result, opened
from wplink_analysis.reading.points import Point, only_point
from wplink_analysis.statistics import headlines
from wplink_analysis.statistics.estimates import means
from wplink_analysis.statistics.metrics import Metric
from wplink_analysis.statistics.questions import can_give, metric_of
from wplink_analysis.statistics.usage import used_directions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Panel = Callable[["Axes"], object]

_FIRST_BLOCKS = 10
_TRAFFIC = ("delivery_ratio", "delay", "throughput", "age")


def plot_overview(result: Result, *, ax: Sequence[Axes] | None = None) -> list[Axes]:
    """Draw a run in four panels: its goodput, the CDFs of its rates, its energy, and the timeline of a few blocks.

    With traffic they are its delivery ratio, delay, throughput and age. One link is shown over the time of its first
    replication, several mobiles side by side, and several drops as a CDF over their mobiles. A direction that is never
    used is left out, and so is a panel whose variables were not stored.

    Args:
        result: A run, or one point of a sweep.
        ax: Four axes to draw on. By default they are those of a new pyplot figure.

    Returns:
        The four axes. Those that were not needed are hidden.
    """
    panels = overview_panels(only_point(Grid(opened(result))))
    if ax is None:
        from matplotlib import pyplot

        ax = list(pyplot.subplots(2, 2, figsize=(10, 7), layout="constrained")[1].flat)
    axes: list[Axes] = list(np.ravel(np.array(ax, object)))
    if len(axes) != 4:
        raise ResultError(f"an overview needs four axes, not {len(axes)}")
    for draw, own in zip(panels, axes, strict=False):
        draw(style.axes(own))
    for own in axes[len(panels) :]:
        own.set_visible(False)
    return axes


def overview_panels(point: Point) -> list[Panel]:
    """A function for each panel that the stored variables allow, the more important first."""
    grid, queues = point.grid, headlines.directions_with_traffic(point.grid)
    directions, kinds = (queues, _TRAFFIC) if queues else (used_directions(grid), ("goodput", "rate"))
    groups = [[f"{direction}_{kind}" for direction in directions] for kind in kinds]
    groups.append(["battery_energy" if point.logs("battery_energy") else "harvested_energy"])
    groups += [[name] for name in headlines.chosen_variables(grid) if not any(name in group for group in groups)]
    groups = [[name for name in group if can_give(grid, name)] for group in groups]
    panels: list[Panel] = [partial(_metrics, point=point, names=group) for group in groups if group]
    if grid.has(headlines.CHOICE):
        panels.append(partial(_antennas, grid=grid))
    if not panels:
        panels = [partial(_metrics, point=point, names=[name]) for name in headlines.figure_names(grid, 4, True)]
    if grid.mobiles and grid.has("bearing_deg") and grid.dataset["bearing_deg"].notnull().any():
        panels.append(lambda ax: plot_map(grid.dataset, ax=ax))
    elif grid.has(*TIMELINE_NEEDS):
        start = point.start if point.start < point.lengths[0] else 0
        panels.append(lambda ax: plot_timeline(grid.dataset, start, _FIRST_BLOCKS, ax=ax))
    return panels


def has_many_drops(point: Point) -> bool:
    """Whether a mobile's number means nothing, since it stands somewhere else in each replication."""
    return point.has_drops and point.grid.replications > 1


def _metrics(ax: Axes, point: Point, names: list[str]) -> None:
    """One metric, or the same one of both directions."""
    for name in names:
        metric, direction = metric_of(point.grid, name), name.partition("_")[0]
        label = direction if direction in ("uplink", "downlink") else ""
        axis = _draw(ax, point, metric, label, as_cdf=name == f"{direction}_rate")
        if not label:
            _blacken(ax)
    if len(names) > 1:
        title = getattr(ax, f"get_{axis}label")()
        ax.set(**{f"{axis}label": title.removeprefix(words.text(f"{direction} "))})
    if axis == "y":
        _from_zero(ax)


def _draw(ax: Axes, point: Point, metric: Metric, label: str, as_cdf: bool) -> str:
    """Draw it in the way that suits the run, and return the axis that shows its values."""
    if has_many_drops(point) and (metric.by_mobile or not point.grid.mobiles):
        cdf.over_mobiles(ax, point.grid, metric, label)
        return "x"
    if metric.by_mobile:
        plot_estimate(means(point.grid, metric), "mobile", log="none", label=label or None, ax=ax)
    elif as_cdf:
        cdf.over_blocks(ax, point.grid, metric, label)
        return "x"
    else:
        over_time(ax, point, metric, label)
    return "y"


def _blacken(ax: Axes) -> None:
    """The colours stand for the directions, so a panel that has none is drawn in black."""
    for bars in ax.collections:
        bars.set_color(style.BLACK)
    for line in ax.lines:
        line.set(color=style.BLACK, markeredgecolor=style.BLACK)
        if style.is_curve(line) and line.get_linestyle() != "None":
            line.set(marker="none", linestyle="-")


def _antennas(ax: Axes, grid: Grid) -> None:
    plot_estimate(headlines.estimate_of(grid.dataset, headlines.CHOICE), "bs_antenna", ax=ax).set_ylim(-0.03, 1.03)
    _blacken(ax)


def _from_zero(ax: Axes) -> None:
    bottom, top = min(ax.dataLim.y0, 0.0), ax.dataLim.y1
    if bottom < -0.03 * abs(top):
        return
    if not top > 0:
        top = 1.0
        style.say(ax, "none in this run")
    ax.set_ylim(-0.03 * top, 1.08 * top)
