"""What a reader of the numbers should be told."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import TypeVar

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
from wplink_analysis.summaries import contradiction, rows
from wplink_analysis.summaries.contradiction import Case

Who = TypeVar("Who", bound=Hashable)

GOODPUT = "Goodput counts a block's whole scheduled rate, filled or not. Throughput counts packets."

_LEAST_USES = 100  # for the normal approximation
_LEAVE_OUT = "Leave it out with run.warmup_blocks, and run for longer."
_START_UPS = {
    "draining": "the charge at the start paid for much of what the MS spent. Run for longer, and leave out the time "
    "until the charge levels off with run.warmup_blocks, or start with a lower battery.initial_j.",
    "charging": "the MS is still saving for its first uplink. Raise battery.initial_j, or run for longer.",
    "margin": f"the margin is still moving one way. If that is a start-up: {_LEAVE_OUT.lower()}",
    "queue": "a queue is still filling, so the load is more than the link carries, and delays and drops will rise.",
    "start": f"its first blocks differ from the rest in every replication. {_LEAVE_OUT}",
}
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
_FIGURE = re.compile(rf"({_NUMBER})(?: to ({_NUMBER}))?(?=%| dB)")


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
    yield from _of_reliability(measured, link, intervals)
    if link.logs("uplink_delivered_bits") and link.grid.has("uplink_goodput"):
        yield GOODPUT
    if link.setting("channel.loop_doppler_hz") == 0 and link.memory < math.inf:
        yield "The loop channels are fixed, so the intervals hold for this one draw of them."


def _of_reliability(measured: Measured, link: Point, intervals: Mapping[str, Interval]) -> Iterator[str]:
    """Why some estimates are not reliable: a start-up, or else too short a run."""
    ever_older = {
        f"{d}_age" for d in DIRECTIONS if f"{d}_age" in intervals and service.starved_drops(measured, link, d)
    }
    doubtful = {
        name: measured.start_up(measured.metrics[name], measured.tally(name, link), link)
        for name, found in intervals.items()
        if not (found.reliable or math.isnan(found.estimate) or name.startswith("policy_"))
        and name not in ever_older
        and not (name == "battery_energy" and measured.stores_nothing(link))
    }
    of_charge = {name for name in doubtful if name in ("battery_energy", "spilled_energy")}
    causes = {cause for name, cause in doubtful.items() if name not in of_charge}
    if of_charge and not causes:
        yield "The battery's charge has not settled, so its mean depends on the initial charge."
    yield from (f"The run has not settled: {text}" for cause, text in _START_UPS.items() if cause in causes)
    if None in causes:
        if measured.slots.by_drop:
            advice = "too few drops show what they measure. Use more replications"
        elif link.memory == math.inf:
            advice = "a channel never changes, so only replications are independent. Use at least 8 of them"
        else:
            advice = "it holds too few independent stretches. Use more blocks or replications"
        yield f"The run is too short to judge some metrics: {advice}."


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
    schedules_every_block = point.setting("policy.name") == "harvest-then-transmit"
    for d in () if schedules_every_block else DIRECTIONS:
        if f"{d}_outage" in measured.metrics and not grid.has(f"{d}_scheduled_rate"):
            yield f"The {d} outage is over all blocks, as {d}_scheduled_rate is not stored."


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


def merged(notes: Iterable[tuple[Who, str]]) -> list[tuple[list[Who], str]]:
    """Each kind of note once, with whom it concerns. Those that differ only in their figures give the ranges."""
    kinds: dict[tuple[str, ...], list[tuple[Who, list[tuple[str, str]]]]] = {}
    for who, note in notes:
        kinds.setdefault(tuple(_FIGURE.split(note)[::3]), []).append((who, _FIGURE.findall(note)))
    found = []
    for words, cases in kinds.items():
        columns = zip(*(figures for _, figures in cases), strict=True)
        ends = [sorted({end for pair in column for end in pair if end}, key=float) for column in columns]
        spans = [span[0] if len(span) == 1 else f"{span[0]} to {span[-1]}" for span in ends]
        text = "".join(word + span for word, span in zip(words, [*spans, ""], strict=True))
        found.append(([who for who, _ in cases], text))
    return found
