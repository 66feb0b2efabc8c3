"""Functions of several means that were taken over the same stretches of time, such as those of the mobiles."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from wplink_analysis.reading.grid import Floats
from wplink_analysis.statistics.batches import Slots, Tally


def linearised(tallies: Sequence[Tally], value: float, gradient: Iterable[float]) -> Tally:
    """A tally of that `value`, whose batches scatter as those of a function with that gradient would (delta method)."""
    found = Tally(tallies[0].slots)
    found.weights = np.sum([tally.weights for tally in tallies], axis=0)
    found.sums = value * found.weights
    for tally, slope in zip(tallies, gradient, strict=True):
        found.sums += slope * (tally.sums - tally.mean * tally.weights) * (found.count / tally.count)
    return found


def added(tallies: Sequence[Tally]) -> Tally:
    """The sum of the means."""
    return linearised(tallies, sum(tally.mean for tally in tallies), [1.0] * len(tallies))


def pooled(tallies: Sequence[Tally]) -> Tally:
    """As if all the blocks, or packets, were one link's."""
    found = Tally(tallies[0].slots, max(tally.level for tally in tallies))
    for tally in tallies:
        found.sums += tally.sums
        found.weights += tally.weights
        found.squares += tally.squares
    return found


def pooled_means(tallies: Sequence[Tally]) -> Tally:
    """As `pooled`, but with each link's values replaced by their mean, so that only the links' shares scatter."""
    found = Tally(tallies[0].slots)
    for tally in tallies:
        found.sums += tally.mean * tally.weights
        found.weights += tally.weights
    return found


def of_each_drop(slots: Slots, values: Floats, is_share: bool) -> Tally:
    """A tally of one value for each of the first replications. A NaN does not count, and a share lies in [0, 1]."""
    found = Tally(slots, level=float(is_share))
    found.is_per_drop = True
    found.weights[: len(values), 0] = ~np.isnan(values)
    found.sums[: len(values), 0] = np.where(np.isnan(values), 0.0, values)
    # A share gets the binomial interval, which keeps a width even if it was 0 in every drop.
    found.squares = float(found.sums.sum() if is_share else np.square(found.sums).sum())
    return found


def jain_index(means: Floats) -> Floats:
    """Jain's index (Σx)² / (K·Σx²) along the last axis, without the NaNs. If all are 0 it has no value."""
    count = np.count_nonzero(~np.isnan(means), axis=-1)
    with np.errstate(invalid="ignore"):
        index = np.nansum(means, axis=-1) ** 2 / (count * np.nansum(means**2, axis=-1))
    return np.asarray(np.minimum(1.0, index))


def jain(tallies: Sequence[Tally]) -> Tally:
    """Jain's index of the means."""
    means = np.array([tally.mean for tally in tallies])
    total, squares = means.sum(), np.square(means).sum()
    if not squares:
        return Tally(tallies[0].slots)
    gradient = 2 * total / (len(means) * squares) * (1 - means * total / squares)
    return linearised(tallies, float(jain_index(means)), gradient)


def jain_bias(tallies: Sequence[Tally]) -> float:
    """How far noise alone lowers the index. Among equal mobiles the gradient is 0, so this is the whole error."""
    noise = sum(tally.spread().standard_error ** 2 for tally in tallies)
    return noise / (sum(tally.mean**2 for tally in tallies) or 1.0)
