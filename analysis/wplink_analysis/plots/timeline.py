"""A few blocks of a run, phase by phase."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from wplink_analysis._errors import ResultError
from wplink_analysis.plots import style
from wplink_analysis.plots.over_time import mark_warmup
from wplink_analysis.reading.grid import Floats, Grid
from wplink_analysis.reading.logs import Log
from wplink_analysis.reading.open import PHASES, Result, opened
from wplink_analysis.reading.points import Chunk, Point, only_point
from wplink_analysis.statistics.questions import metric_of
from wplink_analysis.statistics.series import DIRECTIONS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Spans = dict[str, list[tuple[float, float]]]  # each phase's starts and lengths, in ms

TIMELINE_NEEDS = ("alpha", "data_fraction", "harvested_energy", "uplink_outage", "downlink_outage")

_MOST_BLOCKS, _MOST_LABELS = 1000, 10
_PHASES = {
    "training": ("training", style.BLACK),
    "harvest": ("harvest", style.ORANGE),
    "data": ("data", style.SKY),
    "uplink": ("uplink only", style.GREEN),
    "downlink": ("downlink only", style.PURPLE),
    "idle": ("idle", style.GREY),
}


def plot_timeline(result: Result, start: int = 0, blocks: int = 20, *, ax: Axes | None = None) -> Axes:
    """Draw the phases and outages of some blocks, under the battery's charge or the harvest, or by mobile.

    Only the event log (`run.log_events`) has the one-way phases and their order. Without it, a block is drawn as its
    training, its harvest and its data. Warm-up blocks are shaded.

    Args:
        result: A run, or one point of a sweep. Its first replication is shown.
        start: The index of the first block.
        blocks: How many blocks to show, up to 1,000.
        ax: The axes to draw on. By default they are those of a new pyplot figure.

    Returns:
        The axes.
    """
    point = only_point(Grid(opened(result)))
    length = int(point.lengths[0])
    if not 0 <= start < length:
        raise ResultError(f"start is {start}, but the finished blocks are 0 to {length - 1}")
    if not 1 <= blocks <= _MOST_BLOCKS:
        raise ResultError(f"blocks is {blocks}, but a timeline shows 1 to {_MOST_BLOCKS}")
    for name in TIMELINE_NEEDS:
        metric_of(point.grid, name)  # It refuses a result without that variable.
    chunk = Chunk(point, slice(0, 1), slice(start, min(start + blocks, length)))
    time, block_ms = 1e3 * chunk["time"][0], 1e3 * point.setting("run.block_s")
    spans = _logged(chunk) if point.grid.has("event_phase") else []
    spans = spans if any(spans) else _from_shares(chunk, time, block_ms)
    ax = style.axes(ax)
    if point.grid.mobiles:
        _by_mobile(ax, chunk, spans, time + block_ms / 2)
    else:
        _by_phase(ax, chunk, spans[0], time, block_ms)
    style.legend(ax)
    mark_warmup(ax, point, chunk.blocks, per_second=1e3)
    ax.set(xlim=(time[0], time[-1] + block_ms), xlabel="time (ms)")
    return ax


def _logged(chunk: Chunk) -> list[Spans]:
    """The phases in the event log, as each mobile saw them. For a single link they are those of the BS."""
    point, found = chunk.point, []
    log, actor = Log(point.grid, "event"), int(bool(point.grid.mobile_numbers))
    first, stop = (point.first_block + end for end in (chunk.blocks.start, chunk.blocks.stop))
    for link in point.links:
        spans: Spans = defaultdict(list)
        for time, duration, block, actors, phase in log.rows(link, 0, "time", "duration", "block", "actor", "phase"):
            for row in np.flatnonzero((block >= first) & (block < stop) & (actors == actor)):
                spans[PHASES[int(phase[row])]].append((1e3 * time[row], 1e3 * duration[row]))
            if block.max(initial=0) >= stop:
                break
        found.append(spans)
    return found


def _from_shares(chunk: Chunk, time: Floats, block_ms: float) -> list[Spans]:
    """Each mobile's phases, from the shares of the block that were logged."""
    point = chunk.point
    alpha, data = chunk["alpha"][0], [chunk.of(link)["data_fraction"][0] for link in point.links]
    training = np.clip(1 - alpha - sum(data), 0, None)
    if (pilots := point.setting("csi.pilot_fraction")) is not None:
        training = pilots * (np.round(time / block_ms) % (point.setting("csi.period_blocks") or 1) == 0)

    def spans(before: Floats, share: Floats) -> list[tuple[float, float]]:
        return list(zip(time + before * block_ms, share * block_ms, strict=True))

    common = {"training": spans(0 * alpha, training), "harvest": spans(training, alpha)}
    return [common | {"data": spans(training + alpha + sum(data[:k]), own)} for k, own in enumerate(data)]


