"""The library's face for statistical CSI: covariances in, a design out; and the closed forms behind it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from wplink._arrays import Complex, Real
from wplink.errors import InputError
from wplink.optimize.common._checks import Radios, covariance, matrix, number
from wplink.optimize.common._energy import eigenbeam, isotropic_beam
from wplink.optimize.uncertain._fading import FadingLink
from wplink.optimize.uncertain._relaxed import relaxed_design
from wplink.physics.ergodic import rayleigh_rate
from wplink.physics.harvest import mean_received_power
from wplink.physics.outage import CHERNOFF, PRECISE, tail
from wplink.physics.sinr import required_sinr
from wplink.physics.statistics import ChannelStatistics


@dataclass(frozen=True, eq=False)
class StatisticalProblem(Radios):
    """One block with known loop channels, and Rayleigh fading known by its covariances.

    The MS has two antennas, as in the paper. The radios' keywords are those of `Problem`.

    Attributes:
        downlink_covariance: R_B = E[h_B·h_B^H] over all N antennas (N × N), path loss included.
        uplink_covariance: R_M, likewise.
        bs_loop: The BS's self-interference channel H_B, N_r × N_t.
        ms_loop_gain: The power gain of the MS's self-interference channel.
    """

    downlink_covariance: ArrayLike
    uplink_covariance: ArrayLike
    bs_loop: ArrayLike
    ms_loop_gain: float = field(kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        number("ms_loop_gain", self.ms_loop_gain)
        _ = self._arrays

    @cached_property
    def _arrays(self) -> tuple[ChannelStatistics, Complex]:
        bs_loop = matrix("bs_loop", self.bs_loop)
        antennas = sum(bs_loop.shape)
        downlink = covariance("downlink_covariance", self.downlink_covariance, antennas)
        uplink = covariance("uplink_covariance", self.uplink_covariance, antennas)
        mean = np.zeros((2, antennas), np.complex128)
        return ChannelStatistics(mean, np.array([downlink.conj(), uplink])), bs_loop


@dataclass(frozen=True, eq=False)
class StatisticalDesign:
    """A time split and beams, with the ergodic downlink rate and the exact uplink outage that they give.

    Attributes:
        feasible: Whether the outage limit is met. If it is not, this is the design with the least outage.
        alpha: The share of the block that is spent harvesting.
        energy_beam: N weights, whose squared norm is in watts.
        data_beam: N_t weights, likewise.
        ms_power_w: The MS's transmit power, which its mean harvest pays for.
        uplink_outage: The probability that the uplink's rate is below the target.
        downlink_rate: The ergodic rate in bits per channel use, averaged over the block.
    """

    feasible: bool
    alpha: float
    energy_beam: Complex
    data_beam: Complex
    ms_power_w: float
    uplink_outage: float
    downlink_rate: float


def statistical(
    problem: StatisticalProblem,
    uplink_rate: float,
    max_outage: float,
    *,
    method: Literal["exact", "chernoff", "sdr"] = "exact",
    energy_beam: Literal["isotropic", "eigen"] = "isotropic",
    alpha_step: float = 0.01,
    beta_points: int = 10,
) -> StatisticalDesign:
    """The highest ergodic downlink rate with Pr{uplink < `uplink_rate`} ≤ `max_outage`.

    This is the second problem of Chalise, Suraweera, Zheng and Karagiannidis, "Beamforming Optimization for Full-Duplex
    Wireless-powered MIMO Systems" (2017). The MS sends at its mean harvested power.

    For a given beam, the uplink gain's quantile at the limit fixes the least α. That leaves a smooth function of the
    beam with several peaks. For a fixed Chernoff parameter the bound is one quadratic inequality, under which the best
    beam is a top eigenvector. Such beams at seven levels, and one at reduced power, show where the peaks are, and BFGS
    climbs them. The search is not proven global: in rare blocks it stops on a lower peak, where the limit still holds.

    Args:
        problem: The covariances, the loops and the radios.
        uplink_rate: The target, in bits per channel use.
        max_outage: The limit, between 0 and 1.
        method: "exact" limits the outage itself, and "chernoff" its Chernoff bound. "sdr" is the paper's way to the
            latter: a determinant relaxation on CVXPY. Where that is not of rank one, the best of 100 Gaussian draws
            is taken.
        energy_beam: "isotropic", or "eigen" for the top eigenvector of E[H^H·H].
        alpha_step: The step of the grid of α, for "sdr".
        beta_points: The points of the grid of the Chernoff parameter, for "sdr".

    >>> problem = StatisticalProblem(1e-3 * np.eye(4), 1e-3 * np.eye(4), np.eye(2), ms_loop_gain=1.0)
    >>> design = statistical(problem, uplink_rate=0.5, max_outage=0.1)
    >>> design.feasible, round(design.uplink_outage, 3)
    (True, 0.1)
    """
    if method not in ("exact", "chernoff", "sdr"):
        raise InputError(f"method is {method!r}; it must be 'exact', 'chernoff' or 'sdr'")
    if energy_beam not in ("isotropic", "eigen"):
        raise InputError(f"energy_beam is {energy_beam!r}; it must be 'isotropic' or 'eigen'")
    statistics, bs_loop = problem._arrays
    transmit, isotropic, energy_w = bs_loop.shape[1], energy_beam == "isotropic", problem._energy_power_w
    beam = isotropic_beam(sum(bs_loop.shape), energy_w) if isotropic else eigenbeam(statistics, energy_w)
    harvest = problem.efficiency * mean_received_power(statistics, beam, isotropic)
    target, limit = number("uplink_rate", uplink_rate), number("max_outage", max_outage, 0, 1, strict=True)
    setting = problem._setting_with(problem.ms_loop_gain, harvest, target)
    link = FadingLink(statistics, transmit, limit, method == "exact")
    if method == "sdr":
        grid = number("alpha_step", alpha_step, 0, 1, strict=True), int(number("beta_points", beta_points, 1))
        solution = relaxed_design(link, bs_loop, setting, *grid)
    else:
        solution = link.design(bs_loop, setting)
    feasible, ratio, data_beam, sinr, _ = solution
    time, power = 1 / (1 + ratio), ratio * harvest
    sinr_law = link.uplink_sinr(bs_loop, data_beam, problem.bs_noise_w, power)
    outage = sinr_law.below(required_sinr(time, target)) if target > 0 else 0.0
    return StatisticalDesign(feasible, ratio * time, beam, data_beam, power, outage, time * rayleigh_rate(sinr))


def _non_negative(name: str, values: ArrayLike) -> Real:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or not np.all(np.isfinite(array) & (array >= 0)):
        raise InputError(f"{name} must hold finite real numbers that are not negative")
    return array.astype(np.float64)


@overload
def ergodic_rate(mean_sinr: float) -> float: ...
@overload
def ergodic_rate(mean_sinr: ArrayLike) -> float | Real: ...
def ergodic_rate(mean_sinr: ArrayLike) -> float | Real:
    """The mean rate under Rayleigh fading in bits per channel use, for a linear mean SINR or an array of them.

    It is E log2(1 + mean_sinr·Exp(1)) = eˣ·E₁(x)/ln 2, with x = 1/mean_sinr.

    >>> round(ergodic_rate(10.0), 3)
    2.907
    """
    rates = np.vectorize(lambda sinr: rayleigh_rate(float(sinr)), otypes=[float])(_non_negative("mean_sinr", mean_sinr))
    return float(rates) if rates.ndim == 0 else np.asarray(rates)


def _weighted_tail(weights: ArrayLike, threshold: float, step: float) -> float:
    variances, limit = _non_negative("weights", weights), number("threshold", threshold)
    if variances.ndim > 1:
        raise InputError(f"weights has the shape {variances.shape}; it must be a vector")
    if not variances.any():
        return 1.0
    zero, scale = np.zeros(variances.size, np.complex128), float(variances.max())
    return tail(limit / scale, zero, variances.ravel() / scale, zero, step)


def outage_probability(weights: ArrayLike, threshold: float) -> float:
    """Pr{Σ weightᵢ·Exp(1) ≤ threshold}: the paper's Proposition 3, for any weights, equal or zero ones too.

    It is the outage of maximum-ratio combining over independent Rayleigh branches, whose mean gains are the vector
    `weights`. The method is an inverse Laplace transform through the saddle point.

    >>> round(outage_probability([1.0], 0.1), 4)  # 1 − exp(−0.1)
    0.0952
    """
    return _weighted_tail(weights, threshold, PRECISE)


def chernoff_bound(weights: ArrayLike, threshold: float) -> float:
    """The least of exp(β·threshold)/Π(1 + β·weightᵢ) over β ≥ 0, which bounds `outage_probability`."""
    return _weighted_tail(weights, threshold, CHERNOFF)
