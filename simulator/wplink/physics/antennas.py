"""Gains of the paper's two-antenna MS: the first antenna receives, and the second sends."""

from __future__ import annotations

from wplink._arrays import Complex
from wplink._jit import kernel
from wplink.physics.sinr import gram, largest_eigenvalue, power_of


def matched_gain(channel: Complex, transmit: int) -> float:
    """The watts that the receive antenna gets of one watt of MRT."""
    return power_of(channel[0, :transmit])


@kernel
def quiet_uplink_gain(channel: Complex, first: int, noise_w: float, combining: bool) -> float:
    """The SINR per watt while the BS is silent, and receives on its antennas from `first` on."""
    if not combining:
        return power_of(channel[1, first:]) / noise_w
    upper, lower, cross = gram(channel[:, first:])
    return largest_eigenvalue(upper, lower, cross) / noise_w
