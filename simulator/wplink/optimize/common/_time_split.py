"""The time split that carries an uplink target, in the paper's problem.

The variable is the ratio x = α/(1 − α). With a harvest of b watts the MS sends at x·b, and the uplink rate is
ln(1 + x·snr)/(1 + x) nats, where `snr` is the paper's b̃. The paper writes the roots with Lambert's W, whose
terms cancel for small targets; Newton's method on the same equations does not.
"""

from __future__ import annotations

import math

from wplink._jit import formula, kernel
from wplink.physics.sinr import LN2, rate, required_sinr


@kernel
def peak_ratio(snr: float) -> float:
    """The ratio with the highest uplink rate (Appendix A): y·eʸ − (eʸ − 1) = snr, for y = ln(1 + x·snr)."""
    if snr < 1e-30:
        return 0.0
    y = math.sqrt(2 * snr)
    if snr < 1e-10:
        return math.expm1(y - y * y / 3) / snr
    y = min(y, 1 + math.log1p(snr) - math.log1p(math.log1p(snr)))
    for _ in range(50):
        grown = math.expm1(y)
        step = (y * (grown + 1) - grown - snr) / (y * (grown + 1))
        y -= step
        if abs(step) < 1e-9 * y:
            break
    return math.expm1(y) / snr


@kernel
def peak_rate(snr: float) -> float:
    """The highest uplink rate, max over x of log2(1 + x·snr)/(1 + x), which the paper calls R_B^max.

    >>> round(peak_rate(100.0), 3)
    3.831
    """
    ratio = peak_ratio(snr)
    return rate(1 / (1 + ratio), ratio * snr)


@kernel
def least_ratio(snr: float, target: float) -> float:
    """The smallest ratio that reaches `target` bits (Proposition 2), or inf if none does."""
    if target <= 0:
        return 0.0
    nats = target * LN2
    ratio = required_sinr(1.0, target) / snr
    for _ in range(100):  # the rate is concave, so the steps rise to the smaller root
        slope = snr / (1 + ratio * snr) - nats
        if not slope > 0:
            break
        step = (nats * (1 + ratio) - math.log1p(ratio * snr)) / slope
        ratio += max(step, 0.0)
        if step < 1e-9 * ratio:
            return ratio
    return peak_ratio(snr) if target <= peak_rate(snr) * (1 + 1e-12) else math.inf


@kernel
def best_effort(snr: float, target: float, max_sinr: float) -> tuple[bool, float]:
    """Whether `target` is feasible, and its least ratio, or else the ratio with the highest uplink rate."""
    ratio = least_ratio(snr, target)
    if ratio < math.inf and ratio * snr <= max_sinr * (1 + 1e-10):
        return True, ratio
    return False, min(peak_ratio(snr), max_sinr / snr)


@formula
def longest_ratio(target: float, max_sinr: float) -> float:
    """Beyond this ratio, the largest constellation has too little time for `target` bits."""
    return rate(1 / target, max_sinr) * (1 - 1e-9) - 1


@kernel
def easiest_ratio(target: float) -> float:
    """The ratio at which `target` bits need the least snr: y + (e⁻ʸ − 1) = R nats, for 1 − e⁻ʸ = x·R."""
    nats = target * LN2
    y = math.sqrt(2 * nats) + nats
    for _ in range(50 if nats > 1e-14 else 0):
        step = (y + math.expm1(-y) - nats) / -math.expm1(-y)
        y -= step
        if abs(step) < 1e-8 * y:
            break
    return -math.expm1(-y) / nats


@kernel
def required_snr(ratio: float, target: float) -> float:
    """The snr at which `ratio` just reaches `target` bits."""
    return required_sinr(1 / (1 + ratio), target) / ratio
