r"""The best phase in which the MS sends, when uplink bits and both ends' energy have prices in downlink bits.

The prices are the Lagrange multipliers of the uplink's target and of the two energy budgets. With the BS's beam w and
the MS's power p, the value of a phase is

.. math:: R_\text{down} + μ\,R_\text{up} - λ\,p - ν\,\|w\|^2.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wplink._arrays import COMPLEX, Complex
from wplink._jit import formula, internal, kernel
from wplink.optimize.common._beams import copy_into, matched_beam
from wplink.optimize.common._setting import Mode, Setting, Solution
from wplink.optimize.full_csi._full_duplex import with_ratio
from wplink.optimize.full_csi._ms_power import Candidate, Lagrangian, beam_at, best_power, sensitivities, with_prices
from wplink.optimize.full_csi._priced_search import (
    Levels,
    best_candidate,
    fill_beam,
    frontier_of,
    lagrangian_of,
    row_of,
)
from wplink.physics.sinr import LN2, leak, power_of, rate


class Prices(NamedTuple):
    """Lagrange multipliers, in downlink bits per channel use.

    Attributes:
        weight: μ, for an uplink bit.
        ms_energy: λ, for a watt that the MS draws.
        bs_energy: ν, for a watt that the BS radiates.
    """

    weight: float
    ms_energy: float
    bs_energy: float = 0.0


def priced(channel: Complex, bs_loop: Complex, setting: Setting, prices: Prices, to_beat: float) -> Mode | None:
    """The mode with the highest value, circuit power aside, if that is above `to_beat` bits."""
    beam = np.empty(bs_loop.shape[1], COMPLEX)
    value, _, levels = _priced(channel, bs_loop, beam, setting[:], *prices, to_beat, math.nan)
    mode = Mode(beam, *levels)
    return mode if value > to_beat and mode.ms_power_w > 0 else None


def self_sufficient(
    channel: Complex, bs_loop: Complex, setting: Setting, prices: Prices, harvest_cost: float
) -> Mode | None:
    """The best mode whose energy is harvested in the same block, at `supply_w` watts.

    It is None unless it makes more of a watt than `prices.ms_energy`. The BS pays `harvest_cost` bits while it sends
    the energy beam.
    """
    beam = np.empty(bs_loop.shape[1], COMPLEX)
    _, price, levels = _priced(channel, bs_loop, beam, setting[:], *prices, 0.0, harvest_cost)
    mode = Mode(beam, *levels)
    return mode if price > prices.ms_energy and mode.ms_power_w > 0 else None


def weighted(channel: Complex, bs_loop: Complex, setting: Setting, weight: float) -> Solution:
    """The paper's block with the highest downlink + weight × uplink. The target is ignored."""
    alone = with_ratio(channel, matched_beam(channel, bs_loop.shape[1], setting.power_w), setting, True, 0.0)
    if setting.supply_w == 0:
        return alone
    prices = Prices(weight, max(rate(1.0, alone.sinr), 1e-30) / setting.supply_w)
    if mode := self_sufficient(channel, bs_loop, setting, prices, 0.0):
        return Solution(True, mode.ms_power_w / setting.supply_w, mode.beam, mode.downlink_sinr)
    return alone


def downlink_alone(channel: Complex, transmit: int, setting: Setting, bs_price: float) -> tuple[float, float]:
    """The best power of MRT, in watts, while the MS is silent and a watt costs `bs_price` bits, and its SINR."""
    gain = power_of(channel[0, :transmit]) / (setting.ms_noise_w * setting.margin)
    power_w = min(water_filling(gain, bs_price, setting.power_w), setting.max_sinr / gain) if gain else 0.0
    return power_w, power_w * gain


@formula
def water_filling(gain: float, price: float, peak_w: float) -> float:
    """The power from 0 to `peak_w` with the highest log2(1 + gain·power) − price·power."""
    if price * LN2 >= gain:
        return 0.0
    return peak_w if price * LN2 * (1 + gain * peak_w) <= gain else 1 / (price * LN2) - 1 / gain


@internal(inline=True)
def _break_even(lagrangian: Lagrangian, beam: Candidate, supply_w: float, saving: float) -> Lagrangian:
    """Raise the price of a watt until harvesting has the same value as this beam (Dinkelbach's method).

    `saving` is what the BS pays less for the beam than for the energy beam, in bits.
    """
    for _ in range(60):
        price = (beam.downlink + lagrangian.weight * beam.uplink + saving) / (supply_w + beam.ms_power_w)
        if not price > lagrangian.price * (1 + 1e-10):
            break
        lagrangian = with_prices(lagrangian, lagrangian.weight, price)
        beam = best_power(lagrangian, beam)
    return lagrangian


