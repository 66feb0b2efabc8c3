"""The paper's Algorithm 1: the first feasible α on a grid, and the beam of the relaxation there."""

from __future__ import annotations

import logging
import math

import numpy as np

from wplink._arrays import Complex
from wplink.optimize.common._beams import harmful_direction, matched_beam
from wplink.optimize.common._energy import top_beam
from wplink.optimize.common._setting import Setting, Solution
from wplink.optimize.common._time_split import longest_ratio, required_snr
from wplink.optimize.full_csi._full_duplex import clear_snr, with_beam, with_ratio, zero_forcing


def relaxation(downlink: Complex, harmful: Complex, loop: Complex, loss: float) -> Complex | None:
    """Build and solve the paper's relaxation for one Γ, in the units of `_frontier`.

    Scaling matters: posed in watts, the solver misses the uplink target by a thousand times more.
    """
    import cvxpy as cp  # it takes a second to load

    from wplink.optimize.common._convex import beam_matrix, real_trace, solve

    cost = np.outer(harmful, harmful.conj()) - loss * loop.conj().T @ loop
    scale = max(float(np.linalg.norm(cost)), loss)
    matrix = beam_matrix(len(downlink))
    problem = cp.Problem(
        cp.Maximize(real_trace(np.outer(downlink, downlink.conj()) @ matrix)),
        [matrix >> 0, real_trace(matrix) <= 1, real_trace(cost / scale @ matrix) <= loss / scale],
    )
    return solve(problem, matrix)


def line_search(channel: Complex, bs_loop: Complex, setting: Setting, alpha_step: float) -> Solution:
    """The paper's Algorithm 1, on a grid of α with that step. Where the grid has no feasible α, it is zero forcing."""
    power, bs_noise, harvest, target = setting.power_w, setting.bs_noise_w, setting.supply_w, setting.target
    margin = setting.margin
    transmit = bs_loop.shape[1]
    if target <= 0:
        return with_beam(channel, bs_loop, matched_beam(channel, transmit, power), setting)
    # The relaxation is feasible exactly where Γ ≥ 0, which starts at zero forcing's α.
    forced = zero_forcing(channel, bs_loop, setting)
    alpha = alpha_step * math.ceil(forced.ratio / (1 + forced.ratio) / alpha_step)
    if not forced.feasible or alpha >= 1:
        return forced
    ratio = alpha / (1 - alpha)
    loss = 1 - required_snr(ratio, target) / clear_snr(channel, transmit, harvest, bs_noise, margin)
    if loss <= 0 or ratio > longest_ratio(target, setting.max_sinr):
        return forced  # near R_B^max the grid steps over every feasible α

    harmful = harmful_direction(channel, bs_loop, power, bs_noise)
    matched = matched_beam(channel, transmit, 1.0)
    matrix = relaxation(matched, harmful, bs_loop * math.sqrt(power / bs_noise), loss)
    if matrix is None:
        logging.getLogger("wplink").warning("CVXPY failed on some relaxations; those blocks use zero forcing.")
        return forced
    beam = top_beam(matrix, power * min(max(np.trace(matrix).real, 0), 1))

    # Within its tolerance the solver may miss the target. Then the beam's harmful part is trimmed.
    excess = harmful * np.vdot(harmful, beam) / max(np.vdot(harmful, harmful).real, 1e-300)
    for trim in [0.0, *(1 / (1 + np.geomspace(1e9, 1e-9, 400)))]:
        trimmed = with_beam(channel, bs_loop, beam - trim * excess, setting)
        if trimmed.feasible and trimmed.ratio <= ratio:
            return with_ratio(channel, trimmed.beam, setting, True, ratio)
    return with_ratio(channel, forced.beam, setting, True, ratio)
