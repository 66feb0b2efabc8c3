"""Blocks of several phases for a known channel, and the bound on what any policy achieves over many blocks."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from wplink._arrays import Complex
from wplink.errors import InputError
from wplink.optimize import arrays
from wplink.optimize.common._checks import number
from wplink.optimize.common._setting import Setting
from wplink.optimize.library._problem import Problem, target_and_weight
from wplink.optimize.phased._dual import Bound, least_dual
from wplink.physics.rectifier import LinearRectifier, Rectifier


@dataclass(frozen=True, eq=False)
class DataPhase:
    """A part of the block that carries data.

    Attributes:
        share: Its share of the whole block.
        beam: The BS's weights (N_t, or N on all antennas), whose squared norm is its power in watts. Zeros mean
            silence.
        ms_power_w: The MS's power in watts, or 0 if it is silent.
        ms_beam: The MS's unit-norm weights (M_t). It is None if the MS is silent, has one transmit antenna, or uses all
            of them.
    """

    share: float
    beam: Complex
    ms_power_w: float
    ms_beam: Complex | None = None


@dataclass(frozen=True, eq=False)
class FlexibleDesign:
    """A harvest and then one or two data phases, with the rates that they achieve when both ends combine by MMSE.

    Attributes:
        feasible: Whether the uplink reaches its target. If it does not, this is the design with the highest uplink
            rate.
        alpha: The share of the block that the harvest takes.
        energy_beam: The BS's weights during the harvest (N), whose squared norm is its power in watts.
        phases: Each has a `share` of the block, the BS's `beam`, and the MS's `ms_power_w` and `ms_beam`.
        uplink_rate, downlink_rate: In bits per channel use, as means over the whole block.
    """

    feasible: bool
    alpha: float
    energy_beam: Complex
    phases: tuple[DataPhase, ...]
    uplink_rate: float
    downlink_rate: float


def flexible(
    problem: Problem,
    uplink_rate: float | None = None,
    *,
    uplink_weight: float | None = None,
    circuit_power_w: float = 0.0,
) -> FlexibleDesign:
    r"""The block of harvest, full-duplex and one-way phases with the highest downlink rate for `uplink_rate`.

    Phase i has the share :math:`τ_i`, its own beams and the MS's power :math:`p_i`. With the harvested power b and
    the circuit's power c, the problem is

    .. math:: \max \sum_i τ_i \log_2(1 + \mathrm{SINR}_{\text{down},i}) \quad \text{subject to} \quad
              \sum_i τ_i \log_2(1 + \mathrm{SINR}_{\text{up},i}) \ge R, \quad
              \sum_{i:\,p_i > 0} τ_i (p_i + c) \le α\,b, \quad α + \sum_i τ_i = 1.

    Two data phases are enough. The result is the global optimum for an MS with two antennas, and also where an end has
    one antenna, which allows only half duplex. For a larger MS, the beams are local optima, as in `optimal`.

    Args:
        problem: With any number of antennas.
        uplink_rate: R, in bits per channel use.
        uplink_weight: In place of a target: maximise downlink + `uplink_weight` × uplink.
        circuit_power_w: What the MS draws while it sends, beside its transmit power, in watts.

    Examples:
        A strong loop at the MS makes it pay to send the uplink quickly, and to leave the rest to the downlink.

        >>> problem = Problem([[0.03, 0.03j, 0.015], [0.015, 0.03, 0.03j]], [[1, 0.5]], ms_loop_gain=1.0)
        >>> design = flexible(problem, uplink_rate=2)
        >>> [(round(phase.share, 2), phase.ms_power_w > 0) for phase in design.phases]
        [(0.4, True), (0.5, False)]
    """
    return _phased_design(problem, uplink_rate, uplink_weight, circuit_power_w, arrays.envelope)


def half_duplex_optimal(
    problem: Problem,
    uplink_rate: float | None = None,
    *,
    uplink_weight: float | None = None,
    circuit_power_w: float = 0.0,
    all_antennas: bool = False,
) -> FlexibleDesign:
    r"""The best half-duplex block, which is the fair baseline for full duplex.

    The uplink runs at its peak rate :math:`R_\max`, harvest included, for the share :math:`R/R_\max` of the block.
    The downlink has the rest:

    .. math:: R_\text{down} = (1 - R/R_\max) \log_2(1 + \mathrm{SNR}_\text{down}).

    Each direction uses its channel's top singular vectors. This is the global optimum for any number of antennas.
    With `all_antennas`, both ends use all their antennas in each direction, and otherwise those of full duplex. The
    other arguments are those of `flexible`.

    Examples:
        >>> sensor = Problem([[0.03, 0.03j]], [[0]])
        >>> round(half_duplex_optimal(sensor, uplink_rate=2, all_antennas=True).downlink_rate, 2)
        9.41
    """
    envelope = partial(arrays.half_duplex_envelope, all_antennas=bool(all_antennas))
    return _phased_design(problem, uplink_rate, uplink_weight, circuit_power_w, envelope)


def _phased_design(
    problem: Problem,
    uplink_rate: float | None,
    uplink_weight: float | None,
    circuit_power_w: float,
    envelope_of: Callable[[arrays.KnownChannels, Setting, float, float], arrays.Mixes],
) -> FlexibleDesign:
    target, weight = target_and_weight(uplink_rate, uplink_weight)
    circuit_w = number("circuit_power_w", circuit_power_w)
    energy_beam, harvest_w = problem._harvest()
    setting = problem._setting(harvest_w + circuit_w, 0.0)
    envelope = envelope_of(problem._channels, setting, 1.0, harvest_w / setting.supply_w if harvest_w else 0.0)
    mix = envelope.for_target(target) if weight is None else envelope.for_weight(weight)
    return FlexibleDesign(
        feasible=mix.feasible,
        alpha=mix.drawn_w(circuit_w) / harvest_w if harvest_w else 0.0,
        energy_beam=energy_beam,
        phases=tuple(DataPhase(share, mode.beam, mode.ms_power_w, mode.ms_beam) for share, mode in mix.parts),
        uplink_rate=mix.uplink_rate,
        downlink_rate=mix.downlink_rate,
    )


def long_term_bound(
    problems: Iterable[Problem],
    uplink_rate: float | None = None,
    *,
    uplink_weight: float | None = None,
    circuit_power_w: float = 0.0,
    average_power_w: float | None = None,
    stored_w: float = 0.0,
    rectifier: Rectifier | None = None,
) -> Bound:
    r"""An upper bound on the mean downlink rate over those blocks, for a mean uplink rate and an endless battery.

    It is the Lagrange dual, with a price μ on an uplink bit and λ on a watt at the MS. Each block goes to the best of
    harvesting b watts, the downlink alone, and a phase in which the MS sends at p watts:

    .. math:: \min_{μ,\,λ \ge 0}\ \operatorname{mean}\left[\max\left(λ b,\ R_\text{alone},\
              \max_{w,\,v,\,p} R_\text{down} + μ R_\text{up} - λ p\right)\right] - μ R.

    It is tight for an MS with two antennas, and where an end has one. For a larger MS in full duplex, the inner maximum
    is not known for certain, so it is taken without self-interference at either end. The bound then still holds, but
    no policy may reach it.

    Args:
        problems: One for each block.
        uplink_rate: R, in bits per channel use.
        uplink_weight: In place of a target: bound the mean of downlink + `uplink_weight` × uplink.
        circuit_power_w: What the MS draws while it sends, beside its transmit power, in watts.
        average_power_w: A limit on the BS's mean power, in watts.
        stored_w: The battery's initial charge, divided by the duration of all the blocks.
        rectifier: That of a `wplink.Link`, in place of the problems' efficiency. A nonlinear one is refused for an MS
            with more than two antennas, as the best energy beam is then not known.
    """
    target, weight = target_and_weight(uplink_rate, uplink_weight)
    circuit_w = number("circuit_power_w", circuit_power_w)
    limit_w = 0.0 if average_power_w is None else number("average_power_w", average_power_w, strict=True)
    if not isinstance(rectifier, Rectifier | None):
        raise InputError(f"rectifier is {rectifier!r}; it must be that of a wplink.Link, or None")
    listed = list(problems) if isinstance(problems, Iterable) else []
    if not listed or not all(isinstance(problem, Problem) for problem in listed):
        raise InputError("problems must be a list with a Problem for each block")
    if rectifier and not rectifier.proportional and any(len(problem._channels.channel) > 2 for problem in listed):
        raise InputError(
            "with a nonlinear rectifier and more than two MS antennas the best energy beam is not known, so there is "
            "no proven bound; leave out rectifier, and give the problems its peak efficiency for a looser one"
        )
    blocks = [
        arrays.bounding_block_of(
            problem._channels,
            problem._setting(0.0, 0.0),
            float(problem._energy_power_w),
            rectifier or LinearRectifier(problem.efficiency),
            limited=limit_w > 0,
        )
        for problem in listed
    ]
    return least_dual(blocks, target, weight, circuit_w, number("stored_w", stored_w), limit_w, 3e-6)
