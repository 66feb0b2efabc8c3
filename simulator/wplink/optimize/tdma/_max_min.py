"""The highest minimum of the rates over their weights, from its Lagrange dual by a barrier method.

Here energies are multiplied by the mobiles' gains. With the multiplier, or price, λ on a mobile's energy, a
nat costs it φ(λ) = min (1 + λ·(s + κ))/ln(1 + s) of time, κ being its circuit power. Prices are dual feasible if no
beam's harvests are worth more than their time: Σ λ·H^H·H ⪯ I, or Σ λ·harvest ≤ 1 for each beam of a list. The rate
for each unit of weight is the least (T − Σ λ·costs)/Σ weight·φ(λ) over those prices, and the multipliers of the dual's
constraints are the energy beams.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from wplink._arrays import Complex, Real
from wplink._jit import borrowing, kernel
from wplink.optimize.tdma._slot import log_root
from wplink.physics.sinr import squared

_GAP = 3e-8  # the duality gap at which the barrier method stops, as a share of the block
_CIRCUIT, _COSTS, _WEIGHT = range(3)  # the rows of `terms`
_PRICE, _TRIAL, _NATS, _SLOPE, _CURVATURE, _GRADIENT, _STEP = range(7)  # the rows of `state`


@borrowing
def _factor(matrix: Any) -> float:
    """Write the Cholesky factor over the lower triangle. Returns ln det, or −inf if the matrix is not definite."""
    logarithm = 0.0
    for i in range(len(matrix)):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k].conjugate()
            if j < i:
                matrix[i, j] = total * (1 / matrix[j, j].real)
            elif total.real > 0:
                matrix[i, i] = math.sqrt(total.real)
                logarithm += math.log(total.real)
            else:
                return -math.inf
    return logarithm


@borrowing
def _barrier(rows: Complex, columns: Real, prices: Real, root: Complex, slacks: Real) -> float:
    """The logarithmic barrier, which is −inf where the prices are not dual feasible.

    It fills `root` with the Cholesky factor of I − Σ λ·H^H·H, and `slacks` with 1 − Σ λ·harvest for each column.
    """
    each = len(rows) // len(prices)  # the rows of one mobile
    for i in range(len(root)):
        for j in range(i + 1):
            total = 1 + 0j if i == j else 0j
            for row in range(len(rows)):
                total -= prices[row // each] * rows[row, i].conjugate() * rows[row, j]
            root[i, j] = total
    value = _factor(root)
    for j in range(len(slacks)):
        slacks[j] = 1.0
        for k in range(len(prices)):
            slacks[j] -= prices[k] * columns[k, j]
        value += math.log(slacks[j]) if slacks[j] > 0 else -math.inf
    for price in prices:
        value += math.log(price) if price > 0 else -math.inf
    return value


@borrowing
def _times(prices: Real, state: Real, terms: Real, max_nats: float) -> tuple[float, float]:
    """Σ weight·φ and Σ λ·costs at those prices. It writes into `state` each ln(1 + s), weight·φ′ and −weight·φ″."""
    per_nat = fixed = 0.0
    for k in range(state.shape[1]):
        price, circuit, weight = prices[k], terms[_CIRCUIT, k], terms[_WEIGHT, k]
        nats = state[_NATS, k] = min(log_root(circuit + 1 / price), max_nats)
        state[_SLOPE, k] = weight * (math.expm1(nats) + circuit) / nats
        state[_CURVATURE, k] = weight * math.exp(-nats) / (price * nats) ** 3 if nats < max_nats else 0.0
        per_nat += weight / nats + price * state[_SLOPE, k]
        fixed += price * terms[_COSTS, k]
    return per_nat, fixed


@borrowing
def _barrier_derivatives(
    rows: Complex, columns: Real, root: Complex, slacks: Real, white: Complex, state: Real, hessian: Real
) -> None:
    """Write the barrier's gradient into `state`, and minus its Hessian into the lower triangle of `hessian`."""
    each = len(rows) // len(hessian)  # the rows of one mobile
    for row in range(len(rows)):
        for i in range(len(root)):
            total = rows[row, i].conjugate()
            for j in range(i):
                total -= root[i, j] * white[row, j]
            white[row, i] = total * (1 / root[i, i].real)
    for k in range(len(hessian)):
        slope = 1 / state[_PRICE, k]
        for row in range(each * k, each * (k + 1)):
            for i in range(len(root)):
                slope -= squared(white[row, i])
        for j in range(len(slacks)):
            slope -= columns[k, j] / slacks[j]
        state[_GRADIENT, k] = slope
        for other in range(k + 1):
            entry = 1 / state[_PRICE, k] ** 2 if other == k else 0.0
            for row in range(each * k, each * (k + 1)):
                for other_row in range(each * other, each * (other + 1)):
                    total = 0j
                    for i in range(len(root)):
                        total += white[row, i].conjugate() * white[other_row, i]
                    entry += squared(total)
            for j in range(len(slacks)):
                entry += columns[k, j] * columns[other, j] / slacks[j] ** 2
            hessian[k, other] = entry


