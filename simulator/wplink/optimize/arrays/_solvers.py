"""The solvers of `full_csi`, for any number of antennas.

A channel of the paper's shape goes straight to them, with `setting.ms_loop_gain`, and the result is a proven optimum.
For a larger MS the loop is `channels.ms_loop`, and the result is a local optimum. Where an end has one antenna, the
priced modes are half duplex and optimal, and the solvers of the paper's block must not be called.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from wplink._arrays import Complex, frozen
from wplink.optimize import full_csi
from wplink.optimize.arrays._alternation import alternate
from wplink.optimize.arrays._channels import KnownChannels
from wplink.optimize.arrays._objective import Goal
from wplink.optimize.arrays._reduction import reduce_with, reduced, singular_weights
from wplink.optimize.common._beams import matched_beam
from wplink.optimize.common._setting import Mode, Setting, Solution
from wplink.optimize.common._time_split import best_effort
from wplink.optimize.full_csi import Prices
from wplink.physics.sinr import power_of, rate

_Solver = Callable[[Complex, Complex, Setting], Solution]
_ModeSolver = Callable[[Complex, Complex, Setting], Mode | None]


def downlink_alone(channels: KnownChannels, setting: Setting, bs_price: float) -> tuple[Complex, float]:
    """The best beam (N_t) while the MS is silent and a radiated watt costs `bs_price` bits, and its SINR."""
    channel = channels.channel if channels.has_papers_shape else reduced(channels, full_duplex=False).channel
    transmit = channels.bs_loop.shape[1]
    power_w, sinr = full_csi.downlink_alone(channel, transmit, setting, bs_price)
    return matched_beam(channel, transmit, power_w), sinr


def optimal(channels: KnownChannels, setting: Setting) -> Solution:
    """The paper's block with the highest downlink rate for the uplink's target."""
    if len(channels.channel) == 2:
        return full_csi.optimal(channels.channel, channels.bs_loop, setting)
    if setting.target <= 0:
        return _without_uplink(channels, setting)
    return _for_target(channels, setting, full_csi.optimal, zero_forcing=False)


def zero_forcing(channels: KnownChannels, setting: Setting) -> Solution:
    """As `optimal`, among the beams of the BS that leave the uplink untouched."""
    if len(channels.channel) == 2:
        return full_csi.zero_forcing(channels.channel, channels.bs_loop, setting)
    return _for_target(channels, setting, full_csi.zero_forcing, zero_forcing=True)


def line_search(channels: KnownChannels, setting: Setting, alpha_step: float) -> Solution:
    """The paper's Algorithm 1. An MS with more than two antennas keeps the weights of `reduced`."""
    if channels.has_papers_shape:
        return full_csi.line_search(channels.channel, channels.bs_loop, setting, alpha_step)
    channel, loop_gain, ms_beam = reduced(channels, full_duplex=True)
    solution = full_csi.line_search(channel, channels.bs_loop, setting._replace(ms_loop_gain=loop_gain), alpha_step)
    sinr = channels.downlink_sinr(setting, solution.beam, ms_beam, solution.ratio * setting.supply_w)
    return solution._replace(sinr=sinr, ms_beam=ms_beam)


def with_beams(channels: KnownChannels, setting: Setting, beam: Complex, ms_beam: Complex | None) -> Solution:
    """The least time ratio for given beams, or the one with the highest uplink rate if the target is out of reach."""
    snr = setting.supply_w * channels.uplink_gain(setting, beam, ms_beam)
    feasible, ratio = best_effort(snr, setting.target, setting.max_sinr)
    sinr = channels.downlink_sinr(setting, beam, ms_beam, ratio * setting.supply_w)
    return Solution(feasible, ratio, beam, sinr, ms_beam)


def weighted(channels: KnownChannels, setting: Setting, weight: float) -> Solution:
    """The paper's block with the highest downlink + weight × uplink. The target is ignored."""
    if len(channels.channel) == 2:
        return full_csi.weighted(channels.channel, channels.bs_loop, setting, weight)
    alone = _without_uplink(channels, setting)
    if setting.supply_w == 0:
        return alone
    prices = Prices(weight, max(rate(1.0, alone.sinr), 1e-30) / setting.supply_w)
    if mode := self_sufficient(channels, setting, prices, 0.0):
        return Solution(True, mode.ms_power_w / setting.supply_w, mode.beam, mode.downlink_sinr, mode.ms_beam)
    return alone


