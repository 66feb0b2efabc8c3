r"""The MS's best power p beside a given beam of the BS, when an uplink bit and a watt have prices in downlink bits.

The prices are Lagrange multipliers: the weight μ of the uplink, and λ for the MS's power. With the downlink's SNR s,
the uplink's gain u and the MS's loop gain l, all over the noise, the value of a phase is the Lagrangian

.. math:: \log_2\left(1 + \frac{s}{1 + l\,p}\right) + μ \log_2(1 + u\,p) - λ\,p.

Its derivative has the sign of a cubic, so it has at most two peaks: one at a low power that spares the downlink, and
one at a high power that gives it up.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from wplink._jit import internal
from wplink.physics.sinr import LN2, rate


class Lagrangian(NamedTuple):
    """One block's gains, over the noise and after the margin, and the prices."""

    matched_snr: float  # the downlink's SNR under MRT
    clear_gain: float  # the uplink's SNR per watt, without self-interference
    loop_gain: float  # l, per watt
    max_sinr: float
    weight: float  # μ
    price: float  # λ


class Candidate(NamedTuple):
    """A beam on the frontier of `_frontier`, and the phase that it makes with a power of the MS."""

    t: float  # its place on the frontier: it leaves the uplink 1/(1 + t²) of its gain
    gain: float  # g, the share of MRT's gain that the downlink keeps
    gain_slope: float  # dg/dt
    scaled_dual: float  # κ·√Γ, from which the next solve nearby starts
    ms_power_w: float
    uplink: float  # the rate, in bits
    downlink: float
    value: float  # of the Lagrangian
    slope: float  # the value's derivative by t


@internal(inline=True)
def with_prices(lagrangian: Lagrangian, weight: float, price: float) -> Lagrangian:
    """The same block at other prices."""
    return Lagrangian(
        matched_snr=lagrangian.matched_snr,
        clear_gain=lagrangian.clear_gain,
        loop_gain=lagrangian.loop_gain,
        max_sinr=lagrangian.max_sinr,
        weight=weight,
        price=price,
    )


@internal(inline=True)
def beam_at(t: float, gain: float, gain_slope: float, scaled_dual: float) -> Candidate:
    """A beam on the frontier, for which no power has been chosen yet."""
    return Candidate(t, gain, gain_slope, scaled_dual, ms_power_w=0.0, uplink=0.0, downlink=0.0, value=0.0, slope=0.0)


@internal()
def _peak(top: float, offset: float, loop: float, snr: float, from_top: bool) -> float:
    """A root at which (top − y)(1 + loop·y)(1 + snr + loop·y) − loop·snr·(offset + y) falls through 0, or else 0.

    This is the cubic in y = λ·p·ln 2. Newton's method starts from the `top` or from 0, and cannot overshoot: the cubic
    is concave from its inflection to the top, and convex below.
    """
    y = top if from_top else 0.0
    for _ in range(100):
        noise = 1 + loop * y
        height = (top - y) * noise * (noise + snr) - loop * snr * (offset + y)
        slope = (top - y) * loop * (2 * noise + snr) - noise * (noise + snr) - loop * snr
        y -= height / slope
        above_inflection = loop * (3 * y - top) + 2 + snr > 0
        if not (slope < 0 and y > 0 and above_inflection == from_top):
            break
        if abs(height) <= -1e-6 * slope * y:
            return y
    return 0.0


@internal()
def with_power(lagrangian: Lagrangian, beam: Candidate, power_w: float) -> Candidate:
    """That `beam`, with the MS sending at `power_w` watts."""
    t = beam.t
    uplink_sinr = power_w * lagrangian.clear_gain / (1 + t * t)
    downlink_sinr = lagrangian.matched_snr * beam.gain / (1 + power_w * lagrangian.loop_gain)
    uplink = rate(1.0, min(uplink_sinr, lagrangian.max_sinr))
    downlink = rate(1.0, min(downlink_sinr, lagrangian.max_sinr))
    by_uplink, by_gain = sensitivities(lagrangian, uplink_sinr, downlink_sinr, power_w)
    return Candidate(
        t=t,
        gain=beam.gain,
        gain_slope=beam.gain_slope,
        scaled_dual=beam.scaled_dual,
        ms_power_w=power_w,
        uplink=uplink,
        downlink=downlink,
        value=downlink + lagrangian.weight * uplink - lagrangian.price * power_w,
        slope=by_gain * beam.gain_slope - by_uplink * 2 * t / (1 + t * t),
    )


@internal(inline=True)
def sensitivities(
    lagrangian: Lagrangian, uplink_sinr: float, downlink_sinr: float, power_w: float
) -> tuple[float, float]:
    """The best value's derivatives by the logarithm of the uplink's gain, and by g.

    Where the best power holds an SINR just at `max_sinr`, the rate has a corner. The derivative then follows from the
    optimality condition for the power.
    """
    noise, cost = 1 + power_w * lagrangian.loop_gain, lagrangian.price * power_w
    ceiling = lagrangian.max_sinr * (1 - 1e-9)
    by_uplink = lagrangian.weight * uplink_sinr / (1 + uplink_sinr) / LN2
    by_sinr = 1 / (1 + downlink_sinr) / LN2 if downlink_sinr < ceiling else 0.0
    if uplink_sinr >= ceiling:
        by_uplink = cost + by_sinr * downlink_sinr * (noise - 1) / noise
    elif ceiling <= downlink_sinr <= ceiling * (1 + 2e-9) and noise > 1:
        by_sinr = (by_uplink - cost) * noise / (noise - 1) / downlink_sinr
    return by_uplink, by_sinr * lagrangian.matched_snr / noise


@internal()
def best_power(lagrangian: Lagrangian, beam: Candidate) -> Candidate:
    """That `beam` with the power of the higher peak, even if silence is better. Without a peak, the power is 0."""
    snr, max_sinr = lagrangian.matched_snr * beam.gain, lagrangian.max_sinr
    gain, price = lagrangian.clear_gain / (1 + beam.t * beam.t), lagrangian.price * LN2
    offset, loop = price / gain, lagrangian.loop_gain / price
    top = lagrangian.weight - offset  # water-filling, which would be the answer without the MS's loop
    if not top > 0:
        return with_power(lagrangian, beam, 0.0)
    # The comparisons stand for True and False, since Numba would compile `_peak` once for each literal.
    high_w = _peak(top, offset, loop, snr, top > 0) / price
    low_w = _peak(top, offset, loop, snr, top < 0) / price if loop * top > 2 + snr else 0.0
    # Up to this power, a downlink that is above the largest constellation loses nothing.
    harmless_w = min((snr / max_sinr - 1) / lagrangian.loop_gain, top / price) if snr > max_sinr else 0.0
    best, best_value = beam, -math.inf
    for power_w in (high_w, low_w, harmless_w):
        if power_w > 0:
            candidate = with_power(lagrangian, beam, min(power_w, max_sinr / gain))
            if candidate.value > best_value:
                best, best_value = candidate, candidate.value
    return best if best_value > -math.inf else with_power(lagrangian, beam, 0.0)
