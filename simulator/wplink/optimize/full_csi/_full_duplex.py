"""The paper's full-CSI problem, solved for one block: zero forcing and the joint optimum.

The compiled functions take the `Setting` as a plain tuple and fill in a given beam. Passing a named tuple from Python
would cost more than they take to run.
"""

from __future__ import annotations

import numpy as np

from wplink._arrays import COMPLEX, Complex
from wplink._jit import borrowing, internal, kernel
from wplink.optimize.common._beams import copy_into, harmful_direction, matched_beam, zero_forcing_beam
from wplink.optimize.common._setting import Setting, Solution
from wplink.optimize.common._time_split import best_effort, easiest_ratio, longest_ratio
from wplink.optimize.full_csi._frontier import antenna_beam, eigenbasis_of
from wplink.optimize.full_csi._joint_search import TradeOff, search
from wplink.physics.sinr import downlink_sinr, leak, power_of, rate, received_power, uplink_gain

_Answer = tuple[bool, float, float]  # a `Solution` without its beam: feasible, ratio and sinr


@borrowing
def clear_snr(channel: Complex, transmit: int, harvest_w: float, noise_w: float, margin: float) -> float:
    """The paper's b̃ = b·‖h_M‖²/σ², after the margin: the uplink's SNR at x = 1, without self-interference."""
    return harvest_w * power_of(channel[1, transmit:]) / (noise_w * margin)


def with_ratio(channel: Complex, beam: Complex, setting: Setting, feasible: bool, ratio: float) -> Solution:
    """The solution with a given `beam` (N_t) and time `ratio`. Only the downlink's SINR is left to compute."""
    signal_w = received_power(channel[0], beam, False) / setting.margin
    sinr = downlink_sinr(signal_w, setting.ms_noise_w, ratio * setting.supply_w, setting.ms_loop_gain)
    return Solution(feasible, ratio, beam, min(sinr, setting.max_sinr))


def with_beam(channel: Complex, bs_loop: Complex, beam: Complex, setting: Setting) -> Solution:
    """The least ratio for a given `beam` (N_t), or the one with the highest uplink if the target is out of reach."""
    feasible, ratio, sinr = _with_beam(channel, bs_loop, beam, setting[:])
    return Solution(feasible, ratio, beam, sinr)


def zero_forcing(channel: Complex, bs_loop: Complex, setting: Setting) -> Solution:
    """MRT among the beams with h_M^H·H_B·w = 0, and the least ratio for it (the paper's Proposition 2)."""
    beam = np.empty(bs_loop.shape[1], COMPLEX)
    feasible, ratio, sinr = _zero_forcing(channel, bs_loop, beam, setting[:])
    return Solution(feasible, ratio, beam, sinr)


def optimal(channel: Complex, bs_loop: Complex, setting: Setting) -> Solution:
    """The joint optimum of the beam and the ratio, by the search of `_joint_search`.

    The ratio is computed from the final beam, so the target holds whatever the search did.
    """
    beam = np.empty(bs_loop.shape[1], COMPLEX)
    feasible, ratio, sinr = _optimal(channel, bs_loop, beam, setting[:])
    return Solution(feasible, ratio, beam, sinr)


@kernel
def _with_beam(channel: Complex, bs_loop: Complex, beam: Complex, fields: tuple[float, ...]) -> _Answer:
    setting = Setting(*fields)
    gain = uplink_gain(channel[1, len(beam) :], leak(bs_loop, beam), setting.bs_noise_w)
    feasible, ratio = best_effort(setting.supply_w * gain / setting.margin, setting.target, setting.max_sinr)
    signal_w = received_power(channel[0], beam, False) / setting.margin
    sinr = downlink_sinr(signal_w, setting.ms_noise_w, ratio * setting.supply_w, setting.ms_loop_gain)
    return feasible, ratio, min(sinr, setting.max_sinr)


@kernel
def _zero_forcing(channel: Complex, bs_loop: Complex, beam: Complex, fields: tuple[float, ...]) -> _Answer:
    setting = Setting(*fields)
    harmful = harmful_direction(channel, bs_loop, setting.power_w, setting.bs_noise_w)
    copy_into(beam, zero_forcing_beam(channel, harmful, setting.power_w))
    return _with_beam(channel, bs_loop, beam, fields)


@kernel
def _optimal(channel: Complex, bs_loop: Complex, beam: Complex, fields: tuple[float, ...]) -> _Answer:
    setting = Setting(*fields)
    power_w, target = setting.power_w, setting.target
    snr = clear_snr(channel, len(beam), setting.supply_w, setting.bs_noise_w, setting.margin)

    # The two ends of the frontier are MRT and zero forcing.
    matched = matched_beam(channel, len(beam), power_w)
    copy_into(beam, matched)
    best = _with_beam(channel, bs_loop, matched, fields)
    reaches_matched, last_ratio, _ = best
    if target <= 0 or snr == 0:
        return best
    harmful = harmful_direction(channel, bs_loop, power_w, setting.bs_noise_w)
    other = zero_forcing_beam(channel, harmful, power_w)
    forced = _with_beam(channel, bs_loop, other, fields)
    feasible, least_ratio, _ = forced
    if not (feasible and _is_better(best, forced)):
        best = forced
        copy_into(beam, other)

    # Search between them, as far as the target stays within reach.
    if not reaches_matched:
        last_ratio = min(easiest_ratio(target), longest_ratio(target, setting.max_sinr))
    if not feasible or last_ratio <= least_ratio * (1 + 1e-14) or power_of(harmful) < 1e-18:
        return best
    trade_off = TradeOff(
        least_ratio=least_ratio,
        snr=snr,
        target=target,
        matched_snr=power_w * power_of(channel[0, : len(beam)]) / (setting.ms_noise_w * setting.margin),
        loop_per_ratio=setting.supply_w * setting.ms_loop_gain / setting.ms_noise_w,
        max_sinr=setting.max_sinr,
    )
    eigenbasis = eigenbasis_of(matched, harmful, bs_loop, power_w / setting.bs_noise_w)
    if search(trade_off, eigenbasis, last_ratio, reaches_matched):
        other = antenna_beam(eigenbasis, power_w)
        found = _with_beam(channel, bs_loop, other, fields)
        if _is_better(found, best):
            best = found
            copy_into(beam, other)
    return best


@internal(inline=True)
def _is_better(answer: _Answer, other: _Answer) -> bool:
    """Whether `answer` is feasible, and has a higher downlink rate than the `other`."""
    feasible, ratio, sinr = answer
    _, other_ratio, other_sinr = other
    return feasible and rate(1 / (1 + ratio), sinr) > rate(1 / (1 + other_ratio), other_sinr)
