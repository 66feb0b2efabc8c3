"""Checks of the arguments that reach the solvers from outside."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real as RealNumber

import numpy as np
from numpy.typing import ArrayLike

from wplink._arrays import Complex, frozen
from wplink.errors import InputError
from wplink.optimize.common._setting import Setting


def number(name: str, value: object, low: float = 0.0, high: float = math.inf, *, strict: bool = False) -> float:
    """A finite number from `low` to `high`, or strictly between them."""
    result = float(value) if isinstance(value, RealNumber) else math.nan
    if not math.isfinite(result) or not (low < result < high if strict else low <= result <= high):
        limits = f"({low:g}, {high:g})" if strict else f"[{low:g}, {high:g}]"
        raise InputError(f"{name} is {value!r}; it must be a finite number in {limits}")
    return result


def matrix(name: str, values: ArrayLike) -> Complex:
    """A read-only complex matrix of finite numbers. `name` is the argument's, for the error."""
    try:
        array = frozen(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from None
    if array.ndim != 2 or array.size == 0:
        raise InputError(f"{name} has the shape {array.shape}; it must be a matrix")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity")
    return array


def covariance(name: str, values: ArrayLike, antennas: int) -> Complex:
    """As `matrix`, and also Hermitian, positive semidefinite, and with a row for each of the `antennas`."""
    array = matrix(name, values)
    if array.shape != (antennas, antennas):
        raise InputError(f"{name} has the shape {array.shape}; it must cover the whole array, {antennas} × {antennas}")
    slack = 1e-9 * np.abs(array).max()
    if np.abs(array - array.conj().T).max() > slack or np.linalg.eigvalsh(array)[0] < -slack:
        raise InputError(f"{name} is not Hermitian and positive semidefinite")
    return array


@dataclass(frozen=True, kw_only=True, eq=False)
class Radios:
    """The numbers that both problems share. The defaults are the paper's."""

    power_w: float = 0.01
    energy_power_w: float | None = None
    bs_noise_w: float = 1e-10
    ms_noise_w: float = 1e-10
    efficiency: float = 0.5

    def __post_init__(self) -> None:
        for name in ("power_w", "bs_noise_w", "ms_noise_w"):
            number(name, getattr(self, name), strict=True)
        number("energy_power_w", self._energy_power_w, strict=True)
        number("efficiency", self.efficiency, 0, 1)

    @property
    def _energy_power_w(self) -> float:
        return self.power_w if self.energy_power_w is None else self.energy_power_w

    def _setting_with(self, ms_loop_gain: float, supply_w: float, target: float) -> Setting:
        return Setting(
            power_w=float(self.power_w),
            bs_noise_w=float(self.bs_noise_w),
            ms_noise_w=float(self.ms_noise_w),
            ms_loop_gain=float(ms_loop_gain),
            supply_w=float(supply_w),
            target=target,
        )
