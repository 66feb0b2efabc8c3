"""Whether a codeword is decoded: Shannon's limit or the normal approximation, over one round or several.

What a receiver heard is a list of pieces, each a share of a block with its SINR. Rates are bits per channel use,
averaged over one block. Shares, SINRs and rates may be arrays with an entry for each block of a stack, except where a
method searches for a root (`needed`, `time_needed`) or overlays the rounds of Chase combining.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Literal, NamedTuple

from wplink.physics.elementwise import Values, erfc, log2, maximum, minimum, ratio, sqrt, where
from wplink.physics.sinr import LN2, OUTAGE_SLACK, rate, required_sinr

Piece = tuple[Values, Values]
Pieces = Sequence[Piece]

_FEW_BITS = 64  # above twice the term ½·log2 n, for any n that a scenario allows


class Codeword(NamedTuple):
    """One that HARQ has sent and not yet decoded."""

    rate: float
    round: int  # the one that comes next
    heard: Pieces  # its rounds so far, combined


def tail_quantile(probability: float) -> float:
    """Q⁻¹: the value that a standard normal variable exceeds with this probability."""
    return -NormalDist().inv_cdf(max(probability, 1e-300))


def equivalent_sinr(pieces: Pieces) -> Values:
    """The constant SINR that would give the pieces' Shannon rate in the same time, or 0 if they take no time.

    >>> round(equivalent_sinr([(0.25, 0.0), (0.25, 15.0)]), 9)
    3.0
    """
    if len(pieces) == 1:
        return pieces[0][1]
    total = time = 0.0
    for share, sinr in pieces:
        total = total + rate(share, sinr)
        time = time + share
    return required_sinr(1.0, ratio(total, time))


@dataclass(frozen=True)
class Code:
    """The link's coding. The defaults are Shannon's limit, without HARQ.

    A code works at the SINR y = min(SINR/`gap`, `max_sinr`). With `block_error`, k bits over nᵢ channel uses
    fail with the probability Q((Σ nᵢ·ln(1 + yᵢ) − k·ln 2 + ½·ln Σ nᵢ) / √(Σ nᵢ·(1 − (1 + yᵢ)⁻²))). This is the
    normal approximation of Polyanskiy, Poor and Verdú.

    >>> Code().carried([(0.5, 15.0)])
    2.0
    >>> round(Code(uses=200, block_error=0.01).carried([(0.5, 15.0)]), 2)
    1.85
    """

    uses: float = 1000.0  # in a whole block
    block_error: float = 0.0  # what plans aim at; 0 is for endless codewords
    gap: float = 1.0
    max_sinr: float = math.inf
    harq: Literal["none", "chase", "incremental"] = "none"
    rounds: int = 1

    @cached_property
    def ideal(self) -> bool:
        """Whether a round carries exactly Σ share·log2(1 + SINR)."""
        return self.block_error == 0 and self.gap == 1 and self.max_sinr == math.inf

    @cached_property
    def caution(self) -> float:
        """How many standard deviations a plan stays below the mean information."""
        return tail_quantile(self.block_error) if self.block_error else 0.0

    def capacity(self, pieces: Pieces) -> Values:
        """The rate that an endless codeword would carry."""
        total = 0.0
        for share, sinr in pieces:
            total = total + rate(share, sinr if self.ideal else self._useful(sinr))
        return total

    def _useful(self, sinr: Values) -> Values:
        return minimum(sinr / self.gap, self.max_sinr)

    def information(self, pieces: Pieces) -> tuple[Values, Values]:
        """The mean and the standard deviation of the highest rate that is decoded."""
        mean = self.capacity(pieces)
        if not self.block_error:
            return mean, 0.0
        time = dispersion = 0.0
        for share, sinr in pieces:
            useful = self._useful(sinr)
            time = time + share
            dispersion = dispersion + share * (useful / (1 + useful)) * ((2 + useful) / (1 + useful))
        return mean + (mean > 0) * self._bonus(time), sqrt(dispersion / self.uses) / LN2

    def _bonus(self, time: Values) -> Values:
        """The term ½·log2 n of the normal approximation, as a rate."""
        return log2(maximum(time * self.uses, 1.0)) / (2 * self.uses)

    def decodes(self, pieces: Pieces, wanted: Values, luck: Values) -> Values:
        """Whether a codeword of the `wanted` rate is decoded. `luck` is its standard normal draw."""
        if not self.block_error:
            return self.capacity(pieces) >= wanted * OUTAGE_SLACK
        mean, deviation = self.information(pieces)
        return mean + luck * deviation >= wanted * OUTAGE_SLACK

    def combined(self, pieces: Pieces, pending: Codeword | None) -> Pieces:
        """What the receiver holds after one more round."""
        if pending is None:
            return pieces
        return _overlaid(pending.heard, pieces) if self.harq == "chase" else [*pending.heard, *pieces]

    def error_probability(self, pieces: Pieces, wanted: Values, pending: Codeword | None = None) -> Values:
        """The probability that this round leaves the codeword undecoded, given that the earlier ones did."""
        mean, deviation = self.information(self.combined(pieces, pending))
        certain = 1.0 * (mean < wanted * OUTAGE_SLACK)
        if not self.block_error:
            return certain
        error = erfc(ratio(mean - wanted, deviation) / math.sqrt(2)) / 2
        if pending is not None:
            error = minimum(error / max(self.error_probability(pending.heard, wanted), 1e-300), 1.0)
        return where(deviation == 0, certain, error)

    def carried(self, pieces: Pieces, pending: Codeword | None = None) -> Values:
        """The highest rate that this round decodes, with an error of at most `block_error`."""
        heard, caution = self.combined(pieces, pending), self.caution
        if not self.block_error:
            return self.capacity(heard)
        mean, deviation = self.information(heard)
        # The term ½·ln n would carry a few bits on no signal at all.
        mean = where(mean * self.uses < _FEW_BITS, minimum(mean, 2 * self.capacity(heard)), mean)
        if pending is not None:
            caution = tail_quantile(self.block_error * self.error_probability(pending.heard, pending.rate))
        return maximum(mean - caution * deviation, 0.0)

    def missing(self, pending: Codeword) -> float:
        """The rate that the rounds so far fall short by."""
        return max(pending.rate - float(self.carried((), pending)), 0.0)

    def needed(self, wanted: float, share: float, pending: Codeword | None = None) -> float:
        """The inverse of `carried`: the share·log2(1 + SINR/gap) that a round of that length needs.

        It ignores `max_sinr` in that round, so that a solver can still lengthen it.
        """
        if wanted <= 0 or share <= 0:
            return wanted
        if pending is not None:
            return self._still_needed(wanted, share, pending)
        if not self.block_error:
            return wanted
        base, spread = wanted - float(self._bonus(share)), self.caution * math.sqrt(share / self.uses) / LN2
        target = base + spread
        for _ in range(100):  # from above, where the dispersion is 1
            target, before = base + spread * math.sqrt(-math.expm1(-2 * LN2 * max(target, 0.0) / share)), target
            if abs(before - target) < 1e-10 * wanted:
                break
        return max(target, 1e-3 * wanted)  # the approximation would carry a few bits on no signal at all

    def time_needed(self, wanted: float, sinr: float, pending: Codeword | None = None) -> float:
        """The share of a block for which that SINR must last to carry `wanted`. Above 1, it is only a rough guide."""
        speed, missing = float(self.capacity([(1.0, sinr)])), wanted if pending is None else self.missing(pending)
        if speed == 0 or wanted <= 0:
            return math.inf if wanted > 0 else 0.0
        least = 1 / self.uses if self.block_error or pending else 0.0
        if not self.block_error and (pending is None or self.harq == "incremental"):
            return max(missing / speed, least)

        def surplus(share: float) -> float:
            return float(self.carried([(share, sinr)], pending)) - wanted

        if (most := surplus(1.0)) <= 0:
            return 1 - most / speed
        return least if surplus(least) >= 0 else _root(surplus, least, 1.0)

    def _still_needed(self, wanted: float, share: float, pending: Codeword) -> float:
        if self.harq == "incremental" and not self.block_error:
            return self.missing(pending)

        def surplus(target: float) -> float:
            return float(self.carried([(share, self.gap * required_sinr(share, target))], pending)) - wanted

        low, high = 1e-9 * wanted, 2 * self.needed(wanted, share)
        if surplus(high) <= 0:  # only a longer round can do it
            return self.needed(wanted, share)
        return low if surplus(low) >= 0 else _root(surplus, low, high)


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(function, low, high, xtol=1e-13 * high, rtol=1e-12))


def _overlaid(first: Pieces, second: Pieces) -> list[Piece]:
    """Chase combining. Every round starts at the codeword's first symbol, and SINRs add where rounds overlap."""
    longer, shorter, pieces = list(first)[::-1], list(second)[::-1], []
    while longer and shorter:
        if longer[-1][0] < shorter[-1][0]:
            longer, shorter = shorter, longer
        (length, one), (share, other) = longer.pop(), shorter.pop()
        pieces.append((share, one + other))
        if length > share:
            longer.append((length - share, one))
    return pieces + longer[::-1] + shorter[::-1]
