"""Alternating optimisation of both ends, from several starts.

For fixed weights of the MS, the two-antenna solvers find the best beam of the BS and the best powers, globally. From
their answer, an ascent moves both beams together to the nearest peak, and the solvers are asked again with the weights
that it ends at. The result is a local optimum: the best of those above the starts.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from wplink._arrays import Complex, frozen
from wplink.optimize.arrays._ascent import ascend
from wplink.optimize.arrays._channels import KnownChannels
from wplink.optimize.arrays._objective import Goal
from wplink.optimize.arrays._reduction import MsWeights, null_weights, reduce_with, singular_weights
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
    for start in _starts(channels, strongest, goal):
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


def _starts(channels: KnownChannels, strongest: MsWeights, goal: Goal) -> list[MsWeights]:
    """The MS's nulls and its `strongest` weights. A null is so narrow that an ascent from elsewhere can miss it.

    The same goes for the nulls at the BS, so the weights that suit those are starts too.
    """
    starts = [*null_weights(channels, strongest), strongest]
    if (spared := _clear_of_bs_loop(channels, strongest.beam, goal)) is not None:
        weights = singular_weights(spared)
        starts += [*null_weights(spared, weights), weights]
    return starts


def _clear_of_bs_loop(channels: KnownChannels, ms_beam: Complex, goal: Goal) -> KnownChannels | None:
    """What is left of the channels once the BS has nulled its loop, or None where that leads to no other peak."""
    (bs_receive, bs_transmit), (ms_receive, ms_transmit) = channels.bs_loop.shape, channels.ms_loop.shape
    if bs_transmit == 1 and bs_receive > 1 and ms_transmit > 1:
        # One antenna cannot steer. It must back off by many dB, unless the uplink arrives across its interference.
        part, avoided = np.s_[-ms_transmit:, -bs_receive:], channels.bs_loop[:, 0].conj()
    elif bs_transmit > 1 and ms_receive > 1 and goal.target == 0:
        # Without a target, the solver may give up the uplink for MRT before the combiner has adapted to zero forcing.
        part, avoided = np.s_[:ms_receive, :bs_transmit], ms_beam @ channels.uplink @ channels.bs_loop.conj()
    else:
        return None
    channel = channels.channel.copy()
    channel[part] -= np.outer(channel[part] @ avoided, avoided.conj()) / (power_of(avoided) + 1e-300)
    return channels._replace(channel=frozen(channel))
