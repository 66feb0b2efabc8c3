"""The paper's half-duplex baselines with full CSI. The caller doubles the target, as each end has half the time."""

from __future__ import annotations

from wplink._arrays import Complex
from wplink.optimize.common._beams import matched_beam
from wplink.optimize.common._energy import energy_beam
from wplink.optimize.common._setting import Setting, Solution
from wplink.optimize.common._time_split import best_effort
from wplink.physics.sinr import data_gains


def half_duplex_link(
    channel: Complex, bs_loop: Complex, setting: Setting, all_antennas: bool
) -> tuple[Complex, float, float]:
    """The downlink beam, the uplink's b̃ and the downlink's SNR."""
    power, bs_noise, ms_noise, harvest = setting.power_w, setting.bs_noise_w, setting.ms_noise_w, setting.supply_w
    margin = setting.margin
    beam = energy_beam(channel, power)[0] if all_antennas else matched_beam(channel, bs_loop.shape[1], power)
    gain, signal = data_gains(channel, bs_loop, beam, bs_noise, True, all_antennas)
    return beam, harvest * gain / margin, min(signal / (ms_noise * margin), setting.max_sinr)


def half_duplex(channel: Complex, bs_loop: Complex, setting: Setting, all_antennas: bool) -> Solution:
    """HD-AC with `all_antennas`, otherwise HD-RFC."""
    beam, uplink_snr, downlink_snr = half_duplex_link(channel, bs_loop, setting, all_antennas)
    return Solution(*best_effort(uplink_snr, setting.target, setting.max_sinr), beam, downlink_snr)
