"""From the rate that a codeword must carry to the Shannon rate that a solver must be asked for.

The solvers assume endless codewords. What a short or a repeated codeword loses depends on its length and its SINR,
and so on the design. `settle` alternates between the two. `physics.rate_selection` then gives the rate to schedule.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

from wplink.optimize.common import peak_ratio
from wplink.physics.decoding import Code, Codeword
from wplink.policies.interface import Knowledge

Design = TypeVar("Design")
Request = TypeVar("Request")


def settle(
    request: Request,
    design_for: Callable[[Request], Design],
    revised: Callable[[Request, Design], Request | None],
    most_revisions: int,
) -> Design:
    """Design for a request, revise the request in the light of that design, and repeat.

    Returns the last design: the one that `revised` accepts by returning None, or the one after `most_revisions`.
    """
    design = design_for(request)
    for _ in range(most_revisions):
        following = revised(request, design)
        if following is None:
            break
        request, design = following, design_for(following)
    return design


class Aim(NamedTuple):
    """What a codeword asks of a design, in bits per channel use."""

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
    """
    secant: _Secant[Design] = _Secant(aim)
    last, carried, has_more = settle(max(aim.guess, secant.least), attempt, secant.revised, 40)
    if secant.suffices(carried):
        return last, True
    return (secant.sufficient, True) if has_more and secant.sufficient is not None else (last, False)


class _Secant(Generic[Design]):
    """The secant method for the Shannon rate that meets an aim. It bisects where a step would leave the bracket."""

    def __init__(self, aim: Aim) -> None:
        self.aim = aim
        # The normal approximation would carry a few bits on no signal at all.
        self.least = 1e-3 * max(aim.guess, 1e-9 * aim.rate)
        self.low, self.high, self.slope = 0.0, math.inf, 1.0
        self.previous: tuple[float, float] | None = None  # the rates that were asked for and carried
        self.sufficient: Design | None = None

    def suffices(self, carried: float) -> bool:
        return carried >= self.aim.rate * (1 - 1e-10)

    def revised(self, asked: float, outcome: tuple[Design, float, bool]) -> float | None:
        design, carried, has_more = outcome
        wanted = self.aim.rate
        slack = min(2e-4 * wanted, 5e-3 * abs(asked - wanted)) + 1e-10 * wanted + self.aim.leeway
        if self.suffices(carried):
            self.high, self.sufficient = asked, design
            if carried <= wanted + slack or asked <= self.least:
                return None
        elif not has_more:
            return None
        else:
            self.low = asked
        if self.high - self.low < 1e-9 * self.low:
            return None
        if self.previous is not None:
            rise = (carried - self.previous[1]) / (asked - self.previous[0])
            self.slope = rise if rise > 0 else self.slope / 4
        self.previous = asked, carried
        asked = max(asked + (wanted + slack / 2 - carried) / self.slope, self.least)
        return asked if self.low < asked < self.high else (self.low + self.high) / 2


def sized_by_length(
    code: Code, target: float, longest: float, attempt: Callable[[float], tuple[Design, float, bool]]
) -> Design:
    """`sized` for an uplink of one phase, whose length alone says what a short codeword needs.

    `attempt` takes a Shannon rate. It returns a design, the share of the block for which the uplink then sends (at
    most `longest`), and whether that Shannon rate was reached. The tolerance doubles with each revision.
    """
    tolerances = (0.01 * 2**revision for revision in range(7))

    def revised(asked: float, outcome: tuple[Design, float, bool]) -> float | None:
        _, share, feasible = outcome
        needed = code.needed(target, share) * (1 - 2e-10)
        slack = next(tolerances) * abs(needed - target) * feasible
        settled = needed <= asked <= needed + slack or (asked <= needed and not feasible)
        return None if settled else needed + slack / 2

    return settle(code.needed(target, longest), attempt, revised, 7)[0]


def within_limit(code: Code, max_outage: float) -> Code:
    """The code, with short codewords that aim at no more than half of an outage limit. Fading needs the rest."""
    return code if code.block_error <= max_outage / 2 else replace(code, block_error=max_outage / 2)


def fading_risk(code: Code, max_outage: float) -> float:
    """The probability with which fading may make a block fail, beside the errors of such a code."""
    return (max_outage - code.block_error) / (1 - code.block_error)


def highest_rate(code: Code, snr: float, share: float) -> float:
    """What the paper's uplink carries at its peak, in that share of the block. `snr` is b̃, after the code's gap."""
    ratio = min(peak_ratio(snr), code.max_sinr / snr) if snr > 0 else 0.0
    return float(code.carried([(share / (1 + ratio), ratio * snr * code.gap)]))


def meets_aim(code: Code, outage: float) -> bool:
    """Whether a codeword that fails with that probability is as reliable as plans aim to be."""
    return outage <= code.block_error * 1.001
