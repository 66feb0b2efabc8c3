r"""Half duplex, in closed form: without self-interference, each direction takes its channel's top singular vectors.

The best half-duplex block sends the uplink at its peak rate :math:`R_\max`, harvest included, for the share
:math:`R/R_\max` of the time, and leaves the rest to the downlink:

.. math:: R_\text{down} = (1 - R/R_\max) \log_2(1 + \mathrm{SNR}_\text{down}).

No uplink phase delivers more bits in a given time than the peak, so this is the optimum.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wplink._arrays import Complex
from wplink.optimize.arrays._channels import KnownChannels
from wplink.optimize.arrays._reduction import reduced
from wplink.optimize.common._beams import matched_beam
from wplink.optimize.common._energy import energy_beam
from wplink.optimize.common._setting import Mode, Setting, Solution
from wplink.optimize.common._time_split import best_effort, peak_ratio
from wplink.optimize.phased import Mix
from wplink.physics.sinr import power_of, rate


class OneWay(NamedTuple):
    """The best of each direction while the other is silent. The SNRs are after the margin.

    Attributes:
        beam: The BS's, at full power. It has N_t weights, or N if both ends use all their antennas.
        downlink_snr: At most `max_sinr`.
        uplink_gain: The uplink's SNR for each watt of the MS.
        ms_beam: The MS's unit-norm beam (M_t). It is None if M_t = 1, or if the MS uses all its antennas.
    """

    beam: Complex
    downlink_snr: float
    uplink_gain: float
    ms_beam: Complex | None


def one_way(channels: KnownChannels, setting: Setting, all_antennas: bool) -> OneWay:
    """The two directions on the full-duplex radios, or with `all_antennas` of both ends in each."""
    if all_antennas:
        beam, signal_w = energy_beam(channels.channel, setting.power_w)
        uplink_gain, ms_beam = signal_w / setting.power_w, None
    else:
        (channel, _, ms_beam), transmit = reduced(channels, full_duplex=False), channels.bs_loop.shape[1]
        beam = matched_beam(channel, transmit, setting.power_w)
        signal_w, uplink_gain = setting.power_w * power_of(channel[0, :transmit]), power_of(channel[1, transmit:])
    downlink_snr = min(signal_w / (setting.ms_noise_w * setting.margin), setting.max_sinr)
    return OneWay(beam, downlink_snr, uplink_gain / (setting.bs_noise_w * setting.margin), ms_beam)


def half_duplex(channels: KnownChannels, setting: Setting, all_antennas: bool) -> Solution:
    """The paper's HD-AC with `all_antennas`, or else its HD-RFC.

    Each direction has half of the data time, so the caller doubles the target.
    """
    link = one_way(channels, setting, all_antennas)
    feasible, ratio = best_effort(setting.supply_w * link.uplink_gain, setting.target, setting.max_sinr)
    return Solution(feasible, ratio, link.beam, link.downlink_snr, link.ms_beam)


class HalfDuplexEnvelope:
    """One block's best mixes of the uplink alone and the downlink alone. It has the methods of `phased.Envelope`."""

    def __init__(self, link: OneWay, setting: Setting, time: float, sending_time: float) -> None:
        self.link, self.setting, self.time, self.sending_time = link, setting, time, sending_time

    def clear_snr(self) -> float:
        """The paper's b̃, from which the highest uplink rate follows."""
        return self.setting.supply_w * self.link.uplink_gain

    def alone(self, feasible: bool = True) -> Mix:
        """The downlink alone."""
        return Mix(feasible, [(self.time, Mode(self.link.beam, 0.0, 0.0, self.link.downlink_snr))])

    def for_target(self, target: float) -> Mix:
        """The highest downlink rate with that uplink rate, or else the highest uplink rate."""
        if target <= 0 or (peak := self._peak()) is None:
            return self.alone(target <= 0)
        share, mode = peak
        part = target / rate(share, mode.uplink_sinr)
        if part >= 1:
            return Mix(part <= 1 + 1e-12, [peak])
        return Mix(True, [(part * share, mode), ((1 - part) * self.time, self.alone().parts[0][1])])

    def for_weight(self, weight: float) -> Mix:
        """The highest downlink + weight × uplink, which one of the two directions reaches by itself."""
        alone, peak = self.alone(), self._peak()
        if peak is None:
            return alone
        sending = Mix(True, [peak])
        return sending if weight * sending.uplink_rate > alone.downlink_rate else alone

    def _peak(self) -> tuple[float, Mode] | None:
        """The share and the mode of the highest uplink rate, or None if the MS cannot send."""
        snr = self.clear_snr()
        if self.sending_time == 0 or (ratio := peak_ratio(snr)) == 0:
            return None
        ratio = min(ratio, self.setting.max_sinr / snr)
        mode = Mode(np.zeros_like(self.link.beam), ratio * self.setting.supply_w, ratio * snr, 0.0, self.link.ms_beam)
        return self.sending_time / (1 + ratio), mode


def half_duplex_envelope(
    channels: KnownChannels, setting: Setting, time: float, sending_time: float, all_antennas: bool
) -> HalfDuplexEnvelope:
    """The best half-duplex blocks. `time` and `sending_time` are as for `phased.Envelope`."""
    return HalfDuplexEnvelope(one_way(channels, setting, all_antennas), setting, time, sending_time)
