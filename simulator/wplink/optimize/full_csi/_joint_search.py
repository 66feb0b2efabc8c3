"""The branch-and-bound search along the frontier for the best pair of beam and time split.

The variable t sets the ratio x = x_ZF·(1 + t²). The ratio fixes the loss Γ that the uplink can bear, and Γ
the downlink gain g. Near zero forcing g grows like √Γ, and so is smooth in t.

The rate can have two peaks, as when H_B is nearly of rank one. Both g and x grow with t, so the rate at the right end's
g and the left end's x bounds an interval. Intervals are split until that bound is within 0.1 bit of their ends, and the
peaks inside them are found from values and slopes. So the result is within 0.1 bit of the global optimum by
construction.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wplink._jit import internal
from wplink.optimize.full_csi._frontier import Eigenbasis, frontier_point, frontier_start
from wplink.optimize.full_csi._intervals import next_share, store
from wplink.physics.sinr import LN2, downlink_sinr, rate


class TradeOff(NamedTuple):
    """One block's trade-off between the harvest's time and the beam's freedom. Gains are relative to the MS's noise."""

    least_ratio: float  # x_ZF
    snr: float  # b̃
    target: float
    matched_snr: float  # the downlink's SNR under MRT
    loop_per_ratio: float  # the MS's loop interference at x = 1
    max_sinr: float


class _Point(NamedTuple):
    t: float
    gain: float
    value: float
    slope: float
    scaled_dual: float  # κ·√Γ, which is smooth in t


@internal(inline=True)
def _ratio(trade_off: TradeOff, t: float) -> float:
    return trade_off.least_ratio * (1 + t * t)


@internal(inline=True)
def _sinr(trade_off: TradeOff, t: float, gain: float) -> float:
    return downlink_sinr(trade_off.matched_snr * gain, 1.0, _ratio(trade_off, t), trade_off.loop_per_ratio)


@internal(inline=True)
def _value(trade_off: TradeOff, t: float, gain: float) -> float:
    return rate(1 / (1 + _ratio(trade_off, t)), min(_sinr(trade_off, t, gain), trade_off.max_sinr))


@internal(inline=True)
def _bearable_loss(trade_off: TradeOff, t: float) -> tuple[float, float]:
    """Γ at which the uplink just meets its target, in a form that is exact near t = 0, and dΓ/d(t²)."""
    exponent = trade_off.target * LN2 * trade_off.least_ratio
    factor = 1 + 1 / (trade_off.least_ratio * trade_off.snr)
    grown = math.expm1(exponent * t * t)
    loss = (t * t - factor * grown) / (1 + t * t)
    return max(loss, 1e-40), (1 - factor * exponent * (1 + grown) - loss) / (1 + t * t)


@internal(inline=True)
def _point(trade_off: TradeOff, t: float, gain: float, gain_slope: float, scaled_dual: float) -> _Point:
    ratio, sinr, value = _ratio(trade_off, t), _sinr(trade_off, t, gain), _value(trade_off, t, gain)
    ratio_slope = 2 * t * trade_off.least_ratio
    loop = trade_off.loop_per_ratio
    sinr_slope = _sinr(trade_off, t, gain_slope) - sinr * ratio_slope * loop / (1 + ratio * loop)
    slope = ((sinr < trade_off.max_sinr) * sinr_slope / (1 + sinr) / LN2 - value * ratio_slope) / (1 + ratio)
    return _Point(t, gain, value, slope, scaled_dual)


@internal()
def _visit(trade_off: TradeOff, eigenbasis: Eigenbasis, t: float, scaled_dual: float) -> _Point:
    loss, loss_slope = _bearable_loss(trade_off, t)
    gain, gain_slope, dual = frontier_point(eigenbasis, loss, scaled_dual / math.sqrt(loss))
    return _point(trade_off, t, gain, gain_slope * loss_slope * 2 * t, dual * math.sqrt(loss))


@internal(allocates=True)
def search(trade_off: TradeOff, eigenbasis: Eigenbasis, last_ratio: float, reaches_matched: bool) -> bool:
    """Leave the best beam between zero forcing and `last_ratio` in `eigenbasis.beam`. False if an end is best."""
    end = math.sqrt(last_ratio / trade_off.least_ratio - 1)
    gain, gain_slope, scaled_dual = frontier_start(eigenbasis)
    loss_slope = max(_bearable_loss(trade_off, 0.0)[1], 0.0)
    left = _point(trade_off, 0.0, gain, gain_slope * math.sqrt(loss_slope), scaled_dual)
    right = (
        _point(trade_off, end, 1.0, 0.0, 0.0)
        if reaches_matched
        else _visit(trade_off, eigenbasis, end, scaled_dual / 2)
    )
    best = left if left.value > right.value else right
    stack, depth = np.empty((96, len(best))), np.intp(0)  # the points to the right of `right`, nearest on top
    lopsided = False
    for _ in range(5000):
        share = next_share(left, right, _value(trade_off, left.t, right.gain), best.value, 1e-10)
        if share > 0 and depth < len(stack):
            # A poor cubic fit can split off one sliver after another, so the second in a row becomes a bisection.
            share = 0.5 if lopsided and abs(share - 0.5) > 0.4 else share
            lopsided = abs(share - 0.5) > 0.4
            store(stack, depth, right)
            depth += 1
            guess = left.scaled_dual + share * (right.scaled_dual - left.scaled_dual)
            right = _visit(trade_off, eigenbasis, left.t + share * (right.t - left.t), guess)
            best = right if right.value > best.value else best
        elif depth > 0:
            depth -= 1
            top = stack[depth]
            left, right = right, _Point(top[0], top[1], top[2], top[3], top[4])
        else:
            break
    if best.t == 0 or (best.t == end and reaches_matched):
        return False
    _visit(trade_off, eigenbasis, best.t, best.scaled_dual)
    return True
