r"""The value of a pair of beams when both ends combine by MMSE, and its gradient.

In units of the noise, an MMSE receiver that hears the signal d under the interference g has

.. math:: c = (I + g g^H)^{-1} d, \quad \mathrm{SINR} = c^H d, \quad
          \frac{\partial\,\mathrm{SINR}}{\partial d^*} = c, \quad
          \frac{\partial\,\mathrm{SINR}}{\partial g^*} = -c\,(c^H g).

The combiners thus follow the beams at once, and a null that is 80 dB deep does not hold a beam in place.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from wplink._arrays import Complex
from wplink._jit import internal
from wplink.optimize.common._beams import add_multiple, copy_into, inner, rescale
from wplink.optimize.common._time_split import least_ratio
from wplink.physics.sinr import LN2, power_of, squared, through

_CAP_WIDTH = 0.004  # in nats; the corner of the rate at `max_sinr` is rounded off over this width


class Goal(NamedTuple):
    """What to maximise, in bits, at the powers p of the MS and P of the BS:

    (downlink + uplink_price·uplink − ms_price·p − bs_price·P + harvest_cost)/(1 + p/supply_w).

    With a `target`, p is the least power that reaches it. Otherwise p is free.
    """

    target: float = 0.0
    supply_w: float = math.inf  # the harvest that pays for p; it is infinite where a battery does
    uplink_price: float = 0.0
    ms_price: float = 0.0
    bs_price: float = 0.0
    harvest_cost: float = 0.0  # what the BS pays while it sends energy, and so saves while it sends data
    zero_forcing: bool = False  # whether the BS's beam must leave the uplink untouched


class Receiver(NamedTuple):
    """One end's channels, in units of its noise, and what it hears of the beams that were last evaluated."""

    channel: Complex  # from the other end's unit-norm beam
    loop: Complex  # from its own unit-norm beam
    signal: Complex
    interference: Complex
    combiner: Complex  # MMSE, not normalised


class Objective(NamedTuple):
    """One block at a fixed power of the BS. The channels from the MS's beam are for one watt."""

    bs: Receiver
    ms: Receiver
    unavoidable_loop: float  # at the MS, per watt and in units of its noise
    max_sinr: float
    bs_power_w: float
    goal: Goal
    beam: Complex  # work space: the BS's unit-norm beam
    ms_beam: Complex  # work space: the MS's
    harmful: Complex  # work space: the direction of the BS's beam that harms the uplink


class Evaluation(NamedTuple):
    """What a pair of beams is worth."""

    value: float  # of the `Goal`
    by_downlink: float  # its derivative by the logarithm of the downlink's SINR
    by_uplink: float  # its derivative by the logarithm of the uplink's gain
    ms_power_w: float


@internal()
def _multiply(matrix: Complex, vector: Complex, scale: float, result: Complex) -> None:
    """result = scale·matrix·vector."""
    for row in range(len(matrix)):
        result[row] = through(matrix[row], vector) * scale


@internal()
def _add_adjoint(result: Complex, weight: complex, matrix: Complex, vector: Complex) -> None:
    """result += weight·matrix^H·vector."""
    for row in range(len(matrix)):
        factor = weight * vector[row]
        for i in range(len(result)):
            result[i] += matrix[row, i].conjugate() * factor


@internal()
def mmse(receiver: Receiver, far_beam: Complex, own_beam: Complex, own_amplitude: float) -> tuple[float, complex]:
    """The SINR, and the interference c^H·g that gets through the combiner, which is left in the `receiver`.

    The signal is split along and across the interference, as the usual difference cancels under a strong loop.
    """
    signal, interference, combiner = receiver.signal, receiver.interference, receiver.combiner
    _multiply(receiver.channel, far_beam, 1.0, signal)
    _multiply(receiver.loop, own_beam, own_amplitude, interference)
    strength, overlap = power_of(interference), inner(interference, signal)
    along = overlap * (1 / strength) if strength > 1e-290 else 0j
    copy_into(combiner, signal)
    add_multiple(combiner, -along, interference)
    sinr = power_of(combiner) + squared(along) * strength / (1 + strength)
    add_multiple(combiner, along * (1 / (1 + strength)), interference)
    return sinr, overlap.conjugate() * (1 / (1 + strength))


@internal()
def _smooth_rate(sinr: float, max_sinr: float) -> tuple[float, float]:
    """The rate in bits, which levels off smoothly just above `max_sinr`, and its derivative by ln(sinr)."""
    nats, slope = math.log1p(sinr), sinr / (1 + sinr)
    if sinr > max_sinr:
        excess = min(nats - math.log1p(max_sinr), _CAP_WIDTH)
        nats = math.log1p(max_sinr) + excess - excess * excess / (2 * _CAP_WIDTH)
        slope *= 1 - excess / _CAP_WIDTH
    return nats / LN2, slope / LN2


