"""Checks of the single values in a schedule. Where a stack of `blocks` is planned, each may have a leading axis."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from wplink._arrays import COMPLEX, Complex
from wplink.physics.elementwise import Values
from wplink.physics.sinr import power_of


class PlanError(Exception):
    """A policy failed, or asked for the impossible."""


def as_flag(name: str, value: Any, blocks: int | None = None) -> Values:
    """The value as a bool."""
    if isinstance(value, (int, np.bool_)):
        return bool(value)
    if isinstance(value, np.ndarray) and not value.ndim:
        return as_flag(name, value.item())
    if not _is_stack(value, blocks, kinds="biu"):
        raise PlanError(f"{name} is {value!r}; it must be True or False")
    return value.astype(bool)


def as_number(name: str, value: Any, limit: Values = math.inf, blocks: int | None = None) -> Values:
    """The value as a finite float from 0 to `limit`, which it may pass by rounding."""
    if blocks is None and type(value) is float and 0.0 <= value < limit:
        return value
    if blocks is not None and (isinstance(limit, np.ndarray) or _is_stack(value, blocks, kinds="biuf")):
        values = np.asarray(value, float)
        if not ((values >= 0) & (values <= limit + 1e-12) & np.isfinite(values)).all():
            raise PlanError(f"{name} is out of range in some block")
        return np.minimum(values, limit)
    if not isinstance(value, (float, int, np.floating, np.integer)):
        if isinstance(value, np.ndarray) and not value.ndim:  # as `np.where` gives for one block
            return as_number(name, value.item(), limit)
        raise PlanError(f"{name} is {value!r}; it must be a real number")
    number = float(value)
    if not (0.0 <= number <= limit + 1e-12 and math.isfinite(number)):
        allowed = f"from 0 to {limit:g}" if limit < math.inf else "finite and at least 0"
        raise PlanError(f"{name} is {number:g}; it must be {allowed}")
    return number if number < limit else limit


def as_weights(name: str, value: Any, lengths: tuple[int, ...], blocks: int | None = None) -> tuple[Complex, Values]:
    """The value as complex antenna weights of one of these lengths, and their squared norm."""
    try:
        weights = np.asarray(value, COMPLEX, "C")
    except (TypeError, ValueError):
        raise PlanError(f"{name} is not an array of numbers") from None
    if weights.ndim == 1 and len(weights) in lengths:
        return weights, power_of(weights)
    if weights.ndim == 2 and len(weights) == blocks and weights.shape[1] in lengths:
        parts = weights.view(float)
        return weights, np.einsum("ki,ki->k", parts, parts)
    allowed = " or ".join(f"({length},)" for length in dict.fromkeys(lengths))
    raise PlanError(f"{name} has the shape {weights.shape}; it must be {allowed}")


def _is_stack(value: Any, blocks: int | None, kinds: str) -> bool:
    return isinstance(value, np.ndarray) and value.shape == (blocks,) and value.dtype.kind in kinds
