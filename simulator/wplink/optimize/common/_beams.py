"""Beams in closed form. Each carries its power."""

from __future__ import annotations

import math

import numpy as np

from wplink._arrays import Complex
from wplink._jit import borrowing, internal, kernel
from wplink.physics.sinr import power_of


@borrowing
def inner(left: Complex, right: Complex) -> complex:
    """left^H·right."""
    total = 0j
    for i in range(len(left)):
        total += left[i].conjugate() * right[i]
    return total


@borrowing
def add_multiple(vector: Complex, weight: complex, other: Complex) -> None:
    """vector += weight·other, without a temporary array."""
    for i in range(len(vector)):
        vector[i] += weight * other[i]


@borrowing
def copy_into(vector: Complex, source: Complex) -> None:
    """vector[:] = source, without a check for overlap."""
    for i in range(len(vector)):
        vector[i] = source[i]


@borrowing
def rescale(beam: Complex, power_w: float) -> None:
    """`scale_to`, for a kernel that only borrows its arrays."""
    if power_of(beam) < 1e-290:
        beam[0] = 1
    scale = math.sqrt(power_w / power_of(beam))
    for i in range(len(beam)):
        beam[i] *= scale


@kernel
def scale_to(beam: Complex, power_w: float) -> Complex:
    """Give `beam` that power, in place. If it has no direction, it becomes the first antenna alone."""
    rescale(beam, power_w)
    return beam


@kernel
def matched_beam(channel: Complex, antennas: int, power_w: float) -> Complex:
    """Maximum-ratio transmission (MRT), w = √P·h_B/‖h_B‖, from the first `antennas` columns of `channel` (2 × N).

    >>> matched_beam(np.array([[0.03, 0.04j, 1], [1, 1, 1]]), 2, 1.0).round(3).tolist() == [0.6, -0.8j]
    True
    """
    beam = np.empty(antennas, np.complex128)
    for i in range(antennas):
        beam[i] = channel[0, i].conjugate()
    return scale_to(beam, power_w)


@kernel
def harmful_direction(channel: Complex, bs_loop: Complex, power_w: float, noise_w: float) -> Complex:
    """a = H_B^H·h_M (N_t), along which a beam interferes with the uplink.

    Here h_M has unit norm, and H_B is in units of the noise at full power.
    """
    receive, transmit = bs_loop.shape
    direction = np.empty(transmit, np.complex128)
    strength = power_of(channel[1, transmit:])
    scale = math.sqrt(power_w / noise_w / strength) if strength > 0 else 0.0
    for i in range(transmit):
        direction[i] = 0
        for row in range(receive):
            direction[i] += bs_loop[row, i].conjugate() * channel[1, transmit + row] * scale
    return direction


@internal(allocates=True)
def zero_forcing_beam(channel: Complex, harmful: Complex, power_w: float) -> Complex:
    """MRT with the harmful direction projected out. It is silent if nothing of MRT is left."""
    beam = matched_beam(channel, len(harmful), power_w)
    strength = power_of(harmful)
    if strength < 1e-18:  # no beam can cost the uplink a share of its gain larger than this
        return beam
    for _ in range(2):  # the second pass removes the first one's rounding
        add_multiple(beam, -inner(harmful, beam) * (1 / strength), harmful)
    if power_of(beam) < 1e-26 * power_w:
        return scale_to(beam, 0.0)
    return scale_to(beam, power_w)
