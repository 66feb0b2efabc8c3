"""The paper's block for a known channel: a harvest for the share α of the time, and then the data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from wplink._arrays import Complex, Real
from wplink.errors import InputError
from wplink.optimize import arrays
from wplink.optimize.arrays import KnownChannels
from wplink.optimize.common._checks import number
from wplink.optimize.common._setting import Setting, Solution
from wplink.optimize.library._phased import half_duplex_optimal
from wplink.optimize.library._problem import Problem, checked_target, target_and_weight
from wplink.physics.sinr import rate


@dataclass(frozen=True, eq=False)
class Design:
    """A time split and beams, with the rates that they achieve when both ends combine by MMSE.

    Attributes:
        feasible: Whether the uplink reaches its target. If it does not, this is the design with the highest uplink
            rate.
        alpha: The share of the block that the harvest takes.
        energy_beam: The BS's weights during the harvest (N). Their squared norm is its power, in watts.
        data_beam: Its weights for the data (N_t, or N in half duplex on all antennas), which carry their power too.
        ms_power_w: The MS's transmit power, in watts.
        uplink_rate, downlink_rate: In bits per channel use, as means over the whole block.
        ms_beam: The MS's unit-norm weights (M_t). It is None if M_t = 1, and in half duplex on all antennas, where they
            are the conjugate of the channel's top left singular vector.
    """

    feasible: bool
    alpha: float
    energy_beam: Complex
    data_beam: Complex
    ms_power_w: float
    uplink_rate: float
    downlink_rate: float
    ms_beam: Complex | None = None


class Rates(Protocol):
    """A design of any kind, as far as a rate region needs it."""

    @property
    def uplink_rate(self) -> float: ...
    @property
    def downlink_rate(self) -> float: ...


Solver = Callable[[Problem, float], Rates]


def optimal(problem: Problem, uplink_rate: float | None = None, *, uplink_weight: float | None = None) -> Design:
    r"""The paper's block with the highest downlink rate, for an uplink of at least `uplink_rate`.

    The MS harvests b watts for the share α of the block, and then sends at :math:`p = b\,α/(1 - α)`. With the BS's
    beam w, the MS's beam v, and MMSE combiners at both ends, the problem is

    .. math:: \max_{α,\,w,\,v}\ (1 - α) \log_2(1 + \mathrm{SINR}_\text{down}) \quad \text{subject to} \quad
              (1 - α) \log_2(1 + \mathrm{SINR}_\text{up}) \ge R, \quad \|w\|^2 \le P, \quad \|v\| = 1.

    For an MS with two antennas the result is the global optimum. For a larger one it is a local optimum: the best that
    alternating optimisation finds from the MS's receive null, its transmit null and the channels' singular vectors.

    Args:
        problem: Both ends need at least two antennas.
        uplink_rate: R, in bits per channel use.
        uplink_weight: In place of a target: maximise downlink + `uplink_weight` × uplink.

    References:
        Chalise, Suraweera, Zheng and Karagiannidis, "Beamforming Optimization for Full-Duplex Wireless-powered MIMO
        Systems" (2017).

    Examples:
        >>> channel = 0.03 * np.array([[1, 1j, 0.5], [0.5, 1, 1j], [1j, 0.5, 1]])
        >>> two = optimal(Problem(channel[1:], [[1, 0.5j]], ms_loop_gain=1.0), uplink_rate=2)
        >>> round(two.uplink_rate, 2), round(two.downlink_rate, 2)
        (2.0, 4.4)

        A second receive antenna lets the MS null its own signal.

        >>> three = optimal(Problem(channel, [[1, 0.5j]], ms_loop=[[1j], [1]]), uplink_rate=2)
        >>> round(three.downlink_rate, 2)
        13.15
    """
    target, weight = target_and_weight(uplink_rate, uplink_weight)
    solve = arrays.optimal if weight is None else partial(arrays.weighted, weight=weight)
    return _full_duplex_design("optimal", problem, target, solve)


def zero_forcing(problem: Problem, uplink_rate: float) -> Design:
    r"""The best block in which the BS's beam leaves the uplink untouched, with the least α that reaches `uplink_rate`.

    The beam satisfies :math:`h_M^H H_B w = 0`, where :math:`h_M` is the uplink as the BS hears it. For an MS with two
    antennas this is the paper's closed form. For a larger one, its weights are a local optimum, as in `optimal`. With
    one transmit antenna, the BS can only be silent.
    """
    return _full_duplex_design("zero_forcing", problem, uplink_rate, arrays.zero_forcing)


def sdr_line_search(problem: Problem, uplink_rate: float, *, alpha_step: float = 0.01) -> Design:
    """The paper's Algorithm 1: the first feasible α in steps of `alpha_step`, and a semidefinite relaxation there.

    It is not the optimum, and tends to zero forcing on a fine grid. An MS with more than two antennas keeps fixed
    weights that null its loop, so a target may be out of reach that `optimal` meets.

    If the solver's tolerance leaves the uplink short, the harmful part of the beam is trimmed. Near the highest uplink
    rate the grid can step over every feasible α, and the design is then zero forcing.
    """
    step = number("alpha_step", alpha_step, 0, 1, strict=True)
    return _full_duplex_design("sdr_line_search", problem, uplink_rate, partial(arrays.line_search, alpha_step=step))


def half_duplex(problem: Problem, uplink_rate: float, *, all_antennas: bool = False, spend_all: bool = False) -> Design:
    r"""The paper's half-duplex baselines, in which each direction has half of the time after the harvest.

    Each uses its channel's top singular vectors, and carries :math:`\frac{1 - α}{2} \log_2(1 + \mathrm{SNR})`.
    The even split makes this a weak baseline; `half_duplex_optimal` is the fair one.

    Args:
        problem: With any number of antennas.
        uplink_rate: The target, in bits per channel use.
        all_antennas: Whether both ends use all their antennas in each direction (HD-AC), or those of full duplex
            (HD-RFC).
        spend_all: Whether the MS spends its whole harvest. In the paper it uses half.
    """
    energy_beam, harvest_w = problem._harvest()
    setting = problem._setting(harvest_w * (2 if spend_all else 1), 2 * checked_target(uplink_rate))
    solution = arrays.half_duplex(problem._channels, setting, bool(all_antennas))
    gain = arrays.one_way(problem._channels, setting, bool(all_antennas)).uplink_gain
    return _design(energy_beam, setting, solution, solution.ratio * setting.supply_w * gain, data_share=0.5)


def max_uplink_rate(problem: Problem, solver: Solver | None = None) -> float:
    r"""The highest uplink rate, in bits per channel use, or the highest that a given `solver` reaches.

    With :math:`\tilde b` the uplink's SNR when the MS sends at its harvested power and the BS is silent, it is

    .. math:: R_\max = \max_α\ (1 - α) \log_2\left(1 + \frac{α}{1 - α}\,\tilde b\right),

    as in the paper's Appendix A. This is exact for any number of antennas.
    """
    if solver is None:
        solver = zero_forcing if problem._channels.full_duplex else half_duplex_optimal
    return solver(problem, 1e6).uplink_rate


def rate_region(problem: Problem, solver: Solver | None = None, *, points: int = 21) -> tuple[Real, Real]:
    """The boundary of the rate region, at even steps from no uplink to the highest.

    Args:
        problem: With any number of antennas.
        solver: A function of a problem and an uplink rate, such as `flexible`. The default is `optimal`, or
            `half_duplex_optimal` where an end has one antenna.
        points: How many points to give.

    Returns:
        uplink, downlink: The rates at those points, in bits per channel use.
    """
    if solver is None:
        solver = optimal if problem._channels.full_duplex else half_duplex_optimal
    targets = np.linspace(0, max_uplink_rate(problem, solver), int(number("points", points, 2, 1e6)))
    return targets, np.array([solver(problem, float(target)).downlink_rate for target in targets])


def _full_duplex_design(
    name: str, problem: Problem, uplink_rate: float, solve: Callable[[KnownChannels, Setting], Solution]
) -> Design:
    channels = problem._channels
    if not channels.full_duplex:
        end = "MS" if len(channels.channel) == 1 else "BS"
        raise InputError(
            f"{name} needs full duplex, but the {end} has one antenna and cannot send and receive at once; "
            "use half_duplex_optimal or flexible"
        )
    energy_beam, harvest_w = problem._harvest()
    setting = problem._setting(harvest_w, checked_target(uplink_rate))
    solution = solve(channels, setting)
    uplink_sinr = channels.uplink_sinr(setting, solution.beam, solution.ms_beam, solution.ratio * harvest_w)
    return _design(energy_beam, setting, solution, uplink_sinr, data_share=1.0)


def _design(
    energy_beam: Complex, setting: Setting, solution: Solution, uplink_sinr: float, data_share: float
) -> Design:
    """Each direction has `data_share` of the time after the harvest."""
    time = data_share / (1 + solution.ratio)
    return Design(
        feasible=solution.feasible,
        alpha=solution.ratio / (1 + solution.ratio),
        energy_beam=energy_beam,
        data_beam=solution.beam,
        ms_power_w=solution.ratio * setting.supply_w,
        uplink_rate=rate(time, uplink_sinr),
        downlink_rate=rate(time, solution.sinr),
        ms_beam=solution.ms_beam,
    )
