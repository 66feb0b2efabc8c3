"""Energy beams, for a known channel and for a known distribution.

All N antennas of the BS radiate, and all M antennas of the MS harvest, each through a rectifier of its own. With a
linear rectifier the best beam is the top eigenvector of H^H·H.
"""

from __future__ import annotations

import math

import numpy as np

from wplink._arrays import COMPLEX, Complex, Real
from wplink._jit import borrowing, kernel
from wplink.optimize.common._beams import inner, rescale
from wplink.optimize.common._eigen import strongest_weights
from wplink.physics.rectifier import Rectifier
from wplink.physics.sinr import largest_eigenvalue, power_of, squared, through
from wplink.physics.statistics import ChannelStatistics, eigenmodes

_TILTS = [0.5, *(step / 16 for step in range(17) if step != 8)]  # a tie goes to the first, the top eigenvector
_BACK_OFFS = 10 ** (-0.0375 * np.arange(97))
_STEP_SIZES = np.geomspace(0.01, 3.0, 8)[:, None, None]


def energy_beam(channel: Complex, power_w: float) -> tuple[Complex, float]:
    """The top eigenvector of H^H·H (N) at that power, and the watts that all the MS's antennas receive together.

    >>> beam, received_w = energy_beam(np.array([[0.03, 0.04j]]), 1.0)
    >>> abs(beam).round(3), round(received_w, 6)
    (array([0.6, 0.8]), 0.0025)
    """
    beam = np.empty(channel.shape[1], COMPLEX)
    if len(channel) > 2:
        return beam, _top_beam_of_many(channel, power_w, beam)
    first_w, last_w = _tilted_beam(channel, power_w, 0.5, beam)
    return beam, first_w + last_w if len(channel) == 2 else first_w


def energy_beams(channels: Complex, power_w: float) -> Complex:
    """The beam of `energy_beam` for each of a stack of channels: B × M × N gives B × N."""
    beams = np.empty((len(channels), channels.shape[2]), COMPLEX)
    fill = _top_beams_of_many if channels.shape[1] > 2 else _top_beams_of_two
    fill(channels, power_w, beams)
    return beams


def best_energy_beam(channel: Complex, power_w: float, rectifier: Rectifier) -> tuple[Complex, float]:
    """The beam (N) for `channel` (M × N), and the DC watts that it lets the MS harvest.

    With a linear rectifier this is the optimum. With a nonlinear one it can pay to favour some of the MS's antennas.
    Then the best of several beams is taken, which for more than two antennas is also improved by gradient ascent.
    """
    if rectifier.proportional or len(channel) == 1:
        beam, total_w = energy_beam(channel, power_w)
        return beam, float(rectifier(total_w))
    beams, received_w = _candidates(channel, power_w)
    if len(channel) > 2:
        beams, received_w = _ascended(channel, power_w, rectifier, beams)
    harvests_w = rectifier(received_w).sum(axis=1)
    best = int(harvests_w.argmax())
    return beams[best], float(harvests_w[best])


def energy_options(channel: Complex, peak_w: float, rectifier: Rectifier) -> tuple[Real, Real]:
    """Powers for the energy beam, and the harvest at each, in watts, for a BS that pays for its energy.

    A nonlinear rectifier can be most efficient below the peak, so steps of 0.375 dB are tried down to −36 dB.
    """
    if rectifier.proportional:
        return np.array([peak_w]), np.array([best_energy_beam(channel, peak_w, rectifier)[1]])
    received_w = _candidates(channel, peak_w)[1]
    return peak_w * _BACK_OFFS, rectifier(received_w[..., None] * _BACK_OFFS).sum(axis=1).max(axis=0)


def isotropic_beam(antennas: int, power_w: float) -> Complex:
    """Equal amplitudes (N). The power is divided by N, as all N antennas radiate."""
    return np.full(antennas, math.sqrt(power_w / antennas), dtype=np.complex128)


def top_beam(covariance: Complex, power_w: float) -> Complex:
    """The beam (N) of that power that maximises w^H·covariance·w.

    LAPACK finds it, since a seed must keep its numbers, and those include the phase that LAPACK gives the beam.
    """
    return np.ascontiguousarray(eigenmodes(covariance)[1][:, -1] * math.sqrt(power_w))


