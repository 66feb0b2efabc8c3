"""From the rate that a codeword must carry to the Shannon rate that a solver must be asked for."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from wplink.optimize.common import peak_ratio
from wplink.physics.decoding import Code, Codeword, Pieces
from wplink.physics.sinr import OUTAGE_SLACK
from wplink.policies.interface import Knowledge

Design = TypeVar("Design")


class Aim(NamedTuple):
    rate: float  # what the codeword's rounds are to carry together
    guess: float  # of the Shannon rate that this takes
    leeway: float = 0.0  # by which they may carry more


def aim_again(knowledge: Knowledge, pending: Codeword) -> Aim:
    """A retransmission makes up what is missing, or twice that if the estimate may be wrong.

    A round that fits a wrong estimate exactly fails at least every other time, and still takes its block.
    """
    link = knowledge.link
    missing = link.code.missing(pending)
    exact = knowledge.csi_age == 0 and link.estimation_noise == 0 and link.loop_correlation == 1
    spare = 0.0 if exact else min(missing, pending.rate - missing)
    return Aim(pending.rate + spare, missing + spare, spare / 2)


def sized(aim: Aim, attempt: Callable[[float], tuple[Design, float, bool]]) -> tuple[Design, bool]:
    """The design that just meets the `aim`, and True; or else the one that comes nearest, and False.

    `attempt` takes a Shannon rate. It returns a design, the rate that this carries, and whether more could be had.
    What a short or a repeated codeword loses depends on the design, so the secant method settles the two.
    """
    wanted, guess, leeway = aim
    least = 1e-3 * max(guess, 1e-9 * wanted)  # the normal approximation would carry a few bits on no signal at all
    asked, low, high, slope, before, enough = max(guess, least), 0.0, math.inf, 1.0, None, None
    for _ in range(40):
        design, carried, has_more = attempt(asked)
        slack = min(2e-4 * wanted, 5e-3 * abs(asked - wanted)) + 1e-10 * wanted + leeway
        if carried >= wanted * (1 - 1e-10):
            high, enough = asked, design
            if carried <= wanted + slack or asked <= least:
                break
        elif not has_more:
            return design, False
        else:
            low = asked
        if before is not None:
            rise = (carried - before[1]) / (asked - before[0])
            slope = rise if rise > 0 else slope / 4
        if high - low < 1e-9 * low:
            break
        before, asked = (asked, carried), max(asked + (wanted + slack / 2 - carried) / slope, least)
        asked = asked if low < asked < high else (low + high) / 2
    return (design, False) if enough is None else (enough, True)


def highest_rate(code: Code, snr: float, share: float) -> float:
    """What the paper's uplink carries at its peak, in that share of the block. `snr` is b̃, after the code's gap."""
    ratio = min(peak_ratio(snr), code.max_sinr / snr) if snr > 0 else 0.0
    return code.carried([(share / (1 + ratio), ratio * snr * code.gap)])


def uplink_outage(code: Code, heard: Pieces, scheduled: float, pending: Codeword | None) -> float:
    """If the estimate is right. While a codeword is pending, it is sent at its own rate."""
    if not scheduled:
        return 0.0
    return code.error_probability(heard, (scheduled if pending is None else pending.rate) * OUTAGE_SLACK, pending)


def meets_aim(code: Code, outage: float) -> bool:
    return outage <= code.block_error * 1.001