@internal()
def _force_zero(objective: Objective) -> complex:
    """Remove the harmful direction from the BS's beam, and return the multiple of it that was removed."""
    bs, harmful = objective.bs, objective.harmful
    _multiply(bs.channel, objective.ms_beam, 1.0, bs.signal)
    harmful[:] = 0
    _add_adjoint(harmful, 1 + 0j, bs.loop, bs.signal)
    if not power_of(harmful) > 1e-18 * power_of(bs.signal):
        return 0j
    removed = inner(harmful, objective.beam) * (1 / power_of(harmful))
    add_multiple(objective.beam, -removed, harmful)
    return removed


@internal()
def _through_zero_forcing(objective: Objective, removed: complex, by_beam: Complex, by_ms_beam: Complex) -> None:
    """The chain rule for `_force_zero`: the harmful direction turns with the MS's beam, and takes the BS's along."""
    bs, harmful = objective.bs, objective.harmful
    if not power_of(harmful) > 1e-18 * power_of(bs.signal):
        return
    along = inner(harmful, by_beam) * (1 / power_of(harmful))
    add_multiple(by_beam, -along, harmful)
    for i in range(len(harmful)):  # from here on, the gradient by the harmful direction
        harmful[i] = -removed.conjugate() * by_beam[i] - along.conjugate() * objective.beam[i]
    _multiply(bs.loop, harmful, 1.0, bs.combiner)
    _add_adjoint(by_ms_beam, 1 + 0j, bs.channel, bs.combiner)


@internal()
def evaluate(objective: Objective, point: Complex, gradient: Complex) -> Evaluation:
    """The value at `point`, or −inf if the target is out of its reach.

    A point is the BS's beam and the MS's, both of any norm, and then the logarithm of the uplink's SINR, which is
    ignored if there is a target. `gradient` receives the derivatives by the real and the imaginary parts.
    """
    bs, ms, goal, beam, ms_beam = objective.bs, objective.ms, objective.goal, objective.beam, objective.ms_beam
    transmit = len(beam)
    copy_into(beam, point[:transmit])
    copy_into(ms_beam, point[transmit:-1])
    ms_norm = math.sqrt(power_of(ms_beam))
    rescale(ms_beam, 1.0)
    removed = _force_zero(objective) if goal.zero_forcing else 0j
    norm = math.sqrt(power_of(beam))
    rescale(beam, 1.0)

    # The uplink sets the MS's power.
    gain, bs_residue = mmse(bs, ms_beam, beam, 1.0)
    if goal.target > 0:
        ratio = least_ratio(goal.supply_w * gain, goal.target)
        power_w = ratio * goal.supply_w
        if not power_w * gain <= min(objective.max_sinr * (1 + 1e-10), 1e300):
            return Evaluation(-math.inf, 0.0, 0.0, 0.0)
        uplink, uplink_slope, saturation = 0.0, 0.0, power_w * gain / (1 + power_w * gain)
        power_by_gain = -saturation / max(saturation - ratio * goal.target * LN2, 1e-9 * saturation)
    else:
        power_w, power_by_gain = math.exp(point[-1].real) / gain, -1.0
        uplink, uplink_slope = _smooth_rate(power_w * gain, objective.max_sinr)

    noise = 1 + power_w * objective.unavoidable_loop
    amplitude = math.sqrt(power_w / noise)
    sinr, ms_residue = mmse(ms, beam, ms_beam, amplitude)
    downlink, downlink_slope = _smooth_rate(sinr / noise, objective.max_sinr)
    time = 1 / (1 + power_w / goal.supply_w)
    cost = goal.ms_price * power_w + goal.bs_price * objective.bs_power_w
    value = time * (downlink + goal.uplink_price * uplink - cost + goal.harvest_cost)

    # The chain rule. Derivatives by a power, a gain or an SINR are by its logarithm.
    by_downlink, sinr = time * downlink_slope, max(sinr, 1e-290)
    sinr_by_power = (1 - squared(ms_residue) / sinr) / noise - 1
    by_power = by_downlink * sinr_by_power - time * goal.ms_price * power_w - value * (1 - time)
    by_uplink = by_power * power_by_gain
    gradient[:] = 0
    by_beam, by_ms_beam = gradient[:transmit], gradient[transmit:-1]
    _add_adjoint(by_beam, complex(2 * by_downlink / sinr), ms.channel, ms.combiner)
    _add_adjoint(by_beam, bs_residue * (-2 * by_uplink / gain), bs.loop, bs.combiner)
    _add_adjoint(by_ms_beam, complex(2 * by_uplink / gain), bs.channel, bs.combiner)
    _add_adjoint(by_ms_beam, ms_residue * (-2 * amplitude * by_downlink / sinr), ms.loop, ms.combiner)
    add_multiple(by_beam, -inner(beam, by_beam), beam)  # a beam's norm and phase do not matter
    if goal.zero_forcing:
        _through_zero_forcing(objective, removed * (1 / norm), by_beam, by_ms_beam)
    add_multiple(by_ms_beam, -inner(ms_beam, by_ms_beam), ms_beam)
    for i in range(len(gradient) - 1):
        gradient[i] *= 1 / (norm if i < transmit else ms_norm)
    if goal.target == 0:
        gradient[-1] = time * goal.uplink_price * uplink_slope + by_power
    return Evaluation(value, by_downlink, by_uplink, power_w)
