"""Batch means: the sums behind an estimate, and its variance when blocks are correlated in time.

Every estimate is a ratio of two sums: a mean divides by the number of blocks that count, an energy per bit by
the bits. Both sums are kept for short stretches of each replication, called slots, so memory does not grow with the
run. Slots are then joined into batches that are long enough to be nearly independent:

- A point is cut into 16 or more batches over its replications. From 16 replications on, each is one batch.
- A batch spans at least four memories of the channel, by the scenario's Doppler.
- If neighbouring slots are still correlated by more than 0.6, the batches become whole replications, or quarters of
  a single one.
- With drops, each drop is one batch, since all its blocks share one geometry.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from wplink_analysis.reading.grid import Floats, Ints
from wplink_analysis.reading.points import Chunk, Point

BATCHES = 16  # The aim over all replications. Few long batches cost a little width and keep the coverage.
ENOUGH_BATCHES = 8  # With fewer, the run is too short to judge.
SLOTS_PER_BATCH = 8
MEMORIES_PER_BATCH = 4
MAX_SLOT_CORRELATION = 0.6  # For an AR(1) process, a batch then spans six time constants.
STOPPING_ALLOWANCE = 1.3  # `run.precision` tends to stop where the batches' variance is this much too low by chance.


class Slots:
    """How the blocks of a point's replications are cut into slots, and the slots joined into batches.

    Several points that are to be compared get slots that suit them all.

    Attributes:
        shape: (replications, slots in each).
        edges: The first block of each slot, and the end of the last one.
        batches_each: The batches in each replication.
        by_drop: Whether the batches are drops. A result of a single drop is a study of that geometry.
        has_long_memory: Whether even distant batches are slightly correlated, as under Jakes fading.
        was_stopped: Whether `run.precision` chose the length.
    """

    def __init__(self, *points: Point) -> None:
        self._lengths = np.min([point.lengths for point in points], axis=0)
        start = max(point.start for point in points)
        longest = max(0, int(self._lengths.max(initial=0)) - start)
        self.replications = int(np.count_nonzero(self._lengths > start))
        self.by_drop = len(self._lengths) > 1 and any(point.has_drops for point in points)
        fadings = {link.setting("channel.fading") for point in points for link in point.links}
        self.has_long_memory = bool(fadings & {"jakes", "trace"})
        self.was_stopped = any(point.setting("run.precision") for point in points)

        most = 1 if self.by_drop else 2 ** max(0, math.ceil(math.log2(BATCHES / max(1, self.replications))))
        self.shape = (len(self._lengths), most * SLOTS_PER_BATCH)
        self.edges = start + np.arange(self.shape[1] + 1) * max(longest, self.shape[1]) // self.shape[1]
        self.batches_each, memory = most, max(point.memory for point in points)
        while self.batches_each > 1 and longest / self.batches_each < MEMORIES_PER_BATCH * memory:
            self.batches_each //= 2
        self._latest_chunk: tuple[slice, slice] | None = None

    @property
    def blocks(self) -> Ints:
        """How many blocks each slot has, with shape `shape`."""
        return np.asarray(np.diff(np.minimum(self.edges, self._lengths[:, None])))

    def of(self, replications: Ints | int, blocks: Ints) -> Ints:
        """The flat index of the slot of each replication and block."""
        return np.asarray(replications * self.shape[1] + np.searchsorted(self.edges, blocks, "right") - 1)

    def runs(self, chunk: Chunk) -> tuple[Ints, Ints]:
        """Where in the flattened chunk each slot starts, and which slot it is."""
        start, stop = chunk.blocks.start, chunk.blocks.stop
        if (place := (chunk.replications, chunk.blocks)) != self._latest_chunk:
            firsts = np.append(start, self.edges[(start < self.edges) & (self.edges < stop)])
            rows = np.arange(chunk.shape[0])[:, None]
            starts, slots = rows * chunk.shape[1] + firsts - start, self.of(rows + chunk.replications.start, firsts)
            self._latest_chunk, self._runs = place, (starts.ravel(), slots.ravel())
        return self._runs


@dataclass(frozen=True)
class Spread:
    """An estimate's uncertainty.

    Attributes:
        inflation: Its variance over that for independent blocks (the design effect).
        skewness: That of the batches' errors.
    """

    estimate: float
    standard_error: float
    batches: int
    inflation: float
    skewness: float = 0.0

    @property
    def reliable(self) -> bool:
        """Whether there are enough batches to judge."""
        return self.batches >= ENOUGH_BATCHES


class Tally:
    """The running sums behind one estimate, which is the sum of `sums` over the sum of `weights`.

    Attributes:
        sums: The sum of the values in each slot, with shape (replications, slots).
        weights: The sum of their weights, or their number, with the same shape.
        squares: The sum of all values' squares.
        level: The value of a success, if the series may be a count of successes. Otherwise 0.
        is_per_drop: Whether it holds one number for each drop, in place of the blocks' values.
    """

    def __init__(self, slots: Slots, level: float = 0.0) -> None:
        self.slots = slots
        self.sums = np.zeros(slots.shape)
        self.weights = np.zeros(slots.shape)
        self.squares = 0.0
        self.level = level
        self.is_per_drop = False

    def add(self, starts: Ints, slots: Ints, values: Floats, weights: Floats | None = None) -> None:
        """Add `values`, which fall into `slots[i]` from `starts[i]` on. A NaN does not count."""
        if not values.size:
            return
        values = values.ravel()
        sums = np.add.reduceat(values, starts)
        if weights is None and not np.isnan(sums).any():
            totals = np.diff(starts, append=values.size).astype(float)
        else:
            missing = np.isnan(values if weights is None else values + weights.ravel())
            values = np.where(missing, 0.0, values)
            sums = np.add.reduceat(values, starts)
            kept = ~missing if weights is None else np.where(missing, 0.0, weights.ravel())
            totals = np.add.reduceat(kept, starts, dtype=float)
        np.add.at(self.sums.ravel(), slots, sums)
        np.add.at(self.weights.ravel(), slots, totals)
        self.squares += float(np.einsum("i,i", values, values))

    @property
    def count(self) -> float:
        """The sum of the weights: the blocks, packets or bits that count."""
        return float(self.weights.sum())

    @property
    def mean(self) -> float:
        """The estimate, or NaN if nothing counts."""
        return float(self.sums.sum()) / self.count if self.count else math.nan

    @property
    def is_on_off(self) -> bool:
        """Whether each value was either 0 or `level`."""
        return self.level > 0 and math.isclose(self.squares, self.level * float(self.sums.sum()), rel_tol=1e-9)

    def in_parts(self, parts: int) -> tuple[Floats, Floats]:
        """The sums and the weights of 1, 2, 4 or 8 equal parts of each replication, as (replications, parts)."""
        shape = (len(self.sums), parts, -1)
        return self.sums.reshape(shape).sum(axis=-1), self.weights.reshape(shape).sum(axis=-1)

    def means_in_parts(self, parts: int) -> Floats:
        """The means of those parts, which are NaN where nothing counts."""
        sums, weights = self.in_parts(parts)
        return np.asarray(sums / np.where(weights > 0, weights, np.nan))

    def spread(self) -> Spread:
        """The uncertainty of the mean, from the scatter of the batches."""
        count, estimate = self.count, self.mean
        if not math.isfinite(estimate):
            return Spread(estimate, math.inf, batches=1, inflation=math.inf)
        residuals = self.sums - estimate * self.weights
        varies = np.square(residuals).sum() > 1e-18 * np.square(self.sums).sum()  # by more than rounding errors

        each = self.slots.batches_each
        if each > 1 and varies and _are_correlated(residuals, each):
            # Replications are independent whatever happens within them.
            each = 1 if self.slots.replications > 1 else min(each, 4)
        has_values = self.weights.reshape(len(residuals) * each, -1).any(axis=-1)
        if (batches := int(np.count_nonzero(has_values))) < 2:
            return Spread(estimate, math.inf, batches, inflation=math.inf)

        errors = residuals.reshape(len(residuals) * each, -1).sum(axis=-1)
        sum_of_squares = float(np.square(errors).sum())
        variance = sum_of_squares * batches / (batches - 1) / count**2
        if self.slots.was_stopped:
            variance *= STOPPING_ALLOWANCE
        if self.slots.has_long_memory:
            variance *= _jakes_allowance(each)
        per_block = self.squares / count - estimate**2
        inflation = variance * count / per_block if varies and per_block > 1e-12 * estimate**2 else 1.0
        skewness = 0.0
        if varies and sum_of_squares and batches > 2:
            standardised = errors / math.sqrt(sum_of_squares / (batches - 1))
            skewness = float(np.sum(standardised**3)) * batches / ((batches - 1) * (batches - 2))
        return Spread(estimate, math.sqrt(variance), batches, inflation, skewness)


def _are_correlated(residuals: Floats, batches_each: int) -> bool:
    """Whether neighbouring eighths of a batch are too much alike for the batches to be independent."""
    eighths = residuals.reshape(len(residuals), batches_each * SLOTS_PER_BATCH, -1).sum(axis=-1)
    return bool((eighths[:, 1:] * eighths[:, :-1]).sum() > MAX_SLOT_CORRELATION * np.square(eighths).sum())


def _jakes_allowance(batches: int) -> float:
    """The most by which `batches` batches of one replication understate the variance under Jakes fading.

    The power's autocorrelation J0² decays only as 1/lag, so distant batches are still slightly correlated: the
    variance of a sum over c Doppler periods goes as c ln(33 c). The variance is raised by up to 57% to allow for
    that. Measured traces get the same allowance.
    """
    return math.log(33 * MEMORIES_PER_BATCH * batches) / math.log(33 * MEMORIES_PER_BATCH)
