"""The public solvers for several mobiles: channels in, beams and slots out."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from wplink._arrays import Complex, Real
from wplink.errors import InputError
from wplink.optimize.common._checks import number
from wplink.optimize.tdma import Cell, Solver, max_min, sum_rate, uplink_beam
from wplink.physics.sinr import rate


@dataclass(frozen=True, eq=False)
class TdmaProblem:
    """One block in which K mobiles harvest, and then send in turn, with known channels and linear rectifiers.

    The last four attributes are each one number for all mobiles, or one for each.

    Attributes:
        channels: K × M × N, path loss included. Give a mobile with fewer than M antennas leading rows of zeros.
        tx_antennas: How many of the BS's first antennas do not receive. All N send energy.
        energy_power_w: The power of the energy beams.
        bs_noise_w: The noise at each BS antenna.
        efficiency: That of the rectifiers.
        circuit_power_w: Drawn beside the transmit power while a mobile sends.
        weights: How much each mobile's rate counts.
        ms_tx_antennas: M_t. A mobile sends from its last M_t antennas, and harvests on all.
    """

    channels: ArrayLike
    tx_antennas: int
    energy_power_w: float = 0.01
    bs_noise_w: float = 1e-10
    efficiency: ArrayLike = 0.5
    circuit_power_w: ArrayLike = 0.0
    weights: ArrayLike = 1.0
    ms_tx_antennas: ArrayLike = 1

    def __post_init__(self) -> None:
        self._posed  # noqa: B018 (which checks every field)

    @cached_property
    def _posed(self) -> tuple[Cell, Complex]:
        """The problem as the solvers take it, and the mobiles' beams."""
        try:
            channels = np.array(self.channels, np.complex128, order="C")
        except (TypeError, ValueError) as error:
            raise InputError(f"channels is not an array of numbers: {error}") from None
        if channels.ndim != 3 or channels.size == 0:
            raise InputError(f"channels has the shape {channels.shape}; it must be mobiles × MS antennas × BS antennas")
        if not np.isfinite(channels).all():
            raise InputError("channels holds NaN or infinity")
        mobiles, rows, antennas = channels.shape
        if not isinstance(self.tx_antennas, Integral) or not 0 <= self.tx_antennas < antennas:
            raise InputError(f"tx_antennas is {self.tx_antennas!r}; it must be a whole number from 0 to {antennas - 1}")
        senders = self._each("ms_tx_antennas", mobiles, 1, rows)
        if (senders % 1).any():
            raise InputError(f"ms_tx_antennas is {self.ms_tx_antennas!r}; it must be whole numbers")
        gains, ms_beams = np.empty(mobiles), np.zeros((mobiles, rows), np.complex128)
        for k, count in enumerate(senders.astype(int).tolist()):
            beam, gains[k] = uplink_beam(channels[k], count, antennas - int(self.tx_antennas))
            ms_beams[k, -count:] = 1 if beam is None else beam
        gains /= number("bs_noise_w", self.bs_noise_w, strict=True)
        supplies_w = number("energy_power_w", self.energy_power_w, strict=True) * self._each(
            "efficiency", mobiles, 0, 1
        )
        circuit_w, weights = self._each("circuit_power_w", mobiles), self._each("weights", mobiles, 1e-6, 1e6)
        return Cell(channels, gains, supplies_w, circuit_w, np.zeros(mobiles), weights=weights), ms_beams

    def _each(self, name: str, mobiles: int, least: float = 0, most: float = math.inf) -> Real:
        values = np.array(getattr(self, name), object)
        if values.shape not in ((), (mobiles,)):
            raise InputError(f"{name} has the shape {values.shape}; it must be one number, or one for each mobile")
        return np.array([number(name, value, least, most) for value in np.broadcast_to(values, mobiles)])


@dataclass(frozen=True, eq=False)
class TdmaDesign:
    """The solution of a `TdmaProblem`. A mobile that cannot be reached has no slot.

    Attributes:
        energy_beams: J × N weights, whose squared norms are in watts. They are sent in turn.
        beam_shares: Their J shares of the block.
        slots: Each mobile's share of the block.
        ms_powers_w: Its transmit power.
        uplink_rates: Its rate in bits per channel use, averaged over the whole block.
        ms_beams: K × M. Each row is a unit-norm beam, with zeros for the antennas that do not send.
    """

    energy_beams: Complex
    beam_shares: Real
    slots: Real
    ms_powers_w: Real
    uplink_rates: Real
    ms_beams: Complex | None = None

    @property
    def alpha(self) -> float:
        """The share of the block that carries energy."""
        return float(self.beam_shares.sum())


def tdma_sum_rate(problem: TdmaProblem) -> TdmaDesign:
    r"""The energy beam and the slots with the highest weighted sum of the uplink rates. It is the proven optimum.

    With the energy covariance Q, mobile k harvests :math:`e_k = \eta_k P \operatorname{tr}(H_k Q H_k^H)`. In its slot
    :math:`\tau_k`, with the uplink gain :math:`g_k` and the circuit power :math:`c_k`, it carries

    .. math:: R_k = \tau_k \log_2(1 + g_k (e_k/\tau_k - c_k)), \qquad \operatorname{tr} Q + \sum_k \tau_k \le 1.

    This maximises :math:`\sum_k w_k R_k`. The example, with SNRs of 22 and 10 dB, is from Ju and Zhang, "Throughput
    Maximization in Wireless Powered Communication Networks" (2014).

    >>> channels = np.array([10**2.2, 10]).reshape(2, 1, 1) ** 0.25
    >>> problem = TdmaProblem(channels, tx_antennas=0, energy_power_w=1, bs_noise_w=1, efficiency=1)
    >>> tdma_sum_rate(problem).uplink_rates.round(3)
    array([4.118, 0.26 ])
    """
    return _design(problem, sum_rate)


def tdma_max_min(problem: TdmaProblem) -> TdmaDesign:
    r"""The energy beams and the slots with the highest weighted minimum of the uplink rates. It is the proven optimum.

    In the terms of `tdma_sum_rate`, this maximises :math:`\min_k R_k/w_k`. So the rates come out in proportion to the
    weights. The method is a barrier method on the Lagrange dual, whose cost grows up to the cube of K.

    >>> channels = np.array([10**2.2, 10]).reshape(2, 1, 1) ** 0.25
    >>> problem = TdmaProblem(channels, tx_antennas=0, energy_power_w=1, bs_noise_w=1, efficiency=1)
    >>> tdma_max_min(problem).uplink_rates.round(3)
    array([1.456, 1.456])
    """
    return _design(problem, max_min)


def _design(problem: TdmaProblem, solve: Solver) -> TdmaDesign:
    if not isinstance(problem, TdmaProblem):
        raise InputError(f"problem is {type(problem).__name__}; it must be a TdmaProblem")
    cell, ms_beams = problem._posed
    allocation = solve(cell)
    slots = np.array(allocation.slots)
    powers_w = (np.array(allocation.energies_w) / np.where(slots > 0, slots, np.inf) - cell.circuit_w).clip(0)
    beams = np.array(allocation.beams) * math.sqrt(problem.energy_power_w)
    rates = np.array([rate(slot, snr) for slot, snr in zip(slots, powers_w * cell.gains, strict=True)])
    return TdmaDesign(beams, np.array(allocation.beam_shares), slots, powers_w, rates, ms_beams.copy())
