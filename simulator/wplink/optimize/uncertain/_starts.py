"""Beams that show where the peaks of the outage-limited design are.

For a fixed Chernoff parameter β, with S = β·R_M and M = S(I + S)⁻¹, a rank-one beam has

    det(I + βΦ) = det(I + S)·(1 − c),  c = u^H·M·u/(1 + ‖u‖²).

So a level of c is one quadratic constraint, and the best beam under it is a top eigenvector, globally.

A seed must keep its numbers from release to release, but an eigenvector's phase, and the choice among beams that tie,
fall out of LAPACK's rounding. So LAPACK settles both, and the operations that lead to its matrices, and to the values
of beams that tie, must stay the same to the last bit. Elsewhere the quicker `top_eigenvector` serves.
"""

from __future__ import annotations

import math

import numpy as np

from wplink._arrays import Complex, Real
from wplink._jit import borrowing, internal, kernel
from wplink.optimize.common._beams import add_multiple, copy_into, inner, scale_to
from wplink.optimize.common._eigen import form, top_eigenvector
from wplink.physics.outage import Gaussian
from wplink.physics.sinr import power_of
from wplink.physics.statistics import eigenmodes

_LEVELS = np.array(
    [1e-6, 0.03, 0.12, 0.3, 0.6]
)  # shares of the way from the beam that harms the uplink least to the downlink's best


@internal(allocates=True)
def _lapack_top(matrix: Complex) -> Complex:
    return np.linalg.eigh(matrix)[1][:, len(matrix) - 1].copy()


@borrowing
def _phase(value: complex) -> complex:
    return value * (1 / abs(value)) if abs(value) > 0 else 1 + 0j


@borrowing
def _penalise(reward: Complex, price: float, cost: Complex, penalised: Complex) -> None:
    for i in range(len(reward)):
        for j in range(len(reward)):
            penalised[i, j] = reward[i, j] - price * cost[i, j]


@internal(allocates=True)
def _constrained_top(reward: Complex, cost: Complex, penalised: Complex, tied: bool) -> Complex:
    """The unit w with the highest w^H·reward·w for which w^H·cost·w ≤ 0. Both matrices have norm near 1.

    It is the top eigenvector of reward − κ·cost. Bisection brackets κ, and a blend of the two ends' vectors
    meets the constraint, also where the top eigenvector jumps. `penalised` receives the end that sets w's phase.
    """
    safe = greedy = np.zeros(len(reward), np.complex128)
    low, high, over, under = -4.0, 13.0, 0.0, 1.0  # log10 κ, and the costs there
    for _ in range(9):
        middle = (low + high) / 2
        _penalise(reward, 10**middle, cost, penalised)
        top = _lapack_top(penalised) if tied else top_eigenvector(penalised)
        excess = form(cost, top, top).real
        if excess <= 0:
            high, safe, under = middle, top, excess
        else:
            low, greedy, over = middle, top, excess
    _penalise(reward, 10 ** (low if under > 0 else high), cost, penalised)
    if over == 0 or under > 0:
        return safe if over == 0 else greedy
    phase = _phase(inner(greedy, safe))
    cross = (form(cost, safe, greedy) * phase).real
    add_multiple(safe, phase * ((math.sqrt(cross * cross - over * under) - cross) / over), greedy)
    return scale_to(safe, 1.0)


@borrowing
def _white(reward: Complex) -> bool:
    """Whether all beams reach the MS equally well. At unit trace, only then is the squared norm as low as 1/N."""
    norm = 0.0
    for i in range(len(reward)):
        norm += power_of(reward[i])
    return len(reward) * norm <= 1 + 1e-12


@kernel
def _at_levels(reward: Complex, harm: Complex, total: Real, levels: Real, beams: Complex, sources: Complex) -> None:
    """Give `beams` the best one at each level of c, and `sources` the matrix that sets its phase."""
    size, tied, scale = len(reward), _white(reward), 1 / total.max()
    cost = np.zeros((size, size), np.complex128)
    for number in range(len(levels)):
        for i in range(size):
            for j in range(size):
                cost[i, j] = (harm[i, j] - levels[number] * total[i] * (i == j)) * scale
        copy_into(beams[number, :size], _constrained_top(reward, cost, sources[number], tied))


def starts(uplink: Gaussian, loop: Complex, moment: Complex, beta: float) -> tuple[Complex, Complex]:
    """Full-power beams in rows, from the one that harms the uplink least to the one that is best for the downlink.

    With them come the matrices (`sources`) whose top eigenvectors are the beams between these two.

    `moment` is h_B's second one. The beams end with the coordinate that reaches no antenna, and the arguments do not.
    """
    reward = moment / (moment.trace().real or 1.0)
    spread = np.diag(1 + beta * uplink.variances) + beta * (uplink.mean[:, None] * uplink.mean.conj())
    harm = loop.conj().T @ (loop - np.linalg.solve(spread, loop))  # c = w^H·harm·w / w^H·diag(total)·w
    total = 1 + np.add.reduce(np.abs(loop) ** 2)
    costs, directions = eigenmodes(np.array([harm / np.sqrt(total[:, None] * total), reward]))
    safest, greediest = scale_to(directions[0, :, 0] / np.sqrt(total), 1.0), directions[1, :, -1].copy()
    greedy_cost = np.vdot(greediest, harm @ greediest).real / (total @ np.abs(greediest) ** 2)
    low, high = (-math.log(max(1 - cost, 1e-15)) for cost in (costs[0, 0], greedy_cost))
    levels = -np.expm1(-low - _LEVELS * min(high - low, 4.0)) if high > low + 1e-9 else _LEVELS[:0]
    beams = np.zeros((len(levels) + 2, len(total) + 1), np.complex128)
    sources = np.empty((len(levels), *reward.shape), np.complex128)
    beams[0, :-1], beams[-1, :-1] = safest, greediest
    _at_levels(reward, harm, total, levels, beams[1:], sources)
    return beams, sources


@kernel
def lapack_phase(beams: Complex, sources: Complex, number: int) -> complex:
    """The unit factor that turns start `number` to the phase of LAPACK's eigenvector. The first and last need none."""
    if not 0 < number <= len(sources):
        return 1 + 0j
    return _phase(inner(beams[number, :-1], _lapack_top(sources[number - 1])))
