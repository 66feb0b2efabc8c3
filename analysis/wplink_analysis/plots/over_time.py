"""A metric over the time of a run."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from wplink_analysis._errors import ResultError
from wplink_analysis.plots import style
from wplink_analysis.plots.style import words
from wplink_analysis.reading.grid import Floats
from wplink_analysis.reading.points import Chunk, Point
from wplink_analysis.statistics.metrics import Metric
from wplink_analysis.statistics.series import Measure, logged

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WINDOWS = 100


def over_time(ax: Axes, point: Point, metric: Metric, label: str = "") -> None:
    """Means over consecutive windows of the first replication, with a curve for each mobile.

    A delivery ratio counts from the start instead, since a packet may arrive in one window and leave in the next.
    """
    if metric.across:
        raise ResultError(f"the {metric.label} is one number for a run: see it in the summary, or sweep a key")
    window, links = math.ceil(point.lengths[0] / _WINDOWS), point.links if metric.by_mobile else [point]
    so_far = metric.label.endswith("delivery ratio")
    time = _window_means(point, Measure(logged("time")), window)
    for link in links[: style.MOST_CURVES]:
        entry = words.text(label or metric.label)
        entry = entry if link.mobile is None else words.entry(point.grid.dataset, "mobile", link.mobile)
        ax.plot(time, _window_means(link, metric.measure, window, so_far), **style.look(ax, entry, markevery=10))
    ax.set(xlabel="time (s)", ylabel=words.quantity(metric.label + " so far" * so_far, metric.units))
    mark_warmup(ax, point, slice(0, int(point.lengths[0])))
    remark = f"Curves over time are means of {window:,} blocks."
    style.legend(ax, len(links), [remark] * (window > 1))


def mark_warmup(ax: Axes, point: Point, blocks: slice, per_second: float = 1.0) -> None:
    """Shade those of the `blocks` that the statistics leave out. The x axis has `per_second` units in a second."""
    if (stop := min(point.start, blocks.stop)) > blocks.start:
        block = per_second * point.setting("run.block_s")
        ends = ((point.first_block + number) * block for number in (blocks.start, stop))
        ax.axvspan(*ends, color=style.SHADE, zorder=0, linewidth=0)
        style.legend(ax, remarks=[style.WARMUP])


def _window_means(point: Point, measure: Measure, window: int, so_far: bool = False) -> Floats:
    length = int(point.lengths[0])
    sums, counts = np.zeros((2, math.ceil(length / window)))
    for chunk in point.chunks(with_warmup=True):
        if chunk.replications.start or chunk.blocks.start >= length:
            break
        first = Chunk(point, slice(0, 1), slice(chunk.blocks.start, min(chunk.blocks.stop, length)))
        values = measure.values(first)[0]
        weights = measure.weights(first)[0] if measure.weights else np.ones(len(values))
        present = ~np.isnan(values + weights)
        for total, part in ((sums, values), (counts, weights)):
            total += np.bincount(np.r_[first.blocks][present] // window, part[present], len(total))
    if so_far:
        sums, counts = sums.cumsum(), counts.cumsum()
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))
