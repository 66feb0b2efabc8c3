"""The best downlink gain g(Γ) of a beam that costs the uplink a share Γ of its gain.

A beam matters only through these two numbers, so the solvers search along this frontier, which runs from zero forcing
to MRT. All is normalised: beams, h_B and h_M have unit norm, and H_B is in units of the noise at full power. With
a = H_B^H·h_M, G = H_B^H·H_B + I and Q = a·a^H − Γ·G, the paper's relaxation has the dual

    g(Γ) = min over κ ≥ 0 of h_B^H (I + κQ)⁻¹ h_B,  subject to I + κQ ≻ 0,

and its beam lies along (I + κQ)⁻¹ h_B. In G's eigenbasis each solve costs O(N_t).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wplink._arrays import Complex, Real
from wplink._jit import internal
from wplink.optimize.common._beams import add_multiple, copy_into, inner, scale_to
from wplink.physics.sinr import power_of, squared

_DITHER = 1e-10 * np.exp(1j * (np.arange(64) + 1.1) ** 2)


class Eigenbasis(NamedTuple):
    """The problem in G's eigenbasis, strongest mode first. The loop's whole null space is one mode."""

    vectors: Complex  # one row for each mode
    gains: Real  # G's eigenvalues
    downlink: Complex  # h_B
    harmful: Complex  # a
    beam: Complex  # work space: the beam of the last solve
    pull: Complex  # work space: minus its derivative by κ
    inverses: Real  # work space: 1 over the diagonal of I − κΓG


@internal()
def _orthogonalise(rows: Complex, negligible: float) -> None:
    """Rotate pairs of rows until all are orthogonal (one-sided Jacobi), which leaves rows^H·rows as it is.

    At the paper's sizes a LAPACK call alone would cost more than the whole solver.
    """
    for _ in range(40):
        settled = True
        for p in range(len(rows)):
            for q in range(p):
                first, second, cross = power_of(rows[p]), power_of(rows[q]), inner(rows[p], rows[q])
                if min(first, second) <= negligible or squared(cross) <= 1e-28 * first * second:
                    continue
                settled = False
                gap = (second - first) / 2
                tangent = cross * (1 / (gap + math.copysign(math.sqrt(gap * gap + squared(cross)), gap)))
                cosine = 1 / math.sqrt(1 + squared(tangent))
                for i in range(rows.shape[1]):
                    upper, lower = rows[p, i], rows[q, i]
                    rows[p, i] = (upper - tangent.conjugate() * lower) * cosine
                    rows[q, i] = (lower + tangent * upper) * cosine
        if settled:
            return


@internal(allocates=True)
def eigenbasis_of(matched: Complex, harmful: Complex, bs_loop: Complex, loop_scale: float) -> Eigenbasis:
    """Decompose H_B (N_r × N_t). `matched` (N_t) is along h_B, `harmful` (N_t) is a, and `loop_scale` is P/σ²."""
    receive, transmit = bs_loop.shape
    basis, gains = np.empty((receive + 1, transmit), np.complex128), np.empty(2 * receive + 2)
    negligible, rest, scale = 0.0, basis[receive], 1 / math.sqrt(power_of(matched))
    for i in range(transmit):
        # If h_B had no part in some mode, the dual's minimum could lie on its boundary. A tiny dither prevents that.
        rest[i] = matched[i] * scale + _DITHER[i % len(_DITHER)]
        for row in range(receive):
            basis[row, i] = bs_loop[row, i].conjugate()
            negligible += 1e-26 * squared(bs_loop[row, i])
    _orthogonalise(basis[:receive], negligible)

    count, work = 0, np.empty((4, receive + 1), np.complex128)
    while count < min(receive, transmit):
        strongest = count
        for row in range(count + 1, receive):
            strongest = row if power_of(basis[row]) > power_of(basis[strongest]) else strongest
        if power_of(basis[strongest]) <= negligible:
            break
        gains[count] = 1 + loop_scale * power_of(basis[strongest])
        for i in range(transmit):
            basis[count, i], basis[strongest, i] = basis[strongest, i], basis[count, i]
        scale_to(basis[count], 1.0)
        work[0, count], work[1, count] = inner(basis[count], rest), inner(basis[count], harmful)
        add_multiple(rest, -work[0, count], basis[count])
        count += 1
    if count < transmit:
        for mode in range(count):  # once more, as what is left of h_B may be tiny
            add_multiple(rest, -inner(basis[mode], rest), basis[mode])
        gains[count], work[0, count], work[1, count] = 1, math.sqrt(power_of(rest)), 0
        for i in range(transmit):
            basis[count, i] = rest[i]
        scale_to(basis[count], 1.0)
        count += 1
    return Eigenbasis(
        vectors=basis[:count],
        gains=gains[:count],
        downlink=work[0, :count],
        harmful=work[1, :count],
        beam=work[2, :count],
        pull=work[3, :count],
        inverses=gains[receive + 1 :],
    )


@internal(inline=True)
def _times(value: complex, factor: float) -> complex:
    """value·factor, in two products. Numba would make the factor complex first, and take four."""
    return complex(value.real * factor, value.imag * factor)


@internal(inline=True)
def _factorise(eigenbasis: Eigenbasis, loss: float, dual: float) -> tuple[float, float]:
    """Prepare to solve with I + κQ. Returns 1 over Sherman–Morrison's weight, and 1 over the last pivot.

    The first mode's diagonal entry may pass through zero, so it is kept out of that formula.
    """
    gains, harmful, inverses, weight = eigenbasis.gains, eigenbasis.harmful, eigenbasis.inverses, 1.0
    for i in range(1, len(gains)):
        inverses[i] = 1 / (1 - dual * loss * gains[i])
        weight += dual * squared(harmful[i]) * inverses[i]
    return 1 / weight, 1 / (1 - dual * loss * gains[0] + dual * squared(harmful[0]) / weight)


@internal(inline=True)
def _solve(eigenbasis: Eigenbasis, dual: float, factors: tuple[float, float], vector: Complex) -> None:
    """Replace `vector` by (I + κQ)⁻¹·vector."""
    harmful, inverses, overlap = eigenbasis.harmful, eigenbasis.inverses, 0j
    for i in range(1, len(vector)):
        overlap += _times(harmful[i].conjugate() * vector[i], inverses[i])
    vector[0] = _times(vector[0] - _times(harmful[0] * overlap, dual * factors[0]), factors[1])
    overlap = _times(overlap + harmful[0].conjugate() * vector[0], dual * factors[0])
    for i in range(1, len(vector)):
        vector[i] = _times(vector[i] - harmful[i] * overlap, inverses[i])


@internal(inline=True)
def _weighted(gains: Real, left: Complex, right: Complex) -> float:
    """Re(left^H·G·right)."""
    total = 0.0
    for i in range(len(gains)):
        total += gains[i] * (left[i].conjugate() * right[i]).real
    return total


@internal(inline=True)
def _step_to_minimum(first: float, second: float, third: float) -> float:
    """A step in κ, from the dual's first three normalised derivatives.

    The dual is a sum of terms c/(1 + step·θ). The two-term sum with the same derivatives has its minimum in
    closed form, which makes the iteration converge with order three.
    """
    variance = second - first * first
    skew = (third - 3 * first * variance - first**3) / variance
    far = (skew + math.copysign(math.sqrt(skew * skew + 4 * variance), skew)) / 2
    above, below = max(far, -variance / far), min(far, -variance / far)
    falling, rising = first + above, first + below
    if not falling > 0 > rising:
        return math.inf
    balance = math.sqrt(below * falling / (above * rising))
    return (balance - 1) / (falling - balance * rising)


@internal()
def frontier_start(eigenbasis: Eigenbasis) -> tuple[float, float, float]:
    """At Γ = 0, which is zero forcing: g, its derivative by √Γ, and the limit of κ·√Γ."""
    along = inner(eigenbasis.harmful, eigenbasis.downlink) * (1 / power_of(eigenbasis.harmful))
    for i in range(len(eigenbasis.beam)):
        eigenbasis.beam[i] = eigenbasis.downlink[i] - along * eigenbasis.harmful[i]
    size, spread = math.sqrt(squared(along)), math.sqrt(_weighted(eigenbasis.gains, eigenbasis.beam, eigenbasis.beam))
    if len(eigenbasis.gains) == 1:
        return 0.0, 0.0, 0.0
    return power_of(eigenbasis.beam), 2 * size * spread, size / spread


@internal()
def frontier_point(eigenbasis: Eigenbasis, loss: float, dual: float) -> tuple[float, float, float]:
    """g(Γ), g′(Γ) and κ, from a guess of κ. The beam is left in `eigenbasis.beam`."""
    gains, downlink, harmful = eigenbasis.gains, eigenbasis.downlink, eigenbasis.harmful
    beam, pull = eigenbasis.beam, eigenbasis.pull
    if len(gains) == 1:  # one antenna can only back off
        room = max(squared(harmful[0]) - loss * (gains[0] - 1), loss)
        beam[0] = downlink[0] * math.sqrt(loss / room)
        return loss / room, squared(harmful[0]) / room**2, 0.0
    low, high = 0.0, 1 / (loss * gains[1])
    for _ in range(200):
        dual = dual if low < dual < high else (low + high) / 2 if low > 0 else high / 8
        closed = high - low <= 1e-15 * high
        dual = low if closed else dual
        factors = _factorise(eigenbasis, loss, dual)
        if not (0 < factors[1] < math.inf and dual * loss * gains[1] < 1):  # I + κQ is not positive definite
            high, dual = dual, (low + dual) / 2
            continue
        copy_into(beam, downlink)
        _solve(eigenbasis, dual, factors, beam)
        overlap = inner(harmful, beam)
        for i in range(len(gains)):
            pull[i] = harmful[i] * overlap - _times(beam[i], loss * gains[i])
        _solve(eigenbasis, dual, factors, pull)
        gain, pulled = inner(downlink, beam).real, inner(harmful, pull)
        first = squared(overlap) - loss * _weighted(gains, beam, beam)
        second = (overlap.conjugate() * pulled).real - loss * _weighted(gains, beam, pull)
        third = squared(pulled) - loss * _weighted(gains, pull, pull)
        # beam + shift·pull meets the constraint exactly, and falls short of the dual by shift²·second.
        shift = -first / (second + math.sqrt(second * second - first * third)) if first else 0.0
        if closed or (second >= 0 and shift * shift * second <= 1e-10 * gain):
            add_multiple(beam, complex(shift if math.isfinite(shift) else 0.0, 0), pull)
            break
        low, high = (dual, high) if first > 0 else (low, dual)
        dual += _step_to_minimum(first / gain, second / gain, third / gain)
    return gain, dual * _weighted(gains, beam, beam), dual


@internal(allocates=True)
def antenna_beam(eigenbasis: Eigenbasis, power_w: float) -> Complex:
    """`eigenbasis.beam` on the transmit antennas. With two or more of them full power is optimal."""
    beam = np.empty(eigenbasis.vectors.shape[1], np.complex128)
    for i in range(len(beam)):
        beam[i] = 0
        for mode in range(len(eigenbasis.vectors)):
            beam[i] += eigenbasis.beam[mode] * eigenbasis.vectors[mode, i]
    return scale_to(beam, power_w * (min(power_of(beam), 1.0) if len(beam) == 1 else 1.0))
