"""Confidence intervals from a tally's batches: Student's for a mean, and Clopper and Pearson's for a probability."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

from wplink_analysis._errors import ResultError
from wplink_analysis.statistics.batches import ENOUGH_BATCHES, Spread, Tally

FEW_EVENTS = 10  # Events in fewer slots, or drops, than this do not show how they cluster.

# Gives the link's memory in blocks, judged without the rare event itself, and whether that is reliable.
LinkMemory = Callable[[], tuple[float, bool]]


class Interval(NamedTuple):
    """An estimate with its confidence interval. It is not `reliable` if the run is too short or has not settled."""

    estimate: float
    low: float
    high: float
    reliable: bool

    def within(self, least: float, most: float = math.inf) -> Interval:
        """The interval cut at the bounds of the quantity. A caller's array under a known name may be negative."""
        least = -math.inf if self.estimate < 0 <= least else least
        return self._replace(low=max(self.low, least), high=min(self.high, most))

    def covering(self, other: Interval) -> Interval:
        """The interval widened to cover another."""
        return self._replace(low=min(self.low, other.low), high=max(self.high, other.high))

    def reliable_if(self, condition: bool) -> Interval:
        """The same interval, which stays reliable only if the condition holds."""
        return self._replace(reliable=bool(self.reliable and condition))


NOTHING = Interval(math.nan, math.nan, math.nan, False)


def upper_tail(confidence: float) -> float:
    """The probability below a two-sided interval's upper end, such as 0.975."""
    if not 0 < confidence < 1:
        raise ResultError(f"confidence is {confidence!r}, but must lie between 0 and 1, such as 0.95")
    return (1 + confidence) / 2


def student(tally: Tally, confidence: float) -> Interval:
    """Student's t interval over the batches. Over drops, it reaches further on the side of their long tail."""
    if not tally.count:
        return NOTHING
    spread = tally.spread()
    if spread.batches < 2:
        return Interval(spread.estimate, -math.inf, math.inf, False)
    below = above = t = float(stdtrit(spread.batches - 1, upper_tail(confidence)))
    if tally.slots.by_drop:
        below, above = max(t, _skewed(t, spread)), max(t, -_skewed(-t, spread))
    low, high = spread.estimate - below * spread.standard_error, spread.estimate + above * spread.standard_error
    return Interval(spread.estimate, low, high, spread.reliable and not _rests_on_few(tally))


def _skewed(t: float, spread: Spread) -> float:
    """The quantile `t` of the studentised mean, corrected for the skewness of the batches.

    Path gains span orders of magnitude, so a few drops often carry most of a mean. This is the inverse of Hall's
    transformation: ((1 + 6a(t − a))^(1/3) − 1) / (2a), with a = skewness / (6 √n).
    """
    a = spread.skewness / (6 * math.sqrt(spread.batches))
    return t if abs(a) < 1e-9 else (math.cbrt(1 + 6 * a * (t - a)) - 1) / (2 * a)


def _rests_on_few(tally: Tally) -> bool:
    """Whether a handful of events, such as dropped packets, carry the mean. It is then far from normal."""
    return 0 < events(tally) < ENOUGH_BATCHES


def events(tally: Tally) -> int:
    """In how many slots, or drops, the series was not 0 throughout."""
    return _how_many(tally.sums.any(axis=1) if tally.slots.by_drop else tally.sums)


def is_rare(tally: Tally) -> bool:
    """Whether an on-off series has too few successes, or too few failures, to show how they cluster."""
    successes = tally.sums / tally.level
    failures = tally.weights - successes
    if not tally.slots.by_drop:
        return min(_how_many(successes > 0.5), _how_many(failures > 0.5)) < FEW_EVENTS
    fewest = min(_how_many(events.sum(axis=1) > 1e-9) for events in (successes, failures))
    return fewest < min(FEW_EVENTS, _how_many(tally.weights.any(axis=1)) / 2 + 1)


def _how_many(flags: ArrayLike) -> int:
    return int(np.count_nonzero(flags))


def effective_trials(tally: Tally, confidence: float, link_memory: LinkMemory) -> tuple[float, bool]:
    """The number of independent trials that an on-off series is worth, and whether that is reliable.

    It is scaled down for the uncertainty of the batches' variance, after Korn and Graubard. With few events or none,
    the link's memory limits it, since events that were not seen may come in bursts of that length.
    """
    spread = tally.spread()
    if spread.batches < 2:
        return 0.0, False
    inflation, reliable = max(1e-12 if tally.is_per_drop else 1.0, spread.inflation), spread.reliable
    tail = upper_tail(confidence)
    shrink = float(stdtrit(tally.count - 1, tail) / stdtrit(spread.batches - 1, tail)) ** 2
    if is_rare(tally):
        if tally.slots.by_drop:  # Each drop is one trial at most. Their number is known, and needs no scaling down.
            return min(tally.count / inflation * shrink, spread.batches), reliable
        memory, is_known = link_memory()
        memory = min(memory, _counted_within(memory, tally))
        # A whole batch is independent of the next, however long the memory.
        inflation, reliable = max(inflation, min(memory, tally.count / spread.batches)), reliable and is_known
    return tally.count / inflation * shrink, reliable


def _counted_within(memory: float, tally: Tally) -> float:
    """How many blocks that count share one memory of the link: fewer if they are sparse, more if they cluster."""
    density = tally.count / tally.slots.blocks.sum()
    return float(memory * density + np.square(tally.weights - density * tally.slots.blocks).sum() / tally.count)


def clopper_pearson(tally: Tally, trials: float, reliable: bool, confidence: float) -> Interval:
    """The exact binomial interval for an on-off series that is worth `trials`, which need not be a whole number."""
    estimate = tally.mean
    share, tail = min(1.0, estimate / tally.level), upper_tail(confidence)
    hits, misses = share * trials, (1 - share) * trials
    low = float(betaincinv(hits, misses + 1, 1 - tail)) if hits > 0 else 0.0
    high = float(betaincinv(hits + 1, misses, tail)) if misses > 0 else 1.0
    return Interval(estimate, min(estimate, low * tally.level), max(estimate, high * tally.level), reliable)


def binomial(tally: Tally, confidence: float, link_memory: LinkMemory) -> Interval:
    """The interval for the mean of an on-off series. It keeps a width when nothing, or everything, was on."""
    if not tally.count:
        return NOTHING
    found = clopper_pearson(tally, *effective_trials(tally, confidence, link_memory), confidence)
    if not tally.slots.by_drop:
        return found
    # The drops' shares are not binomial, and mostly skewed. Their own scatter tells more, if enough of them saw events.
    over_drops = student(tally, confidence)._replace(estimate=found.estimate).within(0, tally.level)
    return over_drops if over_drops.reliable and not is_rare(tally) else found.covering(over_drops)