@internal(allocates=True)
def _at_power(
    channel: Complex,
    bs_loop: Complex,
    beam: Complex,
    setting: Setting,
    lagrangian: Lagrangian,
    to_beat: float,
    saving: float,
) -> tuple[Lagrangian, Candidate, Levels]:
    """Fill in the best `beam` at the setting's power. Unless `saving` is NaN, the price rises as in `_break_even`."""
    frontier = frontier_of(channel, bs_loop, setting.power_w, setting.bs_noise_w)
    if math.isnan(saving):
        best = best_candidate(lagrangian, frontier, to_beat)
    else:
        best = best_power(lagrangian, beam_at(0.0, row_of(frontier.table, np.intp(0)).gain, 0.0, 0.0))  # zero forcing
        for turn in range(30):
            before, lagrangian = lagrangian.price, _break_even(lagrangian, best, setting.supply_w, saving)
            if turn and lagrangian.price < before * (1 + 1e-6):
                break
            best = best_candidate(lagrangian, frontier, lagrangian.price * setting.supply_w - saving)
    return lagrangian, best, fill_beam(channel, bs_loop, setting, frontier, best, beam)


@internal(allocates=True)
def _next_power(
    bs_loop: Complex, noise_w: float, lagrangian: Lagrangian, best: Candidate, beam: Complex, bs_price: float
) -> float:
    """A better power for the BS's `beam`: water-filling, at a price that includes the harm to the uplink."""
    power_w, t, max_sinr = power_of(beam), best.t, lagrangian.max_sinr
    uplink = best.ms_power_w * lagrangian.clear_gain / (1 + t * t)
    downlink = lagrangian.matched_snr * best.gain / (1 + best.ms_power_w * lagrangian.loop_gain)
    by_uplink, by_gain = sensitivities(lagrangian, uplink, downlink, best.ms_power_w)
    cost = bs_price * power_w + by_uplink * t * t / (1 + power_of(leak(bs_loop, beam)) / noise_w)
    if downlink < max_sinr * (1 - 1e-9):
        return power_w * water_filling(downlink, cost, max_sinr / downlink * 2) if downlink > 0 else 0.0
    return power_w * max(by_gain * best.gain / cost, min(max_sinr / downlink, 0.5))


@kernel
def _priced(
    channel: Complex,
    bs_loop: Complex,
    beam: Complex,
    fields: tuple[float, ...],
    weight: float,
    price: float,
    bs_price: float,
    to_beat: float,
    harvest_cost: float,
) -> tuple[float, float, Levels]:
    """Fill in the best mode's `beam`, and return its value, the price of the MS's watt, and the rest of the mode.

    Where `harvest_cost` is NaN, that price stays as given. Otherwise it rises as in `_break_even`.
    """
    setting, transmit = Setting(*fields), bs_loop.shape[1]
    lagrangian = lagrangian_of(channel, transmit, setting, weight, price)
    most_w = water_filling(lagrangian.matched_snr / setting.power_w, bs_price, setting.power_w)

    # First the BS is silent. No beam can do better than an MRT that left the uplink alone, so that may settle it.
    silent = beam_at(0.0, 0.0, 0.0, 0.0)
    if not math.isnan(harvest_cost):
        lagrangian = _break_even(lagrangian, best_power(lagrangian, silent), setting.supply_w, harvest_cost)
    found = best_power(lagrangian, silent)
    sinr = min(found.ms_power_w * lagrangian.clear_gain, lagrangian.max_sinr)
    best, price, levels = found.value, lagrangian.price, (found.ms_power_w, sinr, 0.0)
    tried = matched_beam(channel, transmit, 0.0)
    copy_into(beam, tried)
    if most_w == 0 or best_power(lagrangian, beam_at(0.0, 1.0, 0.0, 0.0)).value <= to_beat:
        return best, price, levels

    # If the BS's power has a price, iterate on it. One antenna has a second peak, low enough to spare the uplink.
    for start in range(2 if bs_price and transmit == 1 else 1):
        power_w, low_w, high_w = most_w / 100 if start else most_w, 0.0, most_w
        for _ in range(12):
            trial = Setting(power_w, *fields[1:])
            lagrangian = lagrangian_of(channel, transmit, trial, weight, price)
            floor, saving = max(to_beat, best) if bs_price == 0 else 0.0, harvest_cost - bs_price * power_w
            lagrangian, found, found_levels = _at_power(channel, bs_loop, tried, trial, lagrangian, floor, saving)
            value = found.value - bs_price * power_of(tried)
            if lagrangian.price > price or (math.isnan(harvest_cost) and value > best):
                best, price, levels = value, lagrangian.price, found_levels
                copy_into(beam, tried)
            better_w = min(_next_power(bs_loop, setting.bs_noise_w, lagrangian, found, tried, bs_price), most_w)
            if bs_price == 0 or not better_w > 0 or abs(better_w / power_w - 1) < 0.01:
                break
            low_w, high_w = (power_w, high_w) if better_w > power_w else (low_w, power_w)
            power_w = better_w if low_w < better_w < high_w else (low_w + high_w) / 2
    return best, price, levels
