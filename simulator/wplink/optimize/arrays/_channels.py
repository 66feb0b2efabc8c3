"""One block's channels, for any number of antennas at either end."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wplink._arrays import Complex
from wplink._jit import kernel
from wplink.optimize.common._setting import Setting
from wplink.physics.sinr import leak
from wplink.physics.sinr import uplink_gain as mmse_gain

_FIRST_ANTENNA = np.ones(1, np.complex128)  # the MS's beam where none is given


class KnownChannels(NamedTuple):
    """The link and the two self-interference channels. The loops' shapes say which antennas send and receive.

    The MS receives on its first M_r antennas and sends from its last M_t. The BS sends from its first N_t antennas and
    receives on its last N_r. An end with one antenna uses it for both, and has a 1 × 1 loop that is never used.

    Attributes:
        channel: H (M × N), with the path loss.
        bs_loop: H_B (N_r × N_t).
        ms_loop: G (M_r × M_t).
        ms_loop_variance: The variance of the unknown part of each entry of G. Of a 1 × 1 loop only the power gain
            matters, so all of it may be given here.
    """

    channel: Complex
    bs_loop: Complex
    ms_loop: Complex
    ms_loop_variance: float = 0.0

    @property
    def downlink(self) -> Complex:
        """From the BS's transmit antennas to the MS's receive antennas (M_r × N_t), as a new array."""
        return self.channel[: len(self.ms_loop), : self.bs_loop.shape[1]].copy()

    @property
    def uplink(self) -> Complex:
        """From the MS's transmit antennas to the BS's receive antennas (M_t × N_r), as a new array."""
        return self.channel[-self.ms_loop.shape[1] :, -len(self.bs_loop) :].copy()

    @property
    def has_papers_shape(self) -> bool:
        """Whether the MS has two antennas and the BS at least two, so that the solvers of `full_csi` apply."""
        rows, columns = self.channel.shape
        return bool(rows == 2 and columns > 1)

    @property
    def full_duplex(self) -> bool:
        """Whether both ends have the antennas to send and receive at once."""
        return 1 not in self.channel.shape

    @property
    def unavoidable_loop_gain(self) -> float:
        """The part of the MS's loop gain that no null removes.

        A transmit null is only as deep as the loop is known. A receive null is formed on the true loop.
        """
        return self.ms_loop_variance if len(self.ms_loop) == 1 else 0.0

    def downlink_sinr(self, setting: Setting, beam: Complex, ms_beam: Complex | None, ms_power_w: float) -> float:
        """What the MS's MMSE combiner achieves in full duplex, after the margin and at most `max_sinr`."""
        noise_w = setting.ms_noise_w + ms_power_w * self.unavoidable_loop_gain
        ms_beam = _FIRST_ANTENNA if ms_beam is None else ms_beam
        sinr = _downlink_sinr(self.channel, self.ms_loop, beam, ms_beam, ms_power_w, noise_w)
        return min(sinr / setting.margin, setting.max_sinr)

    def uplink_gain(self, setting: Setting, beam: Complex, ms_beam: Complex | None) -> float:
        """The SINR of the BS's MMSE combiner in full duplex, for each watt of the MS and after the margin."""
        senders, ms_beam = self.ms_loop.shape[1], _FIRST_ANTENNA if ms_beam is None else ms_beam
        return _uplink_gain(self.channel, self.bs_loop, beam, ms_beam, senders, setting.bs_noise_w) / setting.margin

    def uplink_sinr(self, setting: Setting, beam: Complex, ms_beam: Complex | None, ms_power_w: float) -> float:
        """The same at that power of the MS, and at most `max_sinr`."""
        return min(ms_power_w * self.uplink_gain(setting, beam, ms_beam), setting.max_sinr)


@kernel
def _downlink_sinr(
    channel: Complex, ms_loop: Complex, beam: Complex, ms_beam: Complex, ms_power_w: float, noise_w: float
) -> float:
    interference = leak(ms_loop, ms_beam)
    for antenna in range(len(interference)):
        interference[antenna] *= math.sqrt(ms_power_w)
    return mmse_gain(leak(channel[: len(ms_loop)], beam), interference, noise_w)


@kernel
def _uplink_gain(
    channel: Complex, bs_loop: Complex, beam: Complex, ms_beam: Complex, senders: int, noise_w: float
) -> float:
    heard = np.zeros(len(bs_loop), np.complex128)
    first_sender, first_listener = len(channel) - senders, channel.shape[1] - len(heard)
    for row in range(len(ms_beam)):
        for antenna in range(len(heard)):
            heard[antenna] += ms_beam[row] * channel[first_sender + row, first_listener + antenna]
    return mmse_gain(heard, leak(bs_loop, beam), noise_w)