def eigenbeam(statistics: ChannelStatistics, power_w: float, tilt: float = 0.5) -> Complex:
    """The beam (N) with the highest mean received power.

    The power at the MS's first antenna counts `tilt` times, and that at each of the others 1 − `tilt` times.
    """
    first, *others = statistics.second_moment
    return top_beam((tilt * first + (1 - tilt) * sum(others) if others else first).conj(), power_w)


def _candidates(channel: Complex, power_w: float) -> tuple[Complex, Real]:
    """Beams (K × N) that share the power among the MS's antennas in different ways, and what each receives (K × M)."""
    if len(channel) == 2:
        beams = np.empty((len(_TILTS), channel.shape[1]), COMPLEX)
        received_w = [_tilted_beam(channel, power_w, tilt, beam) for tilt, beam in zip(_TILTS, beams, strict=True)]
        return beams, np.array(received_w)
    # The antennas' weights favour none, one a little, one alone, all but one, or the weak ones.
    single, norms = np.eye(len(channel)), np.linalg.norm(channel, axis=1) + 1e-150
    weights = np.vstack([np.ones(len(channel)), 1 + single / 2, single, 1 - single, norms.min() / norms])
    beams = energy_beams(weights[:, :, None] * channel, power_w)
    return beams, np.abs(beams @ channel.T) ** 2


def _ascended(channel: Complex, power_w: float, rectifier: Rectifier, beams: Complex) -> tuple[Complex, Real]:
    """Each of the `beams` after a few steps up the gradient of its harvest, and the powers that it then delivers."""
    each = np.arange(len(beams))
    for _ in range(6):
        amplitudes = beams @ channel.T
        received_w = np.abs(amplitudes) ** 2
        slopes = (rectifier(1.02 * received_w) - rectifier(0.98 * received_w)) / (received_w + 1e-300)
        gradients = _at_power((slopes * amplitudes) @ channel.conj(), power_w)
        along = (beams.conj() * gradients).sum(axis=1, keepdims=True) / power_w
        trials = np.concatenate([[beams], beams + _STEP_SIZES * _at_power(gradients - along * beams, power_w)])
        trials = _at_power(trials, power_w)
        beams = trials[rectifier(np.abs(trials @ channel.T) ** 2).sum(axis=2).argmax(axis=0), each]
    return beams, np.abs(beams @ channel.T) ** 2


def _at_power(beams: Complex, power_w: float) -> Complex:
    return np.asarray(beams / (np.linalg.norm(beams, axis=-1, keepdims=True) + 1e-150) * math.sqrt(power_w))


@borrowing
def _tilted_beam(channel: Complex, power_w: float, tilt: float, beam: Complex) -> tuple[float, float]:
    """Fill in the beam that maximises tilt·P₀ + (1 − tilt)·P₁, and return these powers at the MS's two antennas.

    It comes in closed form from the 2 × 2 matrix H·H^H. An MS with one antenna counts it twice.
    """
    upper, lower = channel[0], channel[-1]
    first, second, cross = tilt * power_of(upper), (1 - tilt) * power_of(lower), inner(lower, upper)
    top = largest_eigenvalue(first, second, cross * math.sqrt(tilt * (1 - tilt)))
    if first > second:
        weights = complex(top - second, 0), (1 - tilt) * cross.conjugate()
    else:
        weights = tilt * cross, complex(top - first, 0)
    if squared(weights[0]) + squared(weights[1]) == 0:  # the rows are orthogonal and equally strong
        weights = 1 + 0j, 1 + 0j
    for i in range(len(beam)):
        beam[i] = weights[0] * upper[i].conjugate() + weights[1] * lower[i].conjugate()
    rescale(beam, power_w)
    return squared(through(upper, beam)), squared(through(lower, beam))


@borrowing
def _top_beams_of_two(channels: Complex, power_w: float, beams: Complex) -> None:
    for block in range(len(channels)):
        _tilted_beam(channels[block], power_w, 0.5, beams[block])


@kernel
def _top_beam_of_many(channel: Complex, power_w: float, beam: Complex) -> float:
    """Fill in MRT toward the best combination of the MS's antennas, and return the power that it delivers."""
    weights = strongest_weights(channel, beam[:0])
    for i in range(len(beam)):
        beam[i] = 0
        for row in range(len(channel)):
            beam[i] += (weights[row] * channel[row, i]).conjugate()
    gain = power_of(beam)
    rescale(beam, power_w)
    return gain * power_w


@kernel
def _top_beams_of_many(channels: Complex, power_w: float, beams: Complex) -> None:
    for block in range(len(channels)):
        _top_beam_of_many(channels[block], power_w, beams[block])