def priced(channels: KnownChannels, setting: Setting, prices: Prices, to_beat: float) -> Mode | None:
    """The mode in which the MS sends that is worth most at those `prices`, if that is more than `to_beat` bits."""
    if channels.has_papers_shape:
        return full_csi.priced(channels.channel, channels.bs_loop, setting, prices, to_beat)
    if not channels.full_duplex:
        return _uplink_alone(channels, setting, partial(full_csi.priced, prices=prices, to_beat=to_beat))
    goal = Goal(uplink_price=prices.weight, ms_price=prices.ms_energy, bs_price=prices.bs_energy)
    # A start that falls short of `to_beat` may still lead to a peak above it.
    solve = partial(full_csi.priced, prices=prices, to_beat=0.0)
    mode = alternate(channels, setting, goal, solve, singular_weights(channels))
    return mode if mode and _value(mode, prices) - prices.ms_energy * mode.ms_power_w > to_beat else None


def self_sufficient(channels: KnownChannels, setting: Setting, prices: Prices, harvest_cost: float) -> Mode | None:
    """The best mode that harvests `supply_w` for itself, if that makes a watt worth more than `prices.ms_energy`.

    The BS pays `harvest_cost` bits while it sends the energy beam.
    """
    if channels.has_papers_shape:
        return full_csi.self_sufficient(channels.channel, channels.bs_loop, setting, prices, harvest_cost)
    solve = partial(full_csi.self_sufficient, prices=prices, harvest_cost=harvest_cost)
    if not channels.full_duplex:
        return _uplink_alone(channels, setting, solve)
    goal = Goal(
        supply_w=setting.supply_w, uplink_price=prices.weight, bs_price=prices.bs_energy, harvest_cost=harvest_cost
    )
    solve = partial(solve, prices=prices._replace(ms_energy=prices.ms_energy / 4))  # a poor start is let through
    mode = alternate(channels, setting, goal, solve, singular_weights(channels))
    if mode and _value(mode, prices) + harvest_cost > prices.ms_energy * (setting.supply_w + mode.ms_power_w):
        return mode
    return None


def _value(mode: Mode, prices: Prices) -> float:
    """In downlink bits, before the MS's energy is paid for."""
    bits = rate(1.0, mode.downlink_sinr) + rate(prices.weight, mode.uplink_sinr)
    return bits - prices.bs_energy * power_of(mode.beam)


def _without_uplink(channels: KnownChannels, setting: Setting) -> Solution:
    channel, _, ms_beam = reduced(channels, full_duplex=False)
    beam = matched_beam(channel, channels.bs_loop.shape[1], setting.power_w)
    return full_csi.with_ratio(channel, beam, setting, True, 0.0)._replace(ms_beam=ms_beam)


def _uplink_alone(channels: KnownChannels, setting: Setting, solve: _ModeSolver) -> Mode | None:
    """Without a downlink, the two-antenna solvers keep the BS silent."""
    channel, _, ms_beam = reduced(channels, full_duplex=False)
    mode = solve(frozen(channel * [[0], [1]]), channels.bs_loop, setting)
    return mode and mode._replace(ms_beam=ms_beam)


def _for_target(channels: KnownChannels, setting: Setting, solver: _Solver, zero_forcing: bool) -> Solution:
    strongest = singular_weights(channels)
    channel, loop_gain, ms_beam = reduce_with(channels, strongest)
    snr = full_csi.clear_snr(channel, channels.bs_loop.shape[1], setting.supply_w, setting.bs_noise_w, setting.margin)
    reachable, ratio = best_effort(snr, setting.target, setting.max_sinr)

    def if_feasible(channel: Complex, bs_loop: Complex, setting: Setting) -> Solution | None:
        solution = solver(channel, bs_loop, setting)
        return solution if solution.feasible else None

    if reachable:
        goal = Goal(target=max(setting.target, 1e-12), supply_w=setting.supply_w, zero_forcing=zero_forcing)
        solution = alternate(channels, setting, goal, if_feasible, strongest)
    else:
        # The uplink gets all that it can: the MS's strongest beam, and zero forcing. The ascent needs a target that
        # is within reach, and only the combiner that it finds is used.
        peak = rate(1 / (1 + ratio), ratio * snr)
        goal = Goal(target=max(0.999 * peak, 1e-12), supply_w=setting.supply_w, zero_forcing=True)
        fixed = _with_ms_beam(channels, strongest.beam)
        solution = alternate(fixed, setting, goal, solver, singular_weights(fixed))
        solution = solution and solution._replace(ms_beam=ms_beam)
    return solution or solver(channel, channels.bs_loop, setting._replace(ms_loop_gain=loop_gain))


def _with_ms_beam(channels: KnownChannels, ms_beam: Complex) -> KnownChannels:
    """The channels of an MS whose transmit antennas act as one, through that beam."""
    receive = len(channels.ms_loop)
    channel = np.vstack([channels.channel[:receive], ms_beam @ channels.channel[receive:]])
    return channels._replace(channel=frozen(channel), ms_loop=frozen(channels.ms_loop @ ms_beam[:, None]))
