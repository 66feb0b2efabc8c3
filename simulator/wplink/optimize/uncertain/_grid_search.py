"""The paper's statistical design: the determinant relaxation on a grid of α and the Chernoff parameter β."""

from __future__ import annotations

import math
from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from wplink._arrays import Complex, Real
from wplink.optimize.common._convex import beam_matrix, real_trace, solve
from wplink.optimize.common._setting import Setting, Solution
from wplink.optimize.common._time_split import easiest_ratio, required_snr
from wplink.optimize.uncertain._fading import FadingLink, null_space
from wplink.physics.ergodic import capped_rate
from wplink.physics.statistics import eigenmodes
from wplink.physics.streams import Stream, complex_normal

_RANDOMISATIONS = 100


class _Relaxation:
    """max tr(R_B·W) subject to det(t·I − M^½·H_B·W·H_B^H·M^½)^(1/N_r) ≥ level·t, with t = σ² + tr(H_B·W·H_B^H).

    This is the paper's constraint divided by det(I + S), which keeps its terms near 1. It is built once for
    each block, with M and the level as parameters.
    """

    def __init__(self, downlink: Complex, loop: Complex) -> None:
        receive, transmit = loop.shape
        scale = max(float(np.linalg.norm(loop)), 1.0)
        self.matrix, self.level = beam_matrix(transmit), cp.Parameter(nonneg=True)
        self.weights = cp.Parameter((receive, receive))
        interference = loop / scale @ self.matrix @ loop.conj().T / scale
        total = 1 / scale**2 + real_trace(interference)
        kept = total * np.eye(receive) - cp.multiply(self.weights, interference)
        # det(X)^(1/n) is the largest geometric mean of diag(Z), for triangular Z with [X Z; Z^H diag(Z)] ⪰ 0.
        pivots, free = cp.Variable(receive), cp.Variable((receive, receive), complex=True)
        triangle = cp.diag(pivots) + cp.multiply(np.tri(receive, k=-1), free)
        self.problem = cp.Problem(
            cp.Maximize(real_trace(downlink / (np.trace(downlink).real or 1.0) @ self.matrix)),
            [
                self.matrix >> 0,
                real_trace(self.matrix) <= 1,
                cp.bmat([[kept, triangle], [triangle.H, cp.diag(pivots)]]) >> 0,
                _geometric_mean(pivots, receive) >= self.level * total,
            ],
        )

    def __call__(self, harm: Real, kept_share: float) -> Complex | None:
        """`harm` is M's diagonal. The level is raised by the solver's tolerance, so that its beam holds."""
        self.weights.value = np.sqrt(np.outer(harm, harm))
        self.level.value = min(kept_share ** (1 / len(harm)) * (1 + 1e-5), 1.0)
        return solve(self.problem, self.matrix)


def _geometric_mean(values: cp.Expression, count: int) -> cp.Expression:
    return cp.sum(values) if count == 1 else cp.geo_mean(values)


def _rank_one_beams(matrix: Complex, rng: np.random.Generator) -> Complex:
    """The top eigenvector, and Gaussian draws if the matrix is not rank one; one beam in each row."""
    variances, modes = eigenmodes(matrix)
    weights = np.eye(len(modes))[-1:]
    if variances[:-1].sum() > 1e-6 * variances[-1]:
        weights = np.vstack([weights, complex_normal(rng, _RANDOMISATIONS, len(modes)) * np.sqrt(variances)])
    beams = weights @ modes.T
    return np.asarray(beams * math.sqrt(min(variances.sum(), 1)) / np.linalg.norm(beams, axis=1, keepdims=True))


def _within_bound(beams: Complex, loop: Complex, harm: Real, kept_share: float) -> Complex:
    """Each beam, with the part that the loop hears scaled down until the bound holds."""
    null = null_space(loop)
    heard = beams - beams @ null.conj() @ null.T
    excess = np.abs(heard @ loop.T) ** 2 @ (harm - (1 - kept_share))
    kept = np.sqrt((1 - kept_share) / np.maximum(excess, 1 - kept_share))
    return np.asarray(beams - (1 - kept)[:, None] * heard)


def _betas(link: FadingLink, threshold: float, points: int) -> Iterator[tuple[Real, float]]:
    """For each β in (0, N_r/γ̄] at which some beam can meet the bound: M's diagonal, and the least 1 − c."""
    variances = link.uplink[1]
    for beta in len(variances) / threshold * np.arange(1, points + 1) / points:
        log_share = beta * threshold - math.log(link.max_outage) - float(np.log1p(beta * variances).sum())
        if log_share < 0:
            yield beta * variances / (1 + beta * variances), math.exp(log_share)


def grid_search(link: FadingLink, bs_loop: Complex, setting: Setting, alpha_step: float, beta_points: int) -> Solution:
    """The best design that the relaxation gives on the grid, or the one with the least outage if it gives none."""
    power, bs_noise, target = setting.power_w, setting.bs_noise_w, setting.target
    if target <= 0 or not link.reachable(setting):
        return link.design(bs_loop, setting)
    loop = link.loop_in_modes(bs_loop, bs_noise / power)
    relaxation, strongest = _Relaxation(link.downlink_moment, loop), link.strongest_beam(power)
    rng = Stream(0)["randomisation"].generator()  # fixed, so that a design depends on its inputs alone

    def value(solution: Solution) -> float:
        return capped_rate(solution.sinr, setting.max_sinr) / (1 + solution.ratio)

    best: Solution | None = None
    for alpha in np.arange(alpha_step, 1 - 1e-9, alpha_step):
        ratio = float(alpha / (1 - alpha))
        # The grid ends where a larger α eases nothing, or where not even an unconstrained beam could win.
        if alpha - alpha_step > 1 / (1 + 1 / easiest_ratio(target)):
            break
        if ratio * required_snr(ratio, target) > setting.max_sinr:
            break
        if best and value(link.with_ratio(strongest, setting, True, ratio)) <= value(best):
            break
        for harm, kept_share in _betas(link, required_snr(ratio, target) / link.mean_snr(setting), beta_points):
            matrix = relaxation(harm, kept_share)
            if matrix is None:
                continue
            for beam in _within_bound(_rank_one_beams(matrix, rng), loop, harm, kept_share):
                solution = link.with_ratio(beam * math.sqrt(power), setting, True, ratio)
                best = solution if best is None or value(solution) > value(best) else best
    return best or link.with_beam(bs_loop, link.harmless_beam(bs_loop, power), setting)
