"""The search for the best beam under an outage limit, which has several peaks.

A few beams, from the one that harms the uplink least to the one that is best for the downlink, show where the peaks
are. A gradient ascent from each local maximum among these then settles α, β and the beam together.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from wplink._arrays import Complex, Real
from wplink._jit import internal, kernel
from wplink.optimize.common._beams import copy_into
from wplink.optimize.uncertain._ascent import ascend
from wplink.optimize.uncertain._fading_objective import Objective, evaluate, loop_strength
from wplink.optimize.uncertain._starts import lapack_phase, starts
from wplink.physics.outage import Gaussian

_Arrays = tuple[Complex, Real, Complex, Complex, Complex]  # the first fields of an `Objective`


def best_beam(
    loop: Complex,
    uplink: Gaussian,
    downlink: tuple[Complex, Complex, float],
    numbers: tuple[Any, ...],
    silent: tuple[float, float],
) -> Complex:
    """The best beam, of norm at most 1. `_starts` says why these operations must not change.

    `downlink` has h_B's mean, its covariance and the SNR for a gain of 1, and `numbers` are the rest of an
    `Objective`. `silent` is the quantile and saddle point under a silent BS.
    """
    mean, covariance, snr = downlink
    basis = np.linalg.svd(loop)[2].conj().T
    lift = np.eye(len(basis), len(basis) + 1)  # adds the coordinate that reaches no antenna
    scaled = basis @ lift * math.sqrt(snr)
    adjoint = scaled.conj().T
    loop, steady, scatter = loop @ basis @ lift, adjoint @ mean, adjoint @ covariance @ scaled
    moment = scatter[:-1, :-1] + steady[:-1, None] * steady[:-1].conj()
    beams, sources = starts(uplink, loop[:, :-1], moment, silent[1])
    beam, start = _highest_peak((*uplink, loop, steady, scatter), numbers, beams, silent)
    return np.asarray(basis @ beam * lapack_phase(beams, sources, start))


@internal()
def _backed_off(objective: Objective, beam: Complex, guesses: Real, quieter: Complex) -> float:
    """The value of `beam`, turned down into `quieter` until its interference is below the noise and it is feasible."""
    amplitude, value = min(0.7, 1 / math.sqrt(loop_strength(objective, beam))), -math.inf
    for _ in range(12):
        for i in range(len(beam)):
            quieter[i] = amplitude * beam[i]
        quieter[-1] = math.sqrt(1 - amplitude * amplitude)
        value = evaluate(objective, quieter, guesses, quieter[:0])
        if value > -math.inf:
            break
        amplitude /= 4
    return value


@kernel
def _highest_peak(
    arrays: _Arrays, numbers: tuple[Any, ...], beams: Complex, silent: tuple[float, float]
) -> tuple[Complex, int]:
    """The best beam in the loop's singular basis, and which of `beams` led to it."""
    mean, variances, loop, steady, scatter = arrays
    objective = Objective(mean, variances, loop, steady, scatter, np.zeros((2, len(loop)), np.complex128), *numbers)
    count, leader = len(beams), 0
    guesses, values = np.empty(2), np.empty(count + 1)
    guesses[0], guesses[1], values[count] = silent[0], silent[1], -math.inf
    for i in range(count):
        values[i] = evaluate(objective, beams[i], guesses, steady[:0])
        leader = i if values[i] > values[leader] else leader

    tried, best = np.zeros(len(steady), np.complex128), np.zeros(len(steady) - 1, np.complex128)
    highest, start = -math.inf, 0
    for i in range(count + 1):
        if i == count:
            promising = _backed_off(objective, beams[leader], guesses, tried) > highest - 1
        else:
            promising = values[i - 1] < values[i] >= values[i + 1]
            copy_into(tried, beams[i])
        value = ascend(objective, tried, guesses) if promising else -math.inf
        if value > highest:
            highest, start = value, leader if i == count else i
            copy_into(best, tried)
    return best, start
