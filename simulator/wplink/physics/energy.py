"""A block's energy balance. Times are shares of the block, and energies are per second of it."""

from __future__ import annotations

from wplink._jit import formula


@formula
def harvest_time(time: float, harvest_w: float, draw_w: float, costs_w: float) -> float:
    """The α for which α·harvest = (time − α)·draw + costs."""
    alpha = (time * draw_w + costs_w) / (harvest_w + draw_w)
    return alpha if alpha < time else time


@formula
def affordable_power(energy: float, sending_time: float, circuit_w: float) -> float:
    """The transmit power that uses up `energy`. An MS that cannot run its circuit stays silent."""
    power_w = energy / sending_time - circuit_w
    return power_w if power_w > 0 else 0.0
