"""Exact quantiles of more values than fit in memory, with distribution-free intervals."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrik

from wplink_analysis._errors import ResultError
from wplink_analysis.reading.grid import Floats, Ints
from wplink_analysis.reading.points import CHUNK, Point
from wplink_analysis.statistics.batches import Slots, Tally
from wplink_analysis.statistics.intervals import NOTHING, Interval, effective_trials, upper_tail
from wplink_analysis.statistics.measuring import Measured
from wplink_analysis.statistics.metrics import Metric
from wplink_analysis.statistics.series import Series

# Yields values without NaN and the slot of each, afresh on every call.
Samples = Callable[[Slots], Iterator[tuple[Floats, Ints]]]

_SIGN = np.uint64(1 << 63)
_DIGIT = 16


def block_samples(point: Point, series: Series) -> Samples:
    """The values of a series in the blocks that count."""

    def samples(slots: Slots) -> Iterator[tuple[Floats, Ints]]:
        for chunk in point.chunks():
            values = series(chunk).ravel()
            starts, numbers = slots.runs(chunk)
            present = ~np.isnan(values)
            yield values[present], np.repeat(numbers, np.diff(starts, append=values.size))[present]

    return samples


def check_level(level: float) -> None:
    """Refuse a quantile's level outside (0, 1)."""
    if not 0 < level < 1:
        raise ResultError(f"the quantile's level is {level!r}, but must lie between 0 and 1, such as 0.05")


def quantile_interval(
    measured: Measured, metric: Metric, samples: Samples, level: float, confidence: float
) -> Interval:
    """The least value that a share `level` of the samples do not exceed.

    The share of samples below the true quantile is binomial; its plausible range is mapped back to values.
    """
    point, slots = measured.point, measured.slots
    count = sum(len(values) for values, _ in samples(slots))
    if not count:
        return NOTHING
    source = _held(samples(slots)) if count <= CHUNK else lambda: samples(slots)

    def at(share: float) -> float:
        rank = min(max(math.ceil(share * count * (1 - 1e-15)), 1), count) - 1
        return select(lambda: (values for values, _ in source()), rank, count)

    estimate, below = at(level), Tally(slots, level=1.0)
    for values, numbers in source():
        starts = np.flatnonzero(np.diff(numbers, prepend=-1))
        below.add(starts, numbers[starts], (values <= estimate).astype(float))
    trials, reliable = effective_trials(below, confidence, measured.memory(point))
    least_below, least_above = (_least_share(side, trials, confidence) for side in (level, 1 - level))
    low = at(least_below) if least_below else -math.inf
    high = at(1 - least_above) if least_above else math.inf
    found = Interval(estimate, low, high, reliable and bool(least_below and least_above))
    return found.reliable_if(not measured.start_up(metric, below, point)).within(metric.least)


def _least_share(probability: float, trials: float, confidence: float) -> float:
    """The least plausible share of hits. It is 0 if there may well be none, which leaves that side open."""
    tail = 1 - upper_tail(confidence)
    if (1 - probability) ** trials >= tail:
        return 0.0
    return min(probability, float(bdtrik(tail, trials, probability)) / trials)


def _held(pieces: Iterator[tuple[Floats, Ints]]) -> Callable[[], Iterator[tuple[Floats, Ints]]]:
    return list(pieces).__iter__


def select(pieces: Callable[[], Iterator[Floats]], rank: int, count: int) -> float:
    """The value of the given rank (0 is the least) among `count`, in at most five passes.

    Each pass fixes the next 16 bits of the answer, until the values that share them fit in memory.
    """
    mask = prefix = np.uint64(0)

    def candidates() -> Iterator[Floats]:
        return (values[_sort_key(values) & mask == prefix] for values in pieces())

    for shift in map(np.uint64, range(64 - _DIGIT, -1, -_DIGIT)):
        if count <= CHUNK:
            return float(np.partition(np.concatenate(list(candidates())), rank)[rank])
        counts = np.zeros(2**_DIGIT, np.int64)
        for values in candidates():
            counts += np.bincount((_sort_key(values) >> shift).astype(np.uint16), minlength=len(counts))
        digit = int(np.searchsorted(counts.cumsum(), rank, "right"))
        rank, count = rank - int(counts[:digit].sum()), int(counts[digit])
        mask, prefix = mask | np.uint64(2**_DIGIT - 1) << shift, prefix | np.uint64(digit) << shift
    return next(float(values[0]) for values in candidates() if len(values))


def _sort_key(values: Floats) -> NDArray[np.uint64]:
    """Integers in the same order as the floats."""
    bits = np.ascontiguousarray(values).view(np.uint64)
    return np.where(bits >= _SIGN, ~bits, bits | _SIGN)
