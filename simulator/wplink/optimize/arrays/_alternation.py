"""Alternating optimisation of both ends, from several starts.

For fixed weights of the MS, the two-antenna solvers find the best beam of the BS and the best powers, globally. From
their answer, an ascent moves both beams together to the nearest peak, and the solvers are asked again with the weights
that it ends at. The result is a local optimum: the best of those above the starts.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeVar

from wplink._arrays import Complex
from wplink.optimize.arrays._ascent import ascend
from wplink.optimize.arrays._channels import KnownChannels
from wplink.optimize.arrays._objective import Goal
from wplink.optimize.arrays._reduction import MsWeights, null_weights, reduce_with
from wplink.optimize.common._eigen import NO_NULL, strongest_weights
from wplink.optimize.common._setting import Mode, Setting, Solution
from wplink.physics.sinr import power_of

Answer = TypeVar("Answer", Solution, Mode)

_MOST_ROUNDS = 8
_TOLERANCE = 1e-6  # of the value; a round that gains less is the last


def alternate(
    channels: KnownChannels,
    setting: Setting,
    goal: Goal,
    solve: Callable[[Complex, Complex, Setting], Answer | None],
    strongest: MsWeights,
) -> Answer | None:
    """The best answer that `solve`, a two-antenna solver for that `goal`, gives over the MS's weights.

    `strongest` are the MS's `singular_weights`. The answer has the MS's beam, and the downlink's SINR under MMSE.
    """
    matrices = channels.downlink, channels.uplink.T.copy(), channels.bs_loop.copy(), channels.ms_loop.copy()
    setting_fields, goal_fields = setting._replace(ms_loop_gain=channels.unavoidable_loop_gain)[:], goal[:]

    def one_round(weights: MsWeights) -> tuple[Answer | None, float, MsWeights]:
        """The solver's answer for those weights, and the value and the weights at the peak above it."""
        reduction = reduce_with(channels, weights)
        answer = solve(reduction.channel, channels.bs_loop, setting._replace(ms_loop_gain=reduction.ms_loop_gain))
        if answer is None:
            return None, -math.inf, weights
        peak = MsWeights(weights.combiner.copy(), weights.beam.copy())
        return answer, ascend(matrices, setting_fields, goal_fields, answer.beam, ms_power_w(answer), *peak), peak

    def ms_power_w(answer: Answer) -> float:
        return answer.ms_power_w if isinstance(answer, Mode) else answer.ratio * setting.supply_w

    best_value, best, weights = -math.inf, None, strongest
    peak = strongest
    for start in _starts(channels, strongest):
        answer, value, end = one_round(start)
        if value > best_value or best is None:
            best_value, best, weights, peak = value, answer, start, end
    for _ in range(_MOST_ROUNDS):
        answer, value, end = one_round(peak)
        if answer is None:
            break
        best, weights = answer, peak
        if not value > best_value + _TOLERANCE * abs(best_value):
            break
        best_value, peak = value, end
    if best is None:
        return None

    ms_beam = weights.beam if len(weights.beam) > 1 else None
    sinr = channels.downlink_sinr(setting, best.beam, ms_beam, ms_power_w(best))
    if isinstance(best, Mode):
        return best._replace(downlink_sinr=sinr, ms_beam=ms_beam)
    return best._replace(sinr=sinr, ms_beam=ms_beam)


def _starts(channels: KnownChannels, strongest: MsWeights) -> list[MsWeights]:
    """The MS's `strongest` weights, and those that suit a null on either loop.

    A null is so narrow that an ascent from elsewhere can miss it. The MS's own loop is nulled by its combiner or by its
    beam. The BS's is nulled by zero forcing, which leaves another downlink for the MS to combine, or by an uplink that
    arrives across the interference of MRT. The latter spares a BS with one transmit antenna a back-off of many dB.
    """
    downlink, uplink, bs_loop = channels.downlink, channels.uplink, channels.bs_loop
    suited = []
    if min(downlink.shape) > 1:
        harmful = strongest.beam.dot(uplink).dot(bs_loop.conj())
        suited.append((_across(downlink, harmful), uplink))
    if min(uplink.shape) > 1:
        interference = bs_loop.dot(strongest.combiner.dot(downlink).conj())
        suited.append((downlink, _across(uplink, interference.conj())))
    starts = [*null_weights(downlink, uplink, channels.ms_loop, strongest), strongest]
    for links in suited:
        weights = MsWeights(*(strongest_weights(link, NO_NULL) for link in links))
        starts += [*null_weights(*links, channels.ms_loop, weights), weights]
    return starts


def _across(link: Complex, avoided: Complex) -> Complex:
    """What is left of a `link` (MS antennas × BS antennas) if the BS's weights must be across `avoided`."""
    remainder: Complex = link - link.dot(avoided)[:, None] * avoided.conj() / (power_of(avoided) + 1e-300)
    return remainder
