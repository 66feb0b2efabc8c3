"""Functions that take a float or an array alike, so that one formula serves one block and a stack of blocks.

NumPy's own functions take floats too, but they are ten times slower on them than Python's, and return NumPy scalars.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload
from scipy import special

Values = Any
"""A number for one block, or an array with an entry for each block of a stack."""


def where(condition: Values, if_true: Values, if_false: Values) -> Values:
    """Choose between two values, block by block."""
    if type(condition) is np.ndarray:
        return np.where(condition, if_true, if_false)
    return if_true if condition else if_false


def anywhere(condition: Values) -> bool:
    """Whether the condition holds in at least one block."""
    return bool(condition.any() if type(condition) is np.ndarray else condition)


def minimum(first: Values, second: Values) -> Values:
    """The smaller value, block by block."""
    smaller = second < first
    return np.minimum(first, second) if type(smaller) is np.ndarray else second if smaller else first


@overload(minimum, strict=False)
def _minimum_in_kernels(first: Values, second: Values) -> Callable[[Values, Values], Values]:
    return lambda first, second: min(first, second)


def maximum(first: Values, second: Values) -> Values:
    """The larger value, block by block."""
    larger = second > first
    return np.maximum(first, second) if type(larger) is np.ndarray else second if larger else first


@overload(maximum, strict=False)
def _maximum_in_kernels(first: Values, second: Values) -> Callable[[Values, Values], Values]:
    return lambda first, second: max(first, second)


def ratio(numerator: Values, denominator: Values) -> Values:
    """The quotient, or 0 where the denominator is 0."""
    return numerator / where(denominator == 0, math.inf, denominator)


def _either(for_float: Callable[[float], float], for_array: Callable[[Any], Any]) -> Callable[[Values], Values]:
    def function(values: Values) -> Values:
        return for_array(values) if type(values) is np.ndarray else for_float(values)

    @overload(function, strict=False)
    def in_kernels(values: Values) -> Callable[[Values], Values]:
        return lambda values: for_float(values)

    return function


log1p = _either(math.log1p, np.log1p)
log2 = _either(math.log2, np.log2)
expm1 = _either(math.expm1, np.expm1)
sqrt = _either(math.sqrt, np.sqrt)
erfc = _either(math.erfc, special.erfc)
