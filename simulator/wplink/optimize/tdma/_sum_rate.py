"""The highest weighted sum rate.

Let ν be the Lagrange multiplier of the block's time. A mobile of weight w then sends at the SNR s that maximises
(w·ln(1 + s) − ν)/(s/g + c), and that maximum is the value of a watt of its harvest. The best energy beam is the one
whose harvests have the highest total value, and at the optimum that value is ν. Dinkelbach's method sets ν to the
weighted sum that these choices achieve, and so rises to the optimum. With equal weights and no circuit power, the
first pass is Ju and Zhang's closed form.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wplink._arrays import Complex, Real
from wplink._jit import borrowing, kernel
from wplink.optimize.tdma._slot import LEAST_SNR, log_root
from wplink.physics.sinr import squared, through

_MOST_NATS = 200.0  # a mobile whose weight is so low that it would need a higher spectral efficiency stays silent


class _Mobiles(NamedTuple):
    """The solver's working arrays, each with an entry for each mobile."""

    gains: Real  # 0 for a mobile that is left out
    weights: Real
    circuit_w: Real
    costs_w: Real
    harvests_w: Real  # under the present beam
    draws_w: Real  # while it sends; infinite if it does not
    slots: Real
    energies_w: Real
    values: Real


@borrowing
def _top_beam(channels: Complex, supplies_w: Real, values: Real, work: Complex, beam: Complex) -> None:
    """Fill in the top eigenvector of Σ value·supply·H^H·H. Repeated squaring takes less time than a call to LAPACK."""
    size, now, trace = len(beam), 0, 0.0
    for i in range(size):
        for j in range(size):
            total = 0j
            for k in range(len(channels)):
                entry = 0j
                for row in range(channels.shape[1]):
                    entry += channels[k, row, i].conjugate() * channels[k, row, j]
                total += values[k] * supplies_w[k] * entry
            work[0, i, j] = total
        trace += work[0, i, i].real
    for _ in range(40 if trace > 0 else 0):
        scale, trace = 1 / trace**2, 0.0
        for i in range(size):
            for j in range(i + 1):
                total = 0j
                for k in range(size):
                    total += work[now, i, k] * work[now, j, k].conjugate()
                work[1 - now, i, j], work[1 - now, j, i] = scale * total, scale * total.conjugate()
            trace += work[1 - now, i, i].real
        now = 1 - now
        if trace > 1 - 1e-5:  # the other eigenvalues are now below 1e-10 of the top one
            break
    best, power = 0, 0.0
    for i in range(size):
        best = i if work[now, i, i].real > work[now, best, best].real else best
    for i in range(size):
        power += squared(work[now, i, best])
    for i in range(size):
        beam[i] = work[now, i, best] * (1 / math.sqrt(power)) if power > 0 else math.sqrt(1 / size)


@borrowing
def _best_column(harvests_w: Real, values: Real) -> int:
    """The listed beam whose harvests have the highest total value."""
    best, most = 0, 0.0
    for j in range(harvests_w.shape[1]):
        worth = 0.0
        for k in range(len(values)):
            worth += values[k] * harvests_w[k, j]
        if worth > most:
            best, most = j, worth
    return best


@borrowing
def _price_of_time(mobiles: _Mobiles, max_nats: float) -> float:
    """ν for the present harvests. It also fills in the mobiles' `values` and `draws_w`."""
    snr = 0.0
    for k in range(len(mobiles.gains)):
        snr += mobiles.gains[k] * mobiles.harvests_w[k]
    if not snr > LEAST_SNR:
        return 0.0
    closed_form = min(log_root(snr), max_nats)  # the ln(1 + s) of all mobiles, without weights and circuits
    price = closed_form * snr / (snr + math.expm1(closed_form))
    for iteration in range(200):
        carried, time = 0.0, 1.0  # for each unit of harvest time
        for k in range(len(mobiles.gains)):
            gain, weight, circuit_w = mobiles.gains[k], mobiles.weights[k], mobiles.circuit_w[k]
            own_price, nats = price / weight, closed_form
            if iteration > 0 or circuit_w > 0 or weight != 1:
                nats = own_price + log_root(gain * circuit_w * math.exp(-own_price) - math.expm1(-own_price))
                nats = min(nats, max_nats, _MOST_NATS)
            mobiles.draws_w[k], mobiles.values[k] = math.inf, 0.0
            if gain > 0 and nats > own_price:
                mobiles.draws_w[k] = math.expm1(nats) / gain + circuit_w
                mobiles.values[k] = weight * (nats - own_price) / mobiles.draws_w[k]
                slot = mobiles.harvests_w[k] / mobiles.draws_w[k]
                time += slot
                carried += weight * nats * slot
        if abs(carried / time - price) <= 1e-11 * price:
            break
        price = max(carried / time, price / 16)
    return price


