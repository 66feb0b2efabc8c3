"""Rectifiers: RF power at one antenna in, DC power out, both in watts, for a float or an array."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wplink._arrays import Real


@dataclass(frozen=True, kw_only=True)
class Rectifier:
    """Gives nothing below `sensitivity_w`, and never more than it takes in."""

    sensitivity_w: float = 0.0

    def __call__(self, power_w: Any) -> Any:
        return np.minimum(self.curve(power_w), power_w) * (power_w >= self.sensitivity_w)

    def curve(self, power_w: Any) -> Any:
        """The output in watts, before the sensitivity and the limit of 100% are applied."""
        raise NotImplementedError

    def harvest(self, *antennas_w: Any) -> Any:
        """The DC watts from the RF watts at each MS antenna. Each has its own rectifier, and the outputs add."""
        return sum(map(self, antennas_w))

    @cached_property
    def proportional(self) -> bool:
        """Whether the output is a fixed share of the input, so that only the total received power matters."""
        return False

    @property
    def threshold_w(self) -> float:
        """The input below which nothing comes out."""
        return self.sensitivity_w


@dataclass(frozen=True)
class LinearRectifier(Rectifier):
    """The paper's rectifier, whose output is η·P.

    >>> LinearRectifier(0.5).harvest(2.0, 4.0)
    3.0
    """

    efficiency: float

    def __call__(self, power_w: Any) -> Any:
        output_w = self.efficiency * power_w
        return output_w * (power_w >= self.sensitivity_w) if self.sensitivity_w else output_w

    def harvest(self, *antennas_w: Any) -> Any:
        return super().harvest(*antennas_w) if self.sensitivity_w else self.efficiency * sum(antennas_w)

    @cached_property
    def proportional(self) -> bool:
        return self.sensitivity_w == 0


@dataclass(frozen=True)
class LogisticRectifier(Rectifier):
    """M·(1 − exp(−aP))/(1 + exp(−a(P − b))): a logistic curve, shifted and scaled to run from 0 to M."""

    saturation_w: float
    steepness_per_w: float
    midpoint_w: float

    def curve(self, power_w: Any) -> Any:
        exponent = np.minimum(self.steepness_per_w * (self.midpoint_w - power_w), 700)
        return -self.saturation_w * np.expm1(-self.steepness_per_w * power_w) / (1 + np.exp(exponent))

    def peak_efficiency(self) -> float:
        """The largest share of the input that the bare curve gives out. It exceeds 1 only below M."""
        powers = self.saturation_w * np.geomspace(1e-12, 1, 20_000)
        return float(np.max(self.curve(powers) / powers))


@dataclass(frozen=True, eq=False)
class TableRectifier(Rectifier):
    """Measured efficiencies, interpolated in dBm. Nothing comes out below the table, and no more above it."""

    inputs_w: Real
    efficiencies: Real

    def curve(self, power_w: Any) -> Any:
        held = np.minimum(power_w, self.inputs_w[-1])
        level = np.log(np.maximum(held, self.inputs_w[0] / 2))
        return held * np.interp(level, np.log(self.inputs_w), self.efficiencies, left=0)

    @property
    def threshold_w(self) -> float:
        first_working = int(np.argmax(self.efficiencies > 0))
        return max(self.sensitivity_w, float(self.inputs_w[max(first_working - 1, 0)]))
