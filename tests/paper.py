"""The paper's full-CSI formulas, written plainly and apart from wplink, to test it against."""

import numpy as np
from scipy import optimize


def harvest_w(problem):
    return problem.efficiency * problem.power_w * np.linalg.norm(problem.channel, 2) ** 2


def sides(problem):
    """h_B and h_M."""
    transmit = problem.bs_loop.shape[1]
    return problem.channel[0, :transmit].conj(), problem.channel[1, transmit:]


def uplink_gain(uplink, interference, noise_w):
    """h^H (σ²I + u·u^H)⁻¹ h, in the singular basis of u, which stays accurate for a strong loop."""
    basis, strength, _ = np.linalg.svd(interference[:, None])
    noise = np.full(len(uplink), noise_w)
    noise[0] += strength[0] ** 2
    return np.sum(np.abs(basis.conj().T @ uplink) ** 2 / noise)


def downlink_rate(problem, alpha, signal_w):
    power_w = alpha / (1 - alpha) * harvest_w(problem)
    return (1 - alpha) * np.log2(1 + signal_w / (problem.ms_noise_w + power_w * problem.ms_loop_gain))


def rates(problem, alpha, beam):
    downlink, uplink = sides(problem)
    sinr = alpha / (1 - alpha) * harvest_w(problem) * uplink_gain(uplink, problem.bs_loop @ beam, problem.bs_noise_w)
    return (1 - alpha) * np.log1p(sinr) / np.log(2), downlink_rate(problem, alpha, abs(np.vdot(downlink, beam)) ** 2)


def loss(problem, alpha, target):
    """Γ_B over ‖h_M‖²."""
    snr = alpha / (1 - alpha) * harvest_w(problem) * np.linalg.norm(sides(problem)[1]) ** 2 / problem.bs_noise_w
    return 1 - (2 ** (target / (1 - alpha)) - 1) / snr


def alpha_range(problem, target):
    """From zero forcing to the α that bears the most loss."""
    top = optimize.minimize_scalar(lambda alpha: -loss(problem, alpha, target), bounds=(1e-9, 0.97)).x
    return optimize.brentq(lambda alpha: loss(problem, alpha, target), 1e-15, top, xtol=1e-18), top


def scaled(problem, share):
    """h_B with unit norm, and the matrix Q of the constraint w^H·Q·w ≤ 0 on unit beams, with unit norm."""
    downlink, uplink = (vector / np.linalg.norm(vector) for vector in sides(problem))
    loop = problem.bs_loop * np.sqrt(problem.power_w / problem.bs_noise_w)
    harmful = loop.conj().T @ uplink
    cost = np.outer(harmful, harmful.conj()) - share * (loop.conj().T @ loop + np.eye(len(downlink)))
    return downlink, cost / np.linalg.norm(cost, 2)


def matched_signal_w(problem):
    return problem.power_w * np.linalg.norm(sides(problem)[0]) ** 2