@borrowing
def _share_out(mobiles: _Mobiles, time: float) -> float:
    """Fill in the slots and energies, and return α. If some cannot pay their costs, leave them out and return −1."""
    costs_w, energies_w, saved, stretch = mobiles.costs_w, mobiles.energies_w, 0.0, 1.0
    for k in range(len(costs_w)):
        saved += costs_w[k] / mobiles.draws_w[k]
        stretch += mobiles.harvests_w[k] / mobiles.draws_w[k]
    alpha = min((time + saved) / stretch, time)
    poorest, least, anyone_can_pay = -1, math.inf, False
    for k in range(len(costs_w)):
        sends = mobiles.draws_w[k] < math.inf
        energies_w[k] = alpha * mobiles.harvests_w[k] - costs_w[k] if sends else 0.0
        mobiles.slots[k] = energies_w[k] / mobiles.draws_w[k]
        anyone_can_pay |= energies_w[k] > 0
        if energies_w[k] < 0 and mobiles.harvests_w[k] / costs_w[k] < least:
            poorest, least = k, mobiles.harvests_w[k] / costs_w[k]
    for k in range(len(costs_w)):
        if k == poorest or (anyone_can_pay and energies_w[k] < 0):
            mobiles.gains[k] = 0.0
    return alpha if poorest < 0 else -1.0


@kernel
def best_sum(
    channels: Complex,
    supplies_w: Real,
    listed_w: Real,
    gains: Real,
    weights: Real,
    circuit_w: Real,
    costs_w: Real,
    max_nats: float,
    time: float,
) -> tuple[Complex, int, float, Real, Real, Real]:
    """Solve a `Cell`, whose largest weight is 1. `listed_w` is its `harvests_w`, or has no columns.

    Returns a unit beam (N), the best column of `listed_w`, α, and each mobile's slot, energy and value. Of the beam
    and the column, only the one that applies is set.
    """
    count, _, antennas = channels.shape
    harvests_w, draws_w, slots = np.empty(count), np.empty(count), np.empty(count)
    energies_w, values = np.empty(count), np.empty(count)
    mobiles = _Mobiles(gains.copy(), weights, circuit_w, costs_w, harvests_w, draws_w, slots, energies_w, values)
    beam, work = np.empty(antennas, np.complex128), np.empty((2, antennas, antennas), np.complex128)
    column, alpha, passes = 0, -1.0, 1
    for k in range(count):
        if circuit_w[k] > 0 or weights[k] != 1:
            passes = 50
    while alpha < 0:
        price = 0.0
        for k in range(count):
            values[k], draws_w[k] = weights[k] * mobiles.gains[k], math.inf
        for _ in range(passes):
            if listed_w.shape[1]:
                column = _best_column(listed_w, values)
            else:
                _top_beam(channels, supplies_w, values, work, beam)
            for k in range(count):
                if listed_w.shape[1]:
                    harvests_w[k] = listed_w[k, column]
                else:
                    received = 0.0
                    for row in range(channels.shape[1]):
                        received += squared(through(channels[k, row], beam))
                    harvests_w[k] = supplies_w[k] * received
            price, before = _price_of_time(mobiles, max_nats), price
            if price <= before * (1 + 1e-10):
                break
        alpha = _share_out(mobiles, time)
    return beam, column, alpha, slots, energies_w, values
