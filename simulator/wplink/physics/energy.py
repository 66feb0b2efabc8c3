"""A block's energy balance. Times are shares of the block, and energies are per second of it."""

from __future__ import annotations

from wplink._jit import formula
from wplink.physics.elementwise import maximum


@formula
def harvest_time(time: float, harvest_w: float, draw_w: float, costs_w: float) -> float:
    """The α for which α·harvest = (time − α)·draw + costs, or all of the `time` if that is too little."""
    alpha = (time * draw_w + costs_w) / (harvest_w + draw_w)
    return alpha if alpha < time else time


@formula
def affordable_power(energy: float, sending_time: float, circuit_w: float) -> float:
    """The transmit power that uses up `energy`. An MS that cannot run its circuit stays silent. It takes arrays too.

    >>> affordable_power(3.0, 0.5, 1.0)
    5.0
    """
    power_w: float = maximum(0.0, energy / sending_time - circuit_w)
    return power_w
