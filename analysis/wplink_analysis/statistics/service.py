"""Who was served: the mobiles that have nothing to send, and those that have but delivered nothing.

A figure of merit flatters if it leaves out the second kind, and is unfair if it counts the first.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from wplink_analysis._numbers import percent
from wplink_analysis.reading.grid import Floats
from wplink_analysis.reading.points import Point
from wplink_analysis.statistics import usage
from wplink_analysis.statistics.batches import Tally
from wplink_analysis.statistics.measuring import QUEUE_WITNESSES, Measured
from wplink_analysis.statistics.metrics import Metric
from wplink_analysis.statistics.series import Direction

MANY_UNDELIVERED = 0.05  # From this share on, a delay needs a note.


def is_silent(measured: Measured, link: Point, direction: Direction | None) -> bool:
    """Whether a direction has no source of packets, or is an uplink with a target of 0 that never sent."""
    if direction is None:
        return False
    if usage.has_traffic(link):
        return not usage.has_source(link, direction)
    return direction == "uplink" and not usage.wants_uplink(link) and not _goodput(measured, link, direction).sums.any()


def mobile_means(measured: Measured, name: str, by_drop: bool) -> Floats:
    """Each link's mean of a metric, with shape (drops, links), or (1, links) if the replications are pooled.

    A silent link has NaN, unless all are silent. A starved one may have no value, such as no delay. It then gets the
    worst that the metric can be: an infinite delay, or an outage of 1.
    """
    metric, links = measured.metrics[name], measured.owners(measured.metrics[name])
    tallies = [measured.tally(name, link) for link in links]
    sums = np.transpose([_in_rows(tally.sums, by_drop) for tally in tallies])
    weights = np.transpose([_in_rows(tally.weights, by_drop) for tally in tallies])
    means: Floats = sums / np.where(weights > 0, weights, np.nan)
    if metric.direction is None:
        return means
    silent = [is_silent(measured, link, metric.direction) for link in links]
    others_have_values = (weights > 0).any(axis=1)
    for column, link in enumerate(links):
        if silent[column] and not all(silent):
            means[:, column] = np.nan
        elif not silent[column] and not weights[:, column].all():
            is_starved = starved(measured, link, metric.direction, by_drop) & (weights[:, column] == 0)
            # Without packets, a direction that no mobile uses is not wanted.
            means[is_starved & (others_have_values | usage.has_traffic(link)), column] = metric.worst_possible
    return means


def starved(measured: Measured, link: Point, direction: Direction, by_drop: bool) -> NDArray[np.bool_]:
    """Whether a link that is not silent delivered nothing: in each drop, or in the pooled replications.

    Its packets must have arrived in the first half of the run, since later ones may only be waiting for their turn.
    """
    has_run = _in_rows(link.counted[:, None], by_drop) > 0
    if not usage.has_traffic(link):
        return np.asarray(has_run & (_in_rows(_goodput(measured, link, direction).sums, by_drop) == 0))
    arrived, delivered = _packets(measured, link, direction)
    had_packets = _in_rows(arrived.in_parts(2)[0][:, :1], by_drop) > 0
    if link.setting("traffic.arrivals") == "at-will" or not arrived.count:
        had_packets = has_run
    return np.asarray(had_packets & (_in_rows(delivered.sums, by_drop) == 0))


def starved_drops(measured: Measured, link: Point, direction: Direction) -> int:
    """In how many drops a link had something to send and delivered nothing. Without drops, that is 1 or 0."""
    evidence = f"{direction}_delivered" if usage.has_traffic(link) else f"{direction}_goodput"
    if not link.grid.has(evidence) or is_silent(measured, link, direction):
        return 0
    return int(np.count_nonzero(starved(measured, link, direction, measured.slots.by_drop)))


def undelivered_share(measured: Measured, links: list[Point], direction: Direction) -> float:
    """The share of these links' packets that were dropped or are still queued; 0 if that is not known."""
    counts = [[tally.sums.sum() for tally in _packets(measured, link, direction)] for link in links]
    arrived, delivered = np.sum(counts, axis=0)
    return max(0.0, 1 - delivered / arrived) if arrived and measured.point.grid.has(f"{direction}_delivered") else 0.0


def delay_note(direction: Direction, share: float, is_greatest: bool = False) -> str:
    """What must be said beside a delay if that share of the packets has none, or "" if the share is small."""
    if share < MANY_UNDELIVERED:
        return ""
    amount = f"up to {percent(share)}" if is_greatest else percent(share)
    return f"The {direction} delay is that of the delivered packets alone: {amount} were never delivered."


class Remarks:
    """Collects, point by point, what must be said beside the estimates of one metric."""

    def __init__(self, metric: Metric) -> None:
        self._metric, self._has_starved = metric, False
        self._undelivered: list[float] = []
        self._unscheduled = ""

    def add(self, measured: Measured) -> None:
        """Look at one more point, at which the metric was measured under the name ""."""
        metric, links = self._metric, measured.links
        if metric.direction is None:
            return
        if metric.is_probability and f"{metric.direction}_scheduled_rate" in metric.uses:
            self._unscheduled = self._unscheduled or usage.unscheduled_note(measured.point, metric.direction)
        if metric.of_delivered:
            groups = [links] if metric.across == "sum" else [[link] for link in links]
            self._undelivered += [undelivered_share(measured, group, metric.direction) for group in groups]
        if metric.across == "worst" and metric.harmful:
            by_drop = measured.slots.by_drop
            lacks_value = np.transpose([_in_rows(measured.tally("", link).weights, by_drop) == 0 for link in links])
            self._has_starved |= not np.isnan(mobile_means(measured, "", by_drop)[lacks_value]).all()

    @property
    def note(self) -> str:
        """A few sentences, or "" if there is nothing to say."""
        metric, shares = self._metric, self._undelivered
        notes = [delay_note(metric.direction, max(shares), len(shares) > 1)] if shares and metric.direction else []
        if self._has_starved:
            value = (
                "an infinite value" if metric.worst_possible == math.inf else f"a value of {metric.worst_possible:g}"
            )
            notes.append(f"A mobile that delivered nothing counts as the worst, with {value}.")
        return " ".join(filter(None, [*notes, self._unscheduled]))


def _packets(measured: Measured, link: Point, direction: Direction) -> tuple[Tally, Tally]:
    group = QUEUE_WITNESSES[direction]
    return measured.witness(group, link, f"{direction}_arrived"), measured.witness(
        group, link, f"{direction}_delivered"
    )


def _goodput(measured: Measured, link: Point, direction: Direction) -> Tally:
    return measured.witness((f"{direction}_goodput",), link, f"{direction}_goodput")


def _in_rows(per_slot: NDArray[np.number], by_drop: bool) -> Floats:
    """Sums over each replication, or one sum over all."""
    return np.atleast_1d(per_slot.sum(axis=1 if by_drop else None)).astype(float)
