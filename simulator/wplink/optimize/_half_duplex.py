"""The paper's half-duplex baselines with full CSI. The caller doubles the target, as each end has half the time."""

from __future__ import annotations

from wplink._arrays import Complex
from wplink.optimize._beams import energy_beam, matched_beam
from wplink.optimize._full_csi import TARGET, Setting, Solution
from wplink.optimize._time_split import best_effort
from wplink.physics.sinr import data_gains


def link(channel: Complex, bs_loop: Complex, setting: Setting, all_antennas: bool) -> tuple[Complex, float, float]:
    """The downlink beam, the uplink's b̃ and the downlink's SNR."""
    power, bs_noise, ms_noise, _, harvest, _, margin = setting
    beam = energy_beam(channel, power, 0.5)[0] if all_antennas else matched_beam(channel, bs_loop.shape[1], power)
    gain, signal = data_gains(channel, bs_loop, beam, bs_noise, True, all_antennas)
    return beam, harvest * gain / margin, signal / (ms_noise * margin)


def half_duplex(channel: Complex, bs_loop: Complex, setting: Setting, all_antennas: bool) -> Solution:
    """HD-AC with `all_antennas`, otherwise HD-RFC."""
    beam, uplink_snr, downlink_snr = link(channel, bs_loop, setting, all_antennas)
    return *best_effort(uplink_snr, setting[TARGET]), beam, downlink_snr