@borrowing
def _newton_step(state: Real, hessian: Real, terms: Real, rate: float, mu: float, before: float) -> float:
    """Write Newton's step into `state`, and return the squared Newton decrement.

    The Hessian has the barrier's μ from `before` its last reduction, so the step follows the central path.
    """
    mobiles, decrement = len(hessian), 0.0
    for k in range(mobiles):
        state[_GRADIENT, k] = mu * state[_GRADIENT, k] + rate * state[_SLOPE, k] + terms[_COSTS, k]
        for other in range(k + 1):
            hessian[k, other] *= before
        hessian[k, k] = hessian[k, k] * (1 + 1e-14) + rate * state[_CURVATURE, k]
    if _factor(hessian) == -math.inf:
        return math.nan
    for k in range(mobiles):
        total = state[_GRADIENT, k]
        for j in range(k):
            total -= hessian[k, j] * state[_STEP, j]
        state[_STEP, k] = total / hessian[k, k]
        decrement += state[_STEP, k] ** 2
    for k in range(mobiles - 1, -1, -1):
        total = state[_STEP, k]
        for j in range(k + 1, mobiles):
            total -= hessian[j, k] * state[_STEP, j]
        state[_STEP, k] = total / hessian[k, k]
    return decrement


@kernel
def best_minimum(
    rows: Complex, columns: Real, terms: Real, start: Real, max_nats: float, time: float
) -> tuple[float, float, Real, Real, Complex, Real]:
    """`rows` has M for each mobile, and `columns` its harvest from each listed beam. Either may have no width.

    Returns the rate for each unit of weight (0 or less if the costs cannot be paid), the barrier's μ, the prices,
    each ln(1 + s), `root` and `slacks`. The energy covariance is μ·(root·root^H)⁻¹, and a column lasts μ/slack.
    """
    mobiles, antennas = len(start), rows.shape[1]
    state, hessian, slacks = np.empty((7, mobiles)), np.empty((mobiles, mobiles)), np.empty(columns.shape[1])
    root, white = np.empty((antennas, antennas), np.complex128), np.empty(rows.shape, np.complex128)
    for k in range(mobiles):
        state[_PRICE, k] = start[k]
    mu = before = time / (mobiles + antennas + len(slacks))
    last, rate = _GAP * mu, 0.0
    barrier = _barrier(rows, columns, state[_PRICE], root, slacks)
    per_nat, fixed = _times(state[_PRICE], state, terms, max_nats)
    for _ in range(500):
        rate = (time * (1 - _GAP) - fixed) / per_nat
        if rate <= 0:
            break
        _barrier_derivatives(rows, columns, root, slacks, white, state, hessian)
        decrement = _newton_step(state, hessian, terms, rate, mu, before)
        if not decrement > (1e-12 * mu if before == last else -1.0):
            break
        length, value = 1.0, rate * per_nat + fixed + mu * barrier
        for _ in range(60):
            for k in range(mobiles):
                state[_TRIAL, k] = state[_PRICE, k] + length * state[_STEP, k]
            barrier = _barrier(rows, columns, state[_TRIAL], root, slacks)
            if barrier > -math.inf:
                per_nat, fixed = _times(state[_TRIAL], state, terms, max_nats)
                if rate * per_nat + fixed + mu * barrier >= value + 0.1 * length * decrement - 1e-14 * time:
                    break
            length /= 2
        for k in range(mobiles):
            state[_PRICE, k] = state[_TRIAL, k]
        if before > mu:
            before = mu
        elif decrement < 0.1 * mu and mu > last:
            mu = last if mu < 11 * last else mu / 10
    return rate, mu, state[_PRICE], state[_NATS], root, slacks
