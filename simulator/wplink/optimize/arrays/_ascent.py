"""BFGS ascent in the beams of both ends at once, from a design of the two-antenna solvers to the peak above it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from wplink._arrays import Complex, Real
from wplink._jit import internal, kernel
from wplink.optimize.arrays._objective import Evaluation, Goal, Objective, Receiver, evaluate, mmse
from wplink.optimize.common._beams import copy_into, rescale
from wplink.optimize.common._bfgs import dot, update_inverse_hessian
from wplink.optimize.common._setting import Setting
from wplink.physics.sinr import power_of

_TOLERANCE = 1e-8  # the ascent ends once a step promises less than this relative change of the SINRs


@internal(allocates=True)
def _receiver(channel: Complex, channel_gain: float, loop: Complex, loop_gain: float) -> Receiver:
    """A receiver with copies of the two channels, multiplied by those power gains."""
    vectors = np.zeros((3, len(loop)), np.complex128)
    channel, loop = channel.copy(), loop.copy()
    for row in range(len(loop)):
        for i in range(channel.shape[1]):
            channel[row, i] *= math.sqrt(channel_gain)
        for i in range(loop.shape[1]):
            loop[row, i] *= math.sqrt(loop_gain)
    return Receiver(channel, loop, vectors[0], vectors[1], vectors[2])


@internal()
def _add_loop_curvature(inverse: Real, first: int | np.intp, loop: Complex, weight: float, work: Real) -> None:
    """Add weight·loop^H·loop to the Hessian, for the beam whose real coordinates begin at `first`.

    Each row of the loop adds two terms of rank one, and each of those is a BFGS update with a suitable step.
    """
    step, change = work[0], work[1]
    for term in range(2 * len(loop)):
        change[:] = 0
        for i in range(loop.shape[1]):
            entry = loop[term // 2, i].conjugate() * (1j if term % 2 else 1 + 0j)
            change[first + 2 * i], change[first + 2 * i + 1] = entry.real, entry.imag
        for i in range(len(step)):
            step[i] = dot(inverse[i], change)
        growth = 1 + weight * dot(step, change)
        for i in range(len(step)):
            change[i] *= growth
        update_inverse_hessian(inverse, step, change, work[2])


@internal()
def _guess_curvature(objective: Objective, here: Evaluation, inverse: Real, work: Real) -> None:
    """Start the inverse Hessian. Beside a transmit null, a step of 1e-4 in the wrong direction changes everything."""
    bs, ms, ms_first = objective.bs, objective.ms, 2 * len(objective.beam)
    least = 0.01 * (here.by_downlink + abs(here.by_uplink))
    by_downlink, by_uplink = max(here.by_downlink, least), max(here.by_uplink, least)
    for i in range(len(inverse)):
        inverse[i, i] = 0.5 / (by_downlink if i < ms_first else by_uplink)
    bs_weight = 2 * by_uplink / (1 + power_of(bs.interference))
    ms_weight = 2 * by_downlink * here.ms_power_w / (1 + power_of(ms.interference))
    _add_loop_curvature(inverse, np.intp(0), bs.loop, bs_weight, work)  # a literal 0 would be compiled apart
    _add_loop_curvature(inverse, ms_first, ms.loop, ms_weight, work)


@internal(allocates=True)
def _climb(objective: Objective, point: Complex) -> float:
    """Move `point` uphill, in place, and return its value. The `objective` is left as evaluated there."""
    size = 2 * len(point)
    trial, gradient = point.copy(), point.copy()
    inverse, work = np.zeros((size, size)), np.zeros((5, size))
    step, change, slopes, direction = work[0], work[1], work[3], work[4]
    position, new_slopes = point.view(np.float64), gradient.view(np.float64)

    here = evaluate(objective, point, gradient)
    enough = _TOLERANCE * (here.by_downlink + abs(here.by_uplink))
    if not enough > 0:
        return here.value
    _guess_curvature(objective, here, inverse, work)
    value = here.value
    for _ in range(40 + 2 * size):
        for i in range(size):
            slopes[i], direction[i] = new_slopes[i], dot(inverse[i], new_slopes)
        promise, length = dot(direction, slopes), min(1.0, 0.7 / math.sqrt(dot(direction, direction)))
        while length * promise > enough:  # backtrack until the step gains a part of what it promises
            for i in range(size):
                step[i] = length * direction[i]
            for i in range(len(point)):
                trial[i] = point[i] + complex(step[2 * i], step[2 * i + 1])
            gained = evaluate(objective, trial, gradient).value - value
            if gained > 1e-3 * length * promise:
                value += gained
                break
            length *= max(0.1, 0.5 / (1 - gained / (length * promise))) if gained > -math.inf else 0.25
        else:
            break
        for i in range(size):
            position[i], change[i] = position[i] + step[i], slopes[i] - new_slopes[i]
        update_inverse_hessian(inverse, step, change, work[2])
    return evaluate(objective, point, gradient).value


@kernel
def ascend(
    matrices: tuple[Complex, Complex, Complex, Complex],
    setting_fields: tuple[float, ...],
    goal_fields: tuple[Any, ...],
    beam: Complex,
    ms_power_w: float,
    combiner: Complex,
    ms_beam: Complex,
) -> float:
    """Climb from the BS's `beam`, whose power stays as it is, and from the MS's power and beam.

    `matrices` are the downlink (M_r × N_t), the uplink (N_r × M_t) and the loops of the BS and the MS. The setting's
    `ms_loop_gain` is the part that no null removes. The MS's `combiner` and `ms_beam` are replaced by those at the
    peak, and the value there is returned.
    """
    (downlink, uplink, bs_loop, ms_loop), setting, goal = matrices, Setting(*setting_fields), Goal(*goal_fields)
    power_w, bs_noise_w, ms_noise_w = power_of(beam), setting.bs_noise_w, setting.ms_noise_w
    bs = _receiver(uplink, 1 / (bs_noise_w * setting.margin), bs_loop, power_w / bs_noise_w)
    ms = _receiver(downlink, power_w / (ms_noise_w * setting.margin), ms_loop, 1 / ms_noise_w)
    unit_beam, unavoidable_loop = beam.copy(), setting.ms_loop_gain / ms_noise_w
    rescale(unit_beam, 1.0)
    objective = Objective(bs, ms, unavoidable_loop, setting.max_sinr, power_w, goal, unit_beam, ms_beam, beam.copy())

    point = np.zeros(len(beam) + len(ms_beam) + 1, np.complex128)
    copy_into(point[: len(beam)], unit_beam)
    copy_into(point[len(beam) : -1], ms_beam)
    point[-1] = math.log(ms_power_w * mmse(bs, ms_beam, unit_beam, 1.0)[0] + 1e-290)
    value = _climb(objective, point)
    if power_of(ms.combiner) > 0:
        for i in range(len(combiner)):
            combiner[i] = ms.combiner[i].conjugate()
        rescale(combiner, 1.0)
    return value
