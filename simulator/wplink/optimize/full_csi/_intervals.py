"""Where to look next along the frontier, on which a value can have several peaks.

An interval is dropped when its bound is below the best value so far, or when the bound is tight and the cubic
through the ends' values and slopes has no higher peak.
"""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from wplink._arrays import Real
from wplink._jit import internal

_TIGHT_BITS, _TIGHT_SHARE = 0.1, 0.04
Row = int | np.intp  # a literal 0 would make Numba compile its callee twice


class End(Protocol):
    """An end of an interval: its place t on the frontier, the value there, and that value's derivative by t."""

    @property
    def t(self) -> float: ...
    @property
    def value(self) -> float: ...
    @property
    def slope(self) -> float: ...


@internal(inline=True)
def _cubic_peak(left: End, right: End) -> tuple[float, float]:
    """The share of the way from left to right at which the Hermite cubic peaks, and its value, or −inf."""
    width, rise = right.t - left.t, right.value - left.value
    linear = left.slope * width
    square = 3 * rise - (2 * left.slope + right.slope) * width
    cube = (left.slope + right.slope) * width - 2 * rise
    discriminant = square * square - 3 * cube * linear
    if discriminant > 0:
        root = math.sqrt(discriminant)
        share = linear / (root - square) if square < 0 else -(root + square) / (3 * cube)
        if 0 < share < 1:
            return share, left.value + share * (linear + share * (square + share * cube))
    return 0.5, -math.inf


@internal(inline=True)
def next_share(left: End, right: End, bound: float, best: float, tolerance: float) -> float:
    """Where to split an interval, as a share of its width, or 0 if it cannot beat the `best` value so far."""
    enough = best + tolerance * min(best, 1.0)
    if not bound > enough or right.t - left.t < 1e-11 * right.t:
        return 0.0
    share, peak = _cubic_peak(left, right)
    if bound - max(left.value, right.value) < min(_TIGHT_BITS, _TIGHT_SHARE * best):
        return share if peak > enough else 0.0
    if peak > enough and 0.05 < share < 0.95:
        return share
    return 1 / (1 + math.sqrt((1 + right.t) / (1 + left.t)))  # the geometric middle of 1 + t


@internal(inline=True)
def store(table: Real, row: Row, point: tuple[float, ...]) -> None:
    """Copy the fields of `point` into a row of `table`."""
    for field in range(len(point)):
        table[row, field] = point[field]
