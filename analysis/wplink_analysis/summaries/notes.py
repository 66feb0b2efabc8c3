"""What a reader of the numbers should be told."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from wplink_analysis._numbers import percent
from wplink_analysis.reading.grid import Floats, Grid
from wplink_analysis.reading.points import Chunk, Point
from wplink_analysis.statistics import series, service, usage
from wplink_analysis.statistics.intervals import Interval
from wplink_analysis.statistics.measuring import Measured
from wplink_analysis.statistics.metrics import METRICS, Metric
from wplink_analysis.statistics.questions import checked, lacking
from wplink_analysis.statistics.series import DIRECTIONS, Direction
from wplink_analysis.summaries import contradiction, reliability, rows
from wplink_analysis.summaries.contradiction import Case

GOODPUT = "Goodput counts a block's whole scheduled rate, filled or not. Throughput counts packets."

_LEAST_USES = 100  # for the normal approximation


def evidence(grid: Grid) -> dict[str, Metric]:
    """What the notes need to have measured, beside the summary's metrics."""
    found = contradiction.evidence(grid)
    if any(grid.settings_at(index).get("coding.model") == "finite-blocklength" for index in grid.indices()):
        for d in DIRECTIONS:
            outage = METRICS[f"{d}_outage"]
            if grid.has(f"{d}_rate", f"{d}_sinr", "data_fraction") and not lacking(grid, outage):
                found[f"{d} short"] = checked(grid, outage.measuring(series.share(_short(d))))
    return found


def _short(direction: Direction) -> series.Series:
    """Whether a new codeword had too few channel uses. A direction's own time is its rate over that of a symbol."""

    def flags(chunk: Chunk) -> Floats:
        gap_db, most_bits = (chunk.point.setting(f"coding.{key}") for key in ("gap_db", "max_bits"))
        bits = np.log1p(chunk[f"{direction}_sinr"] / 10 ** (float(gap_db or 0) / 10)) / math.log(2)
        with np.errstate(all="ignore"):
            time = np.fmin(
                chunk[f"{direction}_rate"] / np.minimum(bits, float(most_bits or np.inf)), chunk["data_fraction"]
            )
        short = time * series.channel_uses(chunk) < _LEAST_USES * (1 - 1e-9)
        return np.where(series.rounds(direction)(chunk) == 1, short, np.nan)

    return flags


def of_link(measured: Measured, link: Point, intervals: Mapping[str, Interval]) -> Iterator[str]:
    """The notes on one link, whose estimates are `intervals`."""
    case = Case(measured, link)
    yield from case.notes()
    starved, failed = (measured.tally(name, link).mean for name in ("energy_outage", "uplink_outage"))
    # Without a battery, a beam that a poor estimate aimed harvests less than planned: that is the estimate's fault.
    if starved > 0 and failed > 0 and (link.logs("battery_energy") or not case.flaws):
        yield (
            f"Energy, not fading, broke the plan in {percent(starved / failed)} of the uplink outages: "
            "the MS could not afford the planned power, which would have been enough."
        )
    for direction in DIRECTIONS if link.setting("coding.model") == "finite-blocklength" else ():
        if (short := measured.tally(f"{direction} short", link).mean) >= 0.01:
            yield (
                f"{percent(short)} of the {direction} codewords were shorter than {_LEAST_USES} channel uses, where "
                "the normal approximation of their error rate is poor."
            )
    for direction in (d for d in DIRECTIONS if f"{d}_delay" in intervals and usage.has_source(link, d)):
        if note := service.delay_note(direction, service.undelivered_share(measured, [link], direction)):
            yield note
    yield from reliability.notes(measured, link, intervals)
    if link.logs("uplink_delivered_bits") and link.grid.has("uplink_goodput"):
        yield GOODPUT
    if link.setting("channel.loop_doppler_hz") == 0 and link.memory < math.inf:
        yield "The loop channels are fixed, so the intervals hold for this one draw of them."


def of_point(measured: Measured) -> Iterator[str]:
    """The notes on a point as a whole."""
    point, grid = measured.point, measured.point.grid
    for direction in DIRECTIONS if grid.mobiles else ():
        yield from _of_starved_mobiles(measured, direction)
    if point.start:
        yield f"The warm-up of {point.setting('run.warmup_blocks'):,} blocks is left out."
    if point.has_drops and not measured.slots.by_drop:
        yield "This is one drop, so the intervals hold for its geometry alone. Sweep replications for more."
    if not grid.is_partial:
        return
    for name, missing in rows.left_out(grid).items():
        yield f"{name} is left out: it needs {' and '.join(missing)}, which run.variables did not store."
    if "battery" in grid.features and not grid.has("battery_energy"):
        yield "Without battery_energy in run.variables, it is not known whether the battery has settled."
    for d in DIRECTIONS:
        if f"{d}_outage" in measured.metrics and (note := usage.unscheduled_note(point, d)):
            yield note


def _of_starved_mobiles(measured: Measured, direction: Direction) -> Iterator[str]:
    starved = {link: service.starved_drops(measured, link, direction) for link in measured.links}
    if not any(starved.values()) or not usage.is_used(measured.point, direction):
        return
    if measured.slots.by_drop:
        share = sum(starved.values()) / sum(np.count_nonzero(link.counted) for link in starved)
        who = f"Over the drops, {percent(share)} of the mobiles"
    else:
        labels = [measured.point.grid.mobile_labels[link.mobile or 0] for link, count in starved.items() if count]
        who = f"Mobile {', '.join(labels)}" if len(labels) <= 3 else "Several mobiles"
    times = (
        ": its delay is infinite, and its age grows with the run" if f"{direction}_delay" in measured.metrics else ""
    )
    yield f"{who} delivered nothing on the {direction}. Such a mobile counts as the worst{times}."
