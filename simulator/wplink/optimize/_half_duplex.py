"""The paper's half-duplex baselines with full CSI. The caller doubles the target, as each end has half the time."""

from __future__ import annotations

from wplink._arrays import Complex
from wplink.optimize._beams import energy_beam, matched_beam
from wplink.optimize._full_csi import Setting, Solution
from wplink.optimize._time_split import best_effort
from wplink.physics.sinr import data_gains


def half_duplex_link(
    channel: Complex, bs_loop: Complex, power_w: float, noise_w: float, all_antennas: bool
) -> tuple[Complex, float, float]:
    """The downlink beam, the uplink SINR per watt, and the downlink's received power."""
    if all_antennas:
        beam = energy_beam(channel, power_w, 0.5)[0]
    else:
        beam = matched_beam(channel, bs_loop.shape[1], power_w)
    return beam, *data_gains(channel, bs_loop, beam, noise_w, True, all_antennas)


def half_duplex(channel: Complex, bs_loop: Complex, setting: Setting, all_antennas: bool) -> Solution:
    """HD-AC with `all_antennas`, otherwise HD-RFC."""
    power, bs_noise, ms_noise, _, harvest, target, margin = setting
    beam, gain, signal = half_duplex_link(channel, bs_loop, power, bs_noise, all_antennas)
    return *best_effort(harvest * gain / margin, target), beam, signal / (ms_noise * margin)
