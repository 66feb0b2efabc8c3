"""Why some estimates of a link are not reliable, and what would mend that."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from wplink_analysis.reading.points import Point
from wplink_analysis.statistics import service
from wplink_analysis.statistics.batches import ENOUGH_BATCHES, MEMORIES_PER_BATCH, Tally
from wplink_analysis.statistics.intervals import Interval, events
from wplink_analysis.statistics.measuring import Measured
from wplink_analysis.statistics.series import DIRECTIONS
from wplink_analysis.summaries.merging import concerning

_LEAVE_OUT = "Leave it out with run.warmup_blocks, and run for longer."
_START_UPS = {
    "draining": "the charge at the start paid for much of what the MS spent. Run for longer, and leave out the time "
    "until the charge levels off with run.warmup_blocks, or start with a lower battery.initial_j.",
    "charging": "the MS is still saving for its first uplink. Raise battery.initial_j, or run for longer.",
    "margin": f"the margin is still moving one way. If that is a start-up: {_LEAVE_OUT.lower()}",
    "queue": "a queue is still filling, so the load is more than the link carries, and delays and drops will rise.",
    "start": f"its first blocks differ from the rest in every replication. {_LEAVE_OUT}",
}
_SPARE = 1.5  # A run of just the least length may fail again by chance.
_GUESS = 4  # times the replications, where neither the channel nor a count of events says how much is missing


def notes(measured: Measured, link: Point, intervals: Mapping[str, Interval]) -> Iterator[str]:
    """The start-ups, or else too short a run, each with the metrics that it concerns."""
    ever_older = {
        f"{d}_age" for d in DIRECTIONS if f"{d}_age" in intervals and service.starved_drops(measured, link, d)
    }
    causes = {
        name: measured.start_up(measured.metrics[name], measured.tally(name, link), link)
        for name, found in intervals.items()
        if not (found.reliable or math.isnan(found.estimate) or name.startswith("policy_"))
        and name not in ever_older
        and not (name == "battery_energy" and measured.stores_nothing(link))
    }
    if "battery_energy" in causes and causes.keys() <= {"battery_energy", "spilled_energy"}:
        yield "The battery's charge has not settled, so its mean depends on the initial charge."
        return
    for cause, text in _START_UPS.items():
        if names := [name for name in causes if causes[name] == cause]:
            yield concerning(f"The run has not settled: {text}", names)
    if names := [name for name in causes if causes[name] is None]:
        advice = _long_enough(link, [measured.tally(name, link) for name in names])
        yield concerning(f"The run is too short to judge some metrics: {advice}.", names)


def _long_enough(link: Point, tallies: list[Tally]) -> str:
    """What is missing, and the blocks or replications that should give all these tallies enough batches and events."""
    slots = tallies[0].slots
    replications, length = max(slots.replications, 1), int(link.lengths.max()) - link.start
    # Replications are independent, so each is a batch if it has a value.
    seen = [events(tally) for tally in tallies if not tally.is_on_off]
    seen += [int(tally.weights.any(axis=1).sum()) for tally in tallies if replications >= ENOUGH_BATCHES]
    fewest = min((count for count in seen if 0 < count < ENOUGH_BATCHES), default=0)
    factor = _SPARE * ENOUGH_BATCHES / fewest if fewest else 1.0
    more = max(math.ceil(factor * replications), ENOUGH_BATCHES)
    more = more if more > replications else _GUESS * replications
    if slots.by_drop:
        return f"too few drops show what they measure. Try {more} replications"
    if link.memory == math.inf:
        return f"a channel never changes, so only replications are independent. Try {more} replications"
    batches_each = 2 ** max(0, math.ceil(math.log2(ENOUGH_BATCHES / replications)))
    by_channel = batches_each * MEMORIES_PER_BATCH * link.memory
    needed = max(factor * length, _SPARE * by_channel if by_channel > length else 0)
    if needed <= length:
        return f"they vary more slowly than the channel, so the blocks needed are not known. Try {more} replications"
    blocks = link.start + needed
    step = 10 ** max(0, math.floor(math.log10(blocks)) - 1)
    return (
        "it holds too few independent stretches or events. "
        f"Try {math.ceil(blocks / step) * step} blocks in each replication, or {more} replications"
    )
