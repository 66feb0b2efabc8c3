"""A metric over all the mobiles of a cell: their sum, the worst of them, or Jain's index.

With drops, the worst mobile and Jain's index are taken within each drop and then averaged, since a mobile's number
says nothing of where it stands.
"""

from __future__ import annotations

import math

import numpy as np

from wplink_analysis.reading.grid import Floats
from wplink_analysis.reading.points import Point
from wplink_analysis.statistics import combining, service
from wplink_analysis.statistics.batches import Tally
from wplink_analysis.statistics.intervals import NOTHING, Interval, clopper_pearson, effective_trials, is_rare, student
from wplink_analysis.statistics.measuring import Measured
from wplink_analysis.statistics.metrics import Across


def intervals(measured: Measured, name: str, confidence: float) -> list[Interval]:
    """A metric's estimates at a point: one for each mobile if it is theirs, and otherwise one."""
    metric, point = measured.metrics[name], measured.point
    if metric.across:
        return [Cell(measured, name).interval(metric.across, confidence)]
    return [measured.interval(name, confidence, link) for link in (point.mobiles if metric.by_mobile else [point])]


class Cell:
    """One measured metric of the mobiles at one point."""

    def __init__(self, measured: Measured, name: str) -> None:
        self._measured, self._name, self._metric = measured, name, measured.metrics[name]
        self._slots = measured.slots
        self._tallies = {link: measured.tally(name, link, common=True) for link in measured.links}
        self._counted = [link for link, tally in self._tallies.items() if tally.count]

    def tally(self, across: Across) -> Tally:
        """A tally of the combined value, whose batches scatter as that value would."""
        if across == "sum":
            if self._metric.adds and len(self._counted) > 1:
                return combining.added([self._tallies[link] for link in self._counted])
            return combining.pooled(list(self._tallies.values()))
        means = service.mobile_means(self._measured, self._name, self._slots.by_drop)
        values = self._worst_of(means) if across == "worst" else combining.jain_index(means)
        members = self._members(means)
        if self._slots.by_drop or not members or not all(link in self._counted for link in members):
            is_share = across == "jain" or self._metric.is_probability
            return combining.of_each_drop(self._slots, values, is_share)
        tallies = [self._tallies[link] for link in members]
        if across == "jain":
            return combining.jain(tallies)
        return (max if self._metric.harmful else min)(tallies, key=lambda tally: tally.mean)

    def interval(self, across: Across, confidence: float) -> Interval:
        """The combined estimate. It is not reliable while any mobile's has not settled."""
        measured, metric = self._measured, self._metric
        if across == "sum":
            found = self._no_worse_than_the_worst(self._sum(confidence), confidence)
        elif self._slots.by_drop:
            found = measured.interval_of(self.tally(across), confidence, measured.point)
        else:
            found = self._worst(confidence) if across == "worst" else self._jain(confidence)
        if found.estimate == math.inf:
            found = Interval(math.inf, max(found.low, 0.0), math.inf, False)
        found = found.within(0, 1) if across == "jain" else found.within(metric.least, metric.most)
        starting = (measured.start_up(metric, measured.tally(self._name, link), link) for link in self._counted)
        return found.reliable_if(found.reliable and not any(starting))

    def _members(self, means: Floats) -> list[Point]:
        """The mobiles that take part in a comparison."""
        return [link for link, column in zip(self._tallies, means.T, strict=True) if not np.isnan(column).all()]

    def _worst_of(self, means: Floats) -> Floats:
        return np.asarray((np.fmax if self._metric.harmful else np.fmin).reduce(means, axis=1))

    def _own(self, links: list[Point], confidence: float) -> Floats:
        """The mobiles' own intervals, as four rows: the estimates, the lows, the highs and the flags."""
        return np.array([self._measured.interval(self._name, confidence, link) for link in links]).reshape(-1, 4).T

    def _sum(self, confidence: float) -> Interval:
        """The sum or the pooled mean, whose interval is never wider than the mobiles' own intervals combined."""
        measured, whole = self._measured, self.tally("sum")
        if len(self._counted) < 2:
            return measured.interval_of(whole, confidence, measured.point)
        if whole.is_on_off and is_rare(whole) and not self._slots.by_drop:
            found = self._pooled_rare_events(whole, confidence)
        else:
            found = measured.interval_of(whole, confidence, measured.point)

        # However the mobiles are correlated, the error of their weighted sum is at most the sum of their errors.
        parts = [self._tallies[link] for link in self._counted]
        estimates, lows, highs, _ = self._own(self._counted, confidence)
        shares, slack = np.ones(len(parts)), 0.0
        if not self._metric.adds:
            shares = np.array([part.count for part in parts]) / whole.count
            by_shares_alone = student(combining.pooled_means(parts), confidence)
            slack = max(by_shares_alone.high - found.estimate, found.estimate - by_shares_alone.low)
        if not (math.isclose(shares @ estimates, found.estimate, rel_tol=1e-9) and math.isfinite(found.estimate)):
            return found  # A mobile that spent energy and delivered no bit has no estimate of its own.
        low, high = (
            min(float(shares @ lows) - slack, found.estimate),
            max(float(shares @ highs) + slack, found.estimate),
        )
        return found.within(low, high)

    def _no_worse_than_the_worst(self, pooled: Interval, confidence: float) -> Interval:
        """A pooled share is a weighted mean of the mobiles' shares, so the worst mobile's bound holds for it too.

        Drops of unequal weight can break that order, which then shows in the estimates.
        """
        if self._metric.adds or not self._metric.is_probability or len(self._counted) < 2:
            return pooled
        worst = self.interval("worst", confidence)
        if self._metric.harmful:
            return pooled.within(0, worst.high) if worst.estimate >= pooled.estimate else pooled
        return pooled.within(worst.low) if worst.estimate <= pooled.estimate else pooled

    def _pooled_rare_events(self, whole: Tally, confidence: float) -> Interval:
        """Each mobile's memory limits only its own trials, so a slow one weighs by its share of all trials.

        The worst case is that all events are those of the mobile with the fewest effective trials for its share.
        """
        measured = self._measured
        trials, reliable = [], True
        for link in self._counted:
            own = measured.tally(self._name, link)
            own.level = own.level or whole.level
            own_trials, is_reliable = effective_trials(own, confidence, measured.memory(link))
            trials.append(own_trials * whole.count / own.count)
            reliable &= is_reliable
        if (spread := whole.spread()).batches > 1:  # Events that hit several mobiles at once count once.
            trials.append(whole.count / max(1.0, spread.inflation))
        return clopper_pearson(whole, min(trials), reliable, confidence)

    def _worst(self, confidence: float) -> Interval:
        """Any mobile may be the worst, so the end on the good side must hold for all of them at once (Bonferroni)."""
        means = service.mobile_means(self._measured, self._name, by_drop=False)
        if not (members := self._members(means)):
            return NOTHING
        links, harmful = [link for link in members if link in self._counted], self._metric.harmful
        alone, together = (self._own(links, level) for level in (confidence, 1 - (1 - confidence) / len(members)))
        estimate = float(self._worst_of(means)[0])
        if harmful:
            low, high = together[1].max(initial=-math.inf), alone[2].max(initial=estimate)
        else:
            low, high = alone[1].min(initial=estimate), together[2].min(initial=math.inf)
        return Interval(estimate, float(low), float(high), links == members and bool(alone[3].all()))

    def _jain(self, confidence: float) -> Interval:
        found = student(self.tally("jain"), confidence)
        members = self._members(service.mobile_means(self._measured, self._name, by_drop=False))
        bias = combining.jain_bias([self._tallies[link] for link in members if link in self._counted])
        return found._replace(high=found.high + bias)
