"""Harvest-then-transmit on random channels, and as CVXPY and the Lagrange dual solve it."""

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq, minimize_scalar

from support import NOISE_W, normal


def channels(rng, mobiles, antennas, farthest_m=20):
    return normal(rng, mobiles, 2, antennas) * rng.uniform(4, farthest_m, (mobiles, 1, 1)) ** -1.5


def gains_of(h, transmit):
    return np.sum(abs(h[:, 1, transmit:]) ** 2, axis=1) / NOISE_W


def cell_rates(cell, allocation):
    slots = np.array(allocation.slots)
    powers_w = allocation.energies_w / np.where(slots > 0, slots, np.inf) - cell.circuit_w
    return slots * np.log2(1 + np.clip(cell.gains * powers_w, 0, cell.max_snr))


def convex_rate(channels, gains, supplies_w, fair, circuit_w=0.0, costs_w=0.0, max_snr=None, weights=1.0):
    """The highest Σ weight·rate, or with `fair` the highest min rate/weight. The variable is the energy covariance."""
    mobiles, _, antennas = channels.shape
    covariance, slots = cp.Variable((antennas, antennas), hermitian=True), cp.Variable(mobiles, nonneg=True)
    strengths = np.sum(abs(channels) ** 2, axis=(1, 2))
    unit = gains * supplies_w * strengths  # each mobile's energy is in units of its own reach, to suit the solver
    harvests = cp.hstack([cp.real(cp.trace(h.conj().T @ h @ covariance)) for h in channels]) / strengths
    sent = cp.Variable(mobiles, nonneg=True)
    constraints = [
        covariance >> 0,
        cp.real(cp.trace(covariance)) + cp.sum(slots) <= 1,
        sent + cp.multiply(gains * circuit_w / unit, slots) + gains * costs_w / unit <= harvests,
    ]
    if max_snr:
        constraints.append(sent <= cp.multiply(max_snr / unit, slots))
    shift = 1 + unit
    nats = cp.multiply(np.log(shift), slots) - cp.rel_entr(slots, (slots + cp.multiply(unit, sent)) / shift)
    problem = cp.Problem(
        cp.Maximize(cp.min(nats / weights) if fair else cp.sum(cp.multiply(weights, nats))), constraints
    )
    return problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11) / np.log(2)


def dual_sum_rate(channels, gains, supply_w, circuit_w, weights):
    """The highest Σ weight·rate, as the price of time at which the best energy beam's harvests just pay for theirs."""

    def watts_worth(price, gain, circuit_w, weight):
        least = price * np.log(2) / weight
        loss = lambda nats: (price - weight * nats / np.log(2)) / (np.expm1(nats) / gain + circuit_w)  # noqa: E731
        return -minimize_scalar(loss, bounds=(least, least + 20), options={"xatol": 1e-12}).fun

    def surplus(price):
        worths = [watts_worth(price, *own) for own in np.broadcast(gains, circuit_w, weights)]
        return supply_w * np.linalg.eigvalsh(np.einsum("k,kmi,kmj->ij", worths, channels.conj(), channels))[-1] - price

    return brentq(surplus, 1e-6, 60, xtol=1e-13)
