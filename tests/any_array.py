"""The link with any number of antennas, from full covariance matrices, to test wplink against.

Beams may have leading axes. The BS's carry their power, and the MS's have unit norm.
"""

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import lambertw

from support import normal
from wplink.optimize import Problem


def random_problem(rng, ms=(2, 2), bs=(4, 2), loop_db=0.0, **keys):
    """`ms` is (M_r, M_t) and `bs` is (N_t, N_r). None is an end with one antenna."""
    channel = normal(rng, sum(ms or [1]), sum(bs or [1])) * 1e-3**0.5
    amplitude = 10 ** (loop_db / 20)
    bs_loop, ms_loop = bs and amplitude * normal(rng, *bs[::-1]), ms and amplitude * normal(rng, *ms)
    return Problem(channel, bs_loop, ms_loop=ms_loop, **keys)


def links(problem):
    """The downlink (M_r × N_t) and the uplink (N_r × M_t)."""
    ms_rx, ms_tx = (1, 1) if problem.ms_loop is None else problem.ms_loop.shape
    bs_rx, bs_tx = (1, 1) if problem.bs_loop is None else problem.bs_loop.shape
    return problem.channel[:ms_rx, :bs_tx], problem.channel[-ms_tx:, -bs_rx:].T


def harvest_w(problem):
    return problem.efficiency * problem.power_w * np.linalg.norm(problem.channel, 2) ** 2


def mmse(signal, interference, noise_w):
    """s^H (σ²I + u·u^H)⁻¹ s."""
    covariance = noise_w * np.eye(signal.shape[-1]) + interference[..., :, None] * interference[..., None, :].conj()
    return np.sum(signal.conj() * np.linalg.solve(covariance, signal[..., None])[..., 0], axis=-1).real


def uplink_gain(problem, beam, ms_beam):
    uplink = links(problem)[1]
    leak = np.zeros(len(uplink)) if problem.bs_loop is None else beam @ problem.bs_loop.T
    return mmse(ms_beam @ uplink.T, leak, problem.bs_noise_w)


def downlink_sinr(problem, beam, ms_beam, ms_power_w):
    leak = np.zeros(1) if problem.ms_loop is None else np.sqrt(ms_power_w)[..., None] * (ms_beam @ problem.ms_loop.T)
    return mmse(beam @ links(problem)[0].T, leak, problem.ms_noise_w)


def achieved(problem, design):
    """A design's uplink and downlink rates, once it is seen to keep to the time, the energy and the power."""
    if hasattr(design, "phases"):
        phases = [(phase.share, phase.beam, phase.ms_beam, phase.ms_power_w) for phase in design.phases]
    else:
        phases = [(1 - design.alpha, design.data_beam, design.ms_beam, design.ms_power_w)]
    received_w = np.linalg.norm(problem.channel @ design.energy_beam) ** 2
    assert design.alpha + sum(share for share, *_ in phases) <= 1 + 1e-12
    assert sum(phase[0] * phase[3] for phase in phases) <= design.alpha * problem.efficiency * received_w * (1 + 1e-9)
    rates = np.zeros(2)
    for share, beam, ms_beam, power_w in phases:
        if ms_beam is None:
            ms_beam = np.eye(links(problem)[1].shape[1])[0]
        assert share >= 0 and np.linalg.norm(beam) ** 2 <= problem.power_w * (1 + 1e-9)
        assert abs(np.linalg.norm(ms_beam) - 1) < 1e-9
        assert 1 not in problem.channel.shape or not (power_w and beam.any()), "one antenna sends and receives"
        sinrs = power_w * uplink_gain(problem, beam, ms_beam), downlink_sinr(problem, beam, ms_beam, np.array(power_w))
        rates += share * np.log2(1 + np.array(sinrs))
    return rates


def paper_block(problem, target, beam, ms_beam):
    """The downlink's rate at the least α that meets the target. Where none does it is negative, and guides a search."""
    nats, supply_w = target * np.log(2), harvest_w(problem)
    snr = np.maximum(supply_w * uplink_gain(problem, beam, ms_beam), 1e-30)
    logarithm = np.log(nats / snr) + nats - nats / snr  # of −z, for Lambert's W(z)
    reachable = (logarithm < -1) & (snr > nats)
    ratio = -lambertw(-np.exp(np.minimum(logarithm, -1 - 1e-9))).real / nats - 1 / snr
    ratio = np.where(reachable, ratio, 1.0)
    rate = np.log2(1 + downlink_sinr(problem, beam, ms_beam, ratio * supply_w)) / (1 + ratio)
    return np.where(reachable, rate, np.log(snr) - 50)


def multi_start(problem, target, rng, starts, zero_forcing=False):
    """The paper's block by BFGS over all beams, from random ones. Some starts lie in the null of either loop."""
    downlink, uplink = links(problem)
    transmit = downlink.shape[1]

    def across(vectors, avoided):
        overlap = np.sum(avoided.conj() * vectors, axis=-1, keepdims=True)
        return vectors - avoided * overlap / np.sum(abs(avoided) ** 2, axis=-1, keepdims=True)

    def harmful(ms_beam):
        return (ms_beam @ uplink.T) @ problem.bs_loop.conj()

    def values(points):
        weights = np.ascontiguousarray(points).view(complex)
        beam, ms_beam = weights[:, :transmit], weights[:, transmit:]
        beam = across(beam, harmful(ms_beam)) if zero_forcing else beam
        if transmit == 1:  # one antenna may back off
            beam = 1 / (1 + np.exp(-10 * beam.real.clip(-5, 5))) + 0j
        else:
            beam = beam / np.linalg.norm(beam, axis=1, keepdims=True)
        ms_beam = ms_beam / np.linalg.norm(ms_beam, axis=1, keepdims=True)
        return paper_block(problem, target, np.sqrt(problem.power_w) * beam, ms_beam)

    def loss(point):
        steps = 1e-6 * np.eye(len(point))
        here, *around = values(np.vstack([point, point + steps, point - steps]))
        return -here, -np.subtract(*np.reshape(around, (2, -1))) / 2e-6

    best = -np.inf
    for start in range(starts):
        beam, ms_beam = normal(rng, transmit), normal(rng, uplink.shape[1])
        if start % 2 and len(ms_beam) > 1:
            ms_beam = across(ms_beam, (normal(rng, len(downlink)) @ problem.ms_loop).conj())
        if start % 4 < 3 and transmit > 1:
            beam = across(beam, harmful(ms_beam))
        found = minimize(loss, np.r_[beam, ms_beam].view(float), jac=True, options={"maxiter": 300, "gtol": 1e-4})
        best = max(best, -found.fun)
    return best


def best_half_duplex(downlink, uplink, problem, target):
    """The closed form (1 − R/R_max)·log2(1 + SNR), and R_max, for the matrices that the two directions use."""
    snr = harvest_w(problem) * np.linalg.norm(uplink, 2) ** 2 / problem.bs_noise_w
    peak = -minimize_scalar(
        lambda alpha: (alpha - 1) * np.log2(1 + alpha / (1 - alpha) * snr), bounds=(0, 1), options={"xatol": 1e-9}
    ).fun
    share = min(target / peak, 1) if peak else 0
    return (1 - share) * np.log2(1 + problem.power_w * np.linalg.norm(downlink, 2) ** 2 / problem.ms_noise_w), peak
