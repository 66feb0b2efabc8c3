"""The branch-and-bound search along the frontier for the best pair of beam and MS power, at given prices.

The downlink's gain g rises with t and the uplink's falls. So the value at the right end's g and the left end's t bounds
an interval. The beams that have been visited stay in a table, as callers ask again at other prices.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wplink._arrays import Complex, Real
from wplink._jit import internal
from wplink.optimize.common._beams import copy_into, harmful_direction, matched_beam, zero_forcing_beam
from wplink.optimize.common._setting import Setting
from wplink.optimize.full_csi._frontier import Eigenbasis, antenna_beam, eigenbasis_of, frontier_point, frontier_start
from wplink.optimize.full_csi._intervals import Row, next_share, store
from wplink.optimize.full_csi._ms_power import Candidate, Lagrangian, beam_at, best_power
from wplink.physics.sinr import LN2, downlink_sinr, leak, power_of, received_power, uplink_gain

_ROWS, _COLUMNS = 192, len(Candidate._fields)
Levels = tuple[float, float, float]  # a `Mode` without its beam: the MS's power, and the uplink's and downlink's SINRs


class Frontier(NamedTuple):
    """The beams worth trying at one power of the BS."""

    matched: Complex  # MRT (N_t)
    harmful: Complex  # the direction that zero forcing avoids (N_t)
    eigenbasis: Eigenbasis
    table: Real  # a `Candidate` in each row, by rising t, from zero forcing to MRT
    end: float  # MRT's t, or 0 if it costs the uplink nothing


@internal(inline=True)
def lagrangian_of(channel: Complex, transmit: int, setting: Setting, weight: float, price: float) -> Lagrangian:
    """The block with `channel` (2 × N) and N_t = `transmit`, at those prices of an uplink bit and of the MS's watt."""
    return Lagrangian(
        matched_snr=setting.power_w * power_of(channel[0, :transmit]) / (setting.ms_noise_w * setting.margin),
        clear_gain=power_of(channel[1, transmit:]) / (setting.bs_noise_w * setting.margin),
        loop_gain=setting.ms_loop_gain / setting.ms_noise_w,
        max_sinr=setting.max_sinr,
        weight=weight,
        price=price,
    )


@internal(inline=True)
def row_of(table: Real, row: Row) -> Candidate:
    """The candidate that `store` put into that row."""
    at = table[row]
    return Candidate(at[0], at[1], at[2], at[3], at[4], at[5], at[6], at[7], at[8])


@internal()
def _visit(eigenbasis: Eigenbasis, t: float, scaled_dual: float) -> Candidate:
    """Solve for the beam at t, from a guess of its `scaled_dual`."""
    root = t / math.sqrt(1 + t * t)  # of Γ
    gain, gain_slope, dual = frontier_point(eigenbasis, root * root, scaled_dual / root)
    return beam_at(t, min(gain, 1.0), gain_slope * 2 * t / ((1 + t * t) * (1 + t * t)), dual * root)


@internal(allocates=True)
def frontier_of(channel: Complex, bs_loop: Complex, power_w: float, noise_w: float) -> Frontier:
    """The frontier for a BS that sends at `power_w` watts and has that noise, with its two ends in the table."""
    transmit = bs_loop.shape[1]
    matched, uplink = matched_beam(channel, transmit, power_w), channel[1, transmit:]
    harmful = harmful_direction(channel, bs_loop, power_w, noise_w)
    eigenbasis = eigenbasis_of(matched, harmful, bs_loop, power_w / noise_w)
    excess = power_of(uplink) / noise_w / uplink_gain(uplink, leak(bs_loop, matched), noise_w) - 1
    end, table = math.sqrt(excess) if excess > 1e-10 else 0.0, np.empty((_ROWS, _COLUMNS))
    start = frontier_start(eigenbasis) if end else (1.0, 0.0, 0.0)
    end_slope = _visit(eigenbasis, end, 0.0).gain_slope if end and transmit == 1 else 0.0
    for row, beam in enumerate((beam_at(0.0, *start), beam_at(end, 1.0, end_slope, 0.0))):
        store(table, row, beam)
    return Frontier(matched, harmful, eigenbasis, table, end)


@internal()
def best_candidate(lagrangian: Lagrangian, frontier: Frontier, to_beat: float) -> Candidate:
    """The best of all beams, if its value is above `to_beat`. Otherwise it is only the best of those visited."""
    table, last = frontier.table, np.intp(0)
    best = best_power(lagrangian, row_of(table, last))
    store(table, last, best)
    while table[last, 0] < frontier.end:  # value the known beams at these prices
        last += 1
        candidate = best_power(lagrangian, row_of(table, last))
        store(table, last, candidate)
        best = candidate if candidate.value > best.value else best
    if last > _ROWS // 2:  # make room, by keeping only the two ends
        store(table, np.intp(1), row_of(table, last))
        last = np.intp(1)

    row, lopsided = np.intp(0), False
    while row < last and last < _ROWS - 1:
        left, right = row_of(table, row), row_of(table, row + 1)
        record = max(best.value, to_beat)
        bound = left.value + (right.gain / left.gain - 1) / LN2 if left.gain else math.inf  # cheap, but loose
        share = next_share(left, right, bound, record, 1e-9)
        if share and bound > left.value + 0.02 * min(record, 1.0):
            bound = best_power(lagrangian, beam_at(left.t, right.gain, 0.0, 0.0)).value
            share = next_share(left, right, bound, record, 1e-9)
        if share == 0:
            row += 1
            continue
        # A poor cubic fit can split off one sliver after another, so the second in a row is replaced by a bisection.
        share = 0.5 if lopsided and abs(share - 0.5) > 0.4 else share
        lopsided = abs(share - 0.5) > 0.4
        guess = left.scaled_dual + share * (right.scaled_dual - left.scaled_dual)
        candidate = best_power(lagrangian, _visit(frontier.eigenbasis, left.t + share * (right.t - left.t), guess))
        best = candidate if candidate.value > best.value else best
        for moved in range(last, row, -1):
            store(table, moved + 1, row_of(table, moved))
        store(table, row + 1, candidate)
        last += 1
    return best


@internal(allocates=True)
def fill_beam(
    channel: Complex, bs_loop: Complex, setting: Setting, frontier: Frontier, candidate: Candidate, beam: Complex
) -> Levels:
    """Fill in a candidate's `beam` (N_t). The SINRs are computed from it, so they hold whatever the search did."""
    if candidate.t == frontier.end:
        copy_into(beam, frontier.matched)
    elif candidate.t == 0:
        copy_into(beam, zero_forcing_beam(channel, frontier.harmful, setting.power_w))
    else:
        _visit(frontier.eigenbasis, candidate.t, candidate.scaled_dual)
        copy_into(beam, antenna_beam(frontier.eigenbasis, setting.power_w))
    ms_power_w, signal_w = candidate.ms_power_w, received_power(channel[0], beam, False)
    uplink = ms_power_w * uplink_gain(channel[1, len(beam) :], leak(bs_loop, beam), setting.bs_noise_w)
    downlink = downlink_sinr(signal_w, setting.ms_noise_w, ms_power_w, setting.ms_loop_gain)
    return ms_power_w, min(uplink / setting.margin, setting.max_sinr), min(downlink / setting.margin, setting.max_sinr)