def _visible(spans: Spans) -> Spans:
    longest = max((length for pairs in spans.values() for _, length in pairs), default=0)
    kept = {phase: [span for span in spans.get(phase, []) if span[1] > 1e-9 * longest] for phase in _PHASES}
    return {phase: pairs for phase, pairs in kept.items() if pairs}


def _by_phase(ax: Axes, chunk: Chunk, spans: Spans, time: Floats, block_ms: float) -> None:
    """The lanes lie along the bottom, in the axes' own units, and the energy rides above them."""
    spans, lanes = _visible(spans), ax.get_xaxis_transform()
    failed = {direction: chunk[f"{direction}_outage"][0] == 1 for direction in DIRECTIONS}
    failed = {direction: flags for direction, flags in failed.items() if flags.any()}
    count = max(1, len(spans) + len(failed))
    pitch = min(0.11, 0.72 / count)
    heights = iter(0.02 + pitch * (count - 0.5 - np.arange(count)))

    def lane(name: str) -> float:
        height = float(next(heights))
        ax.text(1.01, height, name, transform=ax.transAxes, va="center", fontsize="small")
        return height

    for direction, flags in failed.items():
        middle = time[flags] + block_ms / 2
        ax.plot(middle, np.full(len(middle), lane(f"{direction} outage")), "x", color=style.VERMILION, transform=lanes)
    for phase, pairs in spans.items():
        name, colour = _PHASES[phase]
        ax.broken_barh(pairs, (lane(name) - 0.4 * pitch, 0.8 * pitch), transform=lanes, facecolor=colour)
    has_battery = chunk.point.logs("battery_energy")
    energy = chunk["battery_energy" if has_battery else "harvested_energy"][0]
    ax.plot(time + block_ms * (1 if has_battery else 0.5), energy, ".-", color=style.BLUE)
    top, below = 1.1 * (float(energy.max()) or 1.0), 0.06 + pitch * count
    ax.set_ylim(0, top)
    ax.locator_params(axis="y", nbins=3)
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= top])
    ax.set(
        ylim=(-top * below / (1 - below), top), ylabel="battery charge (J)" if has_battery else "harvest per block (J)"
    )


def _by_mobile(ax: Axes, chunk: Chunk, spans: list[Spans], middle: Floats) -> None:
    links: list[Point] = chunk.point.links

    def once(name: str) -> str:
        return f"_{name}" if name in ax.get_legend_handles_labels()[1] else name

    for lane, (link, own) in enumerate(zip(links, spans, strict=True)):
        for phase, pairs in _visible(own).items():
            name, colour = _PHASES[phase]
            ax.broken_barh(pairs, (lane - 0.4, 0.8), facecolor=colour, label=once(name))
        if (failed := np.any([chunk.of(link)[f"{d}_outage"][0] == 1 for d in DIRECTIONS], axis=0)).any():
            ax.plot(middle[failed], np.full(failed.sum(), lane), "x", color=style.BLACK, label=once("outage"))
    named = range(0, len(links), -(-len(links) // _MOST_LABELS))
    labels = [style.words.text(chunk.point.grid.mobile_labels[links[lane].mobile or 0]) for lane in named]
    ax.set_yticks(named, labels)
    ax.set(ylim=(len(links) - 0.5, -0.5), ylabel="mobile")
    ax.grid(False)
