"""One block with known channels, as a user poses it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wplink._arrays import Complex, frozen
from wplink.errors import InputError
from wplink.optimize.arrays import KnownChannels
from wplink.optimize.common._checks import Radios, matrix, number
from wplink.optimize.common._energy import energy_beam
from wplink.optimize.common._setting import Setting


@dataclass(frozen=True, eq=False)
class Problem(Radios):
    """One block with known channels, between a BS with N antennas and an MS with M.

    The BS sends from its first N_t antennas and receives on the other N_r. The MS receives on its first M_r and sends
    from the other M_t. The loops' shapes give these numbers. An end with one antenna uses it in both directions, but
    not at once, so it has no loop. All but the first two arguments are given by keyword.

    Args:
        channel: H (M × N), with the path loss. It is reciprocal.
        bs_loop: H_B (N_r × N_t), the BS's self-interference channel. Leave it out if N = 1.
        ms_loop_gain: The power gain of the MS's self-interference channel, if M = 2.
        ms_loop: G (M_r × M_t), the MS's self-interference channel, in place of `ms_loop_gain`. Leave both out if M = 1.
        power_w: The BS's power, in watts. The defaults of this and the rest are the paper's.
        energy_power_w: Its power during the harvest, if that differs.
        bs_noise_w, ms_noise_w: The noise power at each receive antenna, in watts.
        efficiency: The share of the received power that the MS harvests.

    Examples:
        >>> channel = 0.03 * np.array([[1, 1j, 0.5], [0.5, 1, 1j], [1j, 0.5, 1]])
        >>> problem = Problem(channel, bs_loop=[[1, 0.5]], ms_loop=[[1], [1j]])
        >>> problem.channel.shape
        (3, 3)
    """

    channel: ArrayLike
    bs_loop: ArrayLike | None = None
    ms_loop_gain: float | None = field(default=None, kw_only=True)
    ms_loop: ArrayLike | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self._channels

    @cached_property
    def _channels(self) -> KnownChannels:
        channel = matrix("channel", self.channel)
        bs_loop = self._checked_bs_loop(channel)
        return KnownChannels(channel, bs_loop, self._checked_ms_loop(channel))

    def _checked_bs_loop(self, channel: Complex) -> Complex:
        antennas = channel.shape[1]
        if self.bs_loop is None and antennas > 1:
            raise InputError(f"bs_loop is missing; a BS with {antennas} antennas needs an N_r × N_t matrix")
        loop = matrix("bs_loop", [[0]] if self.bs_loop is None else self.bs_loop)
        if sum(loop.shape) != max(antennas, 2):
            rows = 2 if self.ms_loop_gain is not None else "M"
            raise InputError(
                f"channel has the shape {channel.shape}; with a bs_loop of N_r × N_t = {loop.shape} "
                f"it must be ({rows}, {sum(loop.shape)})"
            )
        return loop

    def _checked_ms_loop(self, channel: Complex) -> Complex:
        antennas = len(channel)
        if self.ms_loop is not None and self.ms_loop_gain is not None:
            raise InputError("give one of ms_loop and ms_loop_gain")
        if self.ms_loop is None:
            if antennas > 2:
                raise InputError(
                    f"channel has the shape {channel.shape}; an MS with {antennas} antennas needs ms_loop, "
                    "an M_r × M_t matrix, as ms_loop_gain is for two"
                )
            if antennas == 2 and self.ms_loop_gain is None:
                raise InputError("give ms_loop_gain or ms_loop, as the MS has two antennas")
            return frozen([[np.sqrt(number("ms_loop_gain", 0.0 if self.ms_loop_gain is None else self.ms_loop_gain))]])
        loop = matrix("ms_loop", self.ms_loop)
        if sum(loop.shape) != max(antennas, 2):
            raise InputError(
                f"channel has the shape {channel.shape}; with an ms_loop of M_r × M_t = {loop.shape} "
                f"it must be ({sum(loop.shape)}, {channel.shape[1]})"
            )
        return loop

    def _harvest(self) -> tuple[Complex, float]:
        """The energy beam, and the watts that the MS harvests from it."""
        beam, received_w = energy_beam(self._channels.channel, float(self._energy_power_w))
        return beam, self.efficiency * received_w

    def _setting(self, supply_w: float, target: float) -> Setting:
        loop_gain = abs(self._channels.ms_loop[0, 0]) ** 2 if self.ms_loop_gain is None else self.ms_loop_gain
        return self._setting_with(loop_gain, supply_w, target)


def checked_target(uplink_rate: object) -> float:
    """The uplink's target. One below 1e-100 counts as 0, since the solvers' 1/α would overflow on the way to it."""
    target = number("uplink_rate", uplink_rate)
    return target if target >= 1e-100 else 0.0


def target_and_weight(uplink_rate: float | None, uplink_weight: float | None) -> tuple[float, float | None]:
    """The checked target and weight, of which just one must be given."""
    if (uplink_rate is None) == (uplink_weight is None):
        raise InputError("give one of uplink_rate and uplink_weight")
    if uplink_weight is None:
        return checked_target(uplink_rate), None
    return 0.0, number("uplink_weight", uplink_weight, 0, 1e6)
