"""Estimate any number of metrics of a point, and of each of its mobiles, in one pass over its blocks."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, partial
from itertools import product

import numpy as np

from wplink_analysis.reading.points import Chunk, Point
from wplink_analysis.statistics import metrics, settling
from wplink_analysis.statistics.batches import Slots, Tally
from wplink_analysis.statistics.intervals import Interval, LinkMemory, binomial, student
from wplink_analysis.statistics.metrics import Metric
from wplink_analysis.statistics.series import DIRECTIONS, Measure
from wplink_analysis.statistics.settling import Cause

# A witness is a logged variable that helps to judge another's estimate. Each group is read in one pass, if needed.
# These vary with whatever the link remembers (fading, old estimates, a battery), even when no block fails.
MEMORY_WITNESSES = ("uplink_rate", "downlink_rate", "battery_energy")
BATTERY_WITNESSES = ("battery_energy", "harvested_energy", "spilled_energy", "uplink_rate")
QUEUE_WITNESSES = {d: (f"{d}_backlog", f"{d}_arrived", f"{d}_delivered") for d in DIRECTIONS}


class Measured:
    """The tallies of some metrics, by name, for a point or for each of its mobiles.

    A metric that is given under the name of a witness must be that variable's plain mean.
    """

    def __init__(self, point: Point, wanted: Mapping[str, Metric], slots: Slots | None = None) -> None:
        self.point, self.links = point, point.links
        self.metrics: dict[str, Metric] = {}
        self.slots = slots or Slots(point)
        # A mobile's own estimate has batches that suit its channel. Whatever combines mobiles needs common ones.
        self._own_slots = {link: slots or self._slots_for(link) for link in (point, *self.links)}
        self._tallies: dict[tuple[str, Point, Slots], Tally] = {}
        self._memory = cache(self._find_memory)
        self._moving_state = cache(self._find_moving_state)
        self._measure(wanted)

    def _slots_for(self, link: Point) -> Slots:
        own, common = self.slots if link is self.point else Slots(link), self.slots
        is_alike = (own.batches_each, own.has_long_memory) == (common.batches_each, common.has_long_memory)
        return common if is_alike else own

    def _measure(self, wanted: Mapping[str, Metric]) -> None:
        self.metrics |= wanted
        by_link = {}
        for link, own in self._own_slots.items():
            names = [name for name, metric in wanted.items() if link in self.owners(metric)]
            by_link[link] = {(name, link, slots): Tally(slots) for name in names for slots in (own, self.slots)}
            self._tallies |= by_link[link]
        for whole in self.point.chunks() if wanted else ():
            for link, tallies in by_link.items():
                chunk = whole.of(link)
                for (name, _, _), tally in tallies.items():
                    _add(tally, wanted[name].measure, chunk)
        for (name, _, _), tally in self._tallies.items():
            if name in wanted and wanted[name].measure.counts_successes:
                _credit_to_arrivals(tally)

    def owners(self, metric: Metric) -> list[Point]:
        """Those that have an estimate of the metric: each link, or the point as a whole."""
        return self.links if metric.by_mobile else [self.point]

    def tally(self, name: str, link: Point | None = None, *, common: bool = False) -> Tally:
        """A metric's tally, on the link's own slots or the `common` ones. It is empty if there is no such metric."""
        link = link or self.point
        slots = self.slots if common else self._own_slots.get(link, self.slots)
        return self._tallies.get((name, link, slots)) or Tally(slots)

    def witness(self, group: tuple[str, ...], link: Point, name: str) -> Tally:
        """The tally of one of a group of witnesses, which is empty if that variable is not stored."""
        grid = self.point.grid
        stored = [own for own in group if grid.has(own) and "block" in grid.variables[own].dims]
        if missing := [own for own in stored if own not in self.metrics]:
            self._measure({own: metrics.of_variable(own, own, "1", by_mobile=grid.by_mobile(own)) for own in missing})
        return self.tally(name, link if grid.by_mobile(name) else None)

    def interval(self, name: str, confidence: float, link: Point | None = None) -> Interval:
        """The estimate of a metric for the point, or for one of its mobiles."""
        link, metric = link or self.point, self.metrics[name]
        tally = self.tally(name, link)
        found = self.interval_of(tally, confidence, link).within(metric.least, metric.most)
        return found.reliable_if(not (found.reliable and self.start_up(metric, tally, link)))

    def interval_of(self, tally: Tally, confidence: float, link: Point) -> Interval:
        """The kind of interval that suits a tally's values."""
        return binomial(tally, confidence, self.memory(link)) if tally.is_on_off else student(tally, confidence)

    def start_up(self, metric: Metric, tally: Tally, link: Point) -> Cause | None:
        """Why the tally of a metric is not yet that of the steady state, or None if nothing shows that."""
        for own in link.links:
            if cause := self._moving_state(own):
                return cause
            if metric.of_queue and metric.direction:
                witness = partial(self.witness, QUEUE_WITNESSES[metric.direction], own)
                if cause := settling.of_queue(own, witness, metric.direction):
                    return cause
        return settling.of_first_blocks(link, tally)

    def _find_moving_state(self, link: Point) -> Cause | None:
        has_battery = self.point.grid.has("battery_energy")
        if has_battery and (cause := settling.of_battery(link, partial(self.witness, BATTERY_WITNESSES, link))):
            return cause
        has_margin = any(map(self.point.grid.has, settling.MARGINS))
        return settling.of_margin(link, partial(self.witness, settling.MARGINS, link)) if has_margin else None

    def stores_nothing(self, link: Point) -> bool:
        """Whether the battery holds only the rounding errors of plans that spend their whole harvest."""
        if not self.point.grid.has("battery_energy"):
            return False
        witness = partial(self.witness, BATTERY_WITNESSES, link)
        return witness("battery_energy").mean < 1e-6 * witness("harvested_energy").mean

    def memory(self, link: Point) -> LinkMemory:
        """Gives the link's memory by the scenario and by the witnesses, which are read only if it is called."""
        return partial(self._memory, link)

    def _find_memory(self, whose: Point) -> tuple[float, bool]:
        spreads = [
            tally.spread()
            for name, link in product(MEMORY_WITNESSES, whose.links)
            if (tally := self.witness(MEMORY_WITNESSES, link, name)).count
            and not (name == "battery_energy" and (_is_far_from_empty(tally) or self.stores_nothing(link)))
        ]
        memory = max([whose.memory, *(spread.inflation for spread in spreads)])
        return memory, all(spread.reliable for spread in spreads)


def _add(tally: Tally, measure: Measure, chunk: Chunk) -> None:
    weights = measure.weights(chunk) if measure.weights else None
    tally.add(*tally.slots.runs(chunk), measure.values(chunk), weights)
    if measure.level:
        tally.level = max(tally.level, float(measure.level(chunk)))


def _credit_to_arrivals(tally: Tally) -> None:
    """Turn a tally of deliveries over arrivals into one of trials, each of which succeeded or failed.

    A packet may arrive in one slot and be delivered in the next, which is no failure. So only the shortfall that no
    later slot makes up for is kept.
    """
    shortfall = np.cumsum(tally.weights - tally.sums, axis=1)
    lasting = np.maximum(np.minimum.accumulate(shortfall[:, ::-1], axis=1)[:, ::-1], 0)
    tally.sums = tally.weights - np.diff(lasting, axis=1, prepend=0)
    tally.squares = float(tally.sums.sum())


def _is_far_from_empty(charge: Tally) -> bool:
    """Whether the mean charge is ten deviations above 0. Such a battery wanders, but decides no block."""
    return charge.count * charge.squares < 1.01 * float(charge.sums.sum()) ** 2
