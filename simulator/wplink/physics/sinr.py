"""Received powers, SINRs and rates of one block, for given channels and beams. Beams carry their power."""

from __future__ import annotations

import math
from typing import TypeVar

import numpy as np

from wplink._arrays import Complex, Real
from wplink._jit import borrowing, formula, kernel
from wplink.physics.elementwise import expm1, log1p, minimum

LN2 = math.log(2)
Watts = TypeVar("Watts", float, Real)

# The designs meet their targets exactly, so without this slack rounding would fail half the blocks.
OUTAGE_SLACK = 1 - 1e-9


@formula
def rate(time_share: float, sinr: float) -> float:
    """Shannon's rate, share·log2(1 + SINR), in bits per channel use of the whole block. It takes arrays too.

    >>> rate(0.5, 15.0)
    2.0
    """
    achievable: float = time_share * log1p(sinr) / LN2
    return achievable


@formula
def required_sinr(time_share: float, target: float) -> float:
    """The inverse of `rate`, 2^(target/share) − 1, capped far above any real SINR. It takes arrays too.

    >>> round(required_sinr(0.5, 2.0), 9)
    15.0
    """
    sinr: float = expm1(minimum(target * LN2 / time_share, 600.0))
    return sinr


@formula
def downlink_sinr(signal_w: Watts, noise_w: float, ms_power_w: Watts, ms_loop_gain: Watts | float) -> Watts:
    """|h_B^H w|² / (σ_m² + p_m·|h_m|²)."""
    return signal_w / (noise_w + ms_power_w * ms_loop_gain)


@formula
def squared(value: complex) -> float:
    """|value|², without the square root that `abs` would take."""
    return value.real * value.real + value.imag * value.imag


@borrowing
def power_of(vector: Complex) -> float:
    """‖vector‖², which for a beam is its power in watts."""
    total = 0.0
    for entry in vector:
        total += squared(entry)
    return total


@borrowing
def through(row: Complex, beam: Complex) -> complex:
    """Σ rowᵢ·beamᵢ over the beam's antennas, which are the first of the array."""
    total = 0j
    for antenna in range(len(beam)):
        total += row[antenna] * beam[antenna]
    return total


@borrowing
def received_power(row: Complex, beam: Complex, isotropic: bool) -> float:
    """At one MS antenna. In an isotropic beam every BS antenna sends an independent signal."""
    if not isotropic:
        return squared(through(row, beam))
    total = 0.0
    for antenna in range(len(beam)):
        total += squared(row[antenna] * beam[antenna])
    return total


@kernel
def leak(bs_loop: Complex, beam: Complex) -> Complex:
    """u = H_B·w, the loop interference at the BS's receive antennas."""
    interference = np.empty(len(bs_loop), np.complex128)
    for antenna in range(len(bs_loop)):
        interference[antenna] = through(bs_loop[antenna], beam)
    return interference


@borrowing
def against_interferer(signal: Complex, interference: Complex) -> tuple[float, float, float]:
    """Split a signal at several antennas by the direction u of the one interferer.

    Returns:
        The signal's power across u, which a combiner can receive free of interference; its power along u; and ‖u‖².
    """
    strength = power_of(interference)
    if strength == 0:
        return power_of(signal), 0.0, 0.0
    overlap = 0j
    for antenna in range(len(signal)):
        overlap += interference[antenna].conjugate() * signal[antenna]
    along, across = overlap * (1 / strength), 0.0
    for antenna in range(len(signal)):
        across += squared(signal[antenna] - along * interference[antenna])
    return across, squared(along) * strength, strength


@formula
def mmse_sinr(across_w: float, along_w: float, interference_w: float, noise_w: float) -> float:
    """The SINR of the MMSE combiner, s^H (σ²I + u·u^H)⁻¹ s, from the powers that `against_interferer` gives.

    The paper writes it as a difference of two terms, which cancels when the loop is strong. This sum does not.

    >>> mmse_sinr(across_w=2.0, along_w=8.0, interference_w=3.0, noise_w=1.0)
    4.0
    """
    return across_w / noise_w + along_w / (noise_w + interference_w)


@borrowing
def uplink_gain(uplink: Complex, interference: Complex, noise_w: float) -> float:
    """The SINR per watt at the BS's MMSE combiner, for the channel h_M (N_r) and the interference u = H_B·w (N_r)."""
    across, along, strength = against_interferer(uplink, interference)
    return mmse_sinr(across, along, strength, noise_w)


@borrowing
def gram(channel: Complex) -> tuple[float, float, complex]:
    """H·H^H: its diagonal, and the entry (0, 1)."""
    cross = 0j
    for antenna in range(channel.shape[1]):
        cross += channel[0, antenna] * channel[1, antenna].conjugate()
    return power_of(channel[0]), power_of(channel[1]), cross


@kernel
def largest_eigenvalue(first: float, second: float, cross: complex) -> float:
    """Of a Hermitian 2 × 2 matrix."""
    return (first + second) / 2 + math.sqrt((first - second) ** 2 / 4 + squared(cross))
