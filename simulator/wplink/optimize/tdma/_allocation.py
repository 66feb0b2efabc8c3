"""The two objectives, for harvests that are linear in the received power or are listed beam by beam."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wplink._arrays import Complex, Real
from wplink.optimize.common._energy import energy_beam
from wplink.optimize.tdma._max_min import best_minimum
from wplink.optimize.tdma._slot import LEAST_SNR
from wplink.optimize.tdma._sum_rate import best_sum

_NO_LIST = np.empty((0, 0))
# A beam that gives no mobile this share of its energy is left out. A list has many that are nearly alike.
_NEGLIGIBLE, _NEGLIGIBLE_IF_LISTED = 1e-6, 1e-3


@dataclass(slots=True)
class Cell:
    """One block of K mobiles. Unless it says otherwise, an array has an entry for each.

    Attributes:
        channels: K × M × N. A mobile with fewer than M antennas has rows of zeros.
        gains: The uplink's SNR for each watt. A mobile with 0 is left out.
        supplies_w: The harvest at a beam gain of 1, which is the efficiency times the BS's power.
        circuit_w: Drawn while the mobile sends.
        costs_w: What else the harvest must pay for, as a mean over the block.
        max_snr: The SNR beyond which the largest constellation gains no more rate.
        time: The share of the block that there is to allocate.
        weights: Each rate's factor in the sum, or its divisor in the minimum. None means 1.
        beams: J × N unit beams to choose from. None means all beams, and linear rectifiers.
        harvests_w: K × J, from those beams.
    """

    channels: Complex
    gains: Real
    supplies_w: Real
    circuit_w: Real
    costs_w: Real
    max_snr: float = math.inf
    time: float = 1.0
    weights: Real | None = None
    beams: Complex | None = None
    harvests_w: Real | None = None


@dataclass(slots=True)
class Allocation:
    """The solution for a `Cell`.

    Attributes:
        beams: Unit energy beams (N each), which are sent in turn.
        beam_shares: Their shares of the block.
        slots: Each mobile's share of the block.
        energies_w: What it may spend in its slot, as a mean over the block.
        values: The Lagrange multiplier of its harvest, up to a common factor.
    """

    beams: Sequence[Complex]
    beam_shares: Sequence[float]
    slots: Sequence[float]
    energies_w: Sequence[float]
    values: Sequence[float]


def sum_rate(cell: Cell) -> Allocation:
    """The highest Σ weight·rate. One energy beam is always enough."""
    channels, basis = (cell.channels, None) if cell.beams is not None else _in_span(cell.channels)
    gains = cell.gains * (_most_harvests_w(cell) * cell.time >= cell.costs_w) if cell.costs_w.any() else cell.gains
    listed_w = _NO_LIST if cell.harvests_w is None else cell.harvests_w
    terms = gains, _relative_weights(cell), cell.circuit_w, cell.costs_w, math.log1p(cell.max_snr), cell.time
    beam, column, alpha, slots, energies_w, values = best_sum(channels, cell.supplies_w, listed_w, *terms)
    beam = cell.beams[column] if cell.beams is not None else beam if basis is None else basis @ beam
    return Allocation((beam,), (alpha,), slots.tolist(), energies_w.tolist(), values.tolist())


def max_min(cell: Cell) -> Allocation:
    """The highest minimum of rate/weight, over the mobiles that can send at all.

    Where not all can pay their costs, those whose costs take the most time are left out.
    """
    channels, basis = _in_span(cell.channels) if cell.beams is None else (cell.channels[..., :0], None)
    rows = channels * np.sqrt(cell.gains * cell.supplies_w)[:, None, None]
    columns = np.empty((len(rows), 0)) if cell.harvests_w is None else cell.gains[:, None] * cell.harvests_w
    reach = np.sum(np.abs(rows) ** 2, axis=(1, 2)) + columns.max(axis=1, initial=0)
    weights = _relative_weights(cell)
    terms = np.array([cell.gains * cell.circuit_w, cell.gains * cell.costs_w, weights])
    served = np.flatnonzero(cell.time * reach > terms[1] + LEAST_SNR)
    while served.size:
        own = rows[served].reshape(rows.shape[1] * served.size, -1), columns[served], terms.take(served, axis=1)
        start = 0.5 / (served.size * reach[served])
        rate, mu, prices, nats, root, slacks = best_minimum(*own, start, math.log1p(cell.max_snr), cell.time)
        if rate > 0:
            break
        served = np.delete(served, np.argmax(prices * terms[1, served]))
    else:
        return sum_rate(cell)  # in which no one sends either

    if cell.beams is None or cell.harvests_w is None:
        modes, lengths, _ = np.linalg.svd(np.tril(root))
        beams, shares = (modes if basis is None else basis @ modes).T, mu / lengths**2
        harvests_w = cell.supplies_w[:, None] * np.sum(np.abs(channels @ modes) ** 2, axis=1)
    else:
        beams, shares, harvests_w = cell.beams, mu / slacks, cell.harvests_w
    received_w = harvests_w[served] * shares
    spare_w = received_w.sum(axis=1) - cell.costs_w[served]
    least_w = (_NEGLIGIBLE if cell.beams is None else _NEGLIGIBLE_IF_LISTED) * spare_w[:, None]
    order = np.argsort(-shares)
    kept = order[(received_w[:, order] > least_w).any(axis=0)]

    wanted = rate * weights[served] / nats
    fit = cell.time / (shares[kept].sum() + wanted.sum())
    slots, energies_w, values = np.zeros((3, len(rows)))
    energies_w[served] = np.maximum(fit * received_w[:, kept].sum(axis=1) - cell.costs_w[served], 0)
    # Where the circuit takes nearly all the energy, a slot that is too long by rounding would leave none to send.
    draws_w = np.expm1(nats) / cell.gains[served] + cell.circuit_w[served]
    slots[served], values[served] = np.minimum(fit * wanted, energies_w[served] / draws_w), prices * cell.gains[served]
    return Allocation(list(beams[kept]), *(each.tolist() for each in (fit * shares[kept], slots, energies_w, values)))


def _relative_weights(cell: Cell) -> Real:
    return np.ones(len(cell.gains)) if cell.weights is None else cell.weights / cell.weights.max()


def _most_harvests_w(cell: Cell) -> Real:
    """What each mobile would harvest from the beam that suits it best."""
    if cell.harvests_w is not None:
        return np.asarray(cell.harvests_w.max(axis=1))
    return cell.supplies_w * [energy_beam(channel, 1.0)[1] for channel in cell.channels]


def _in_span(channels: Complex) -> tuple[Complex, Complex | None]:
    """A large array's beams lie in the span of the K·M rows. Returns the channels in a basis of it, and that basis."""
    mobiles, rows, antennas = channels.shape
    if antennas <= max(rows * mobiles, 12):
        return channels, None
    basis = np.linalg.qr(channels.reshape(-1, antennas).conj().T)[0]
    return channels @ basis, basis
