"""What a plan expects of its two SINRs, and what the link's code makes of that."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

from wplink.physics.decoding import Code, Codeword
from wplink.physics.rate_selection import select_rate
from wplink.physics.sinr import rate, required_sinr
from wplink.policies.interface import Knowledge, Plan


class Distribution(Protocol):
    """That of a SINR."""

    def below(self, sinr: float) -> float: ...
    def quantile(self, probability: float) -> float: ...


class Outlook(NamedTuple):
    """What is known of a plan's two SINRs before the block."""

    time: float  # for which each end sends
    uplink: Distribution
    threshold: float  # the downlink SINR with the highest expected goodput, after the margin and the code's gap
    mean_rate: float  # of the downlink, while it sends
    understated: float = 1.0  # the margin, if `uplink` has been divided by it

    def complete(self, plan: Plan, knowledge: Knowledge) -> Plan:
        """Give `plan` its downlink rate and its expectations."""
        code, time = knowledge.link.code, self.time
        plan.downlink_rate = downlink_rate(code, time, self.threshold)
        plan.expected_downlink_rate = time * self.mean_rate
        if plan.uplink_rate > 0 and plan.ms_power_w > 0 and time > 0:
            pending = knowledge.uplink_codeword
            plan.expected_uplink_outage = expected_outage(code, self.uplink.below, time, plan.uplink_rate, pending)
        else:
            plan.expected_uplink_outage = float(plan.uplink_rate > 0)
        return plan


def downlink_rate(code: Code, time: float, threshold: float) -> float:
    """The rate that the code carries in that time at that SINR, from which its gap has already been taken."""
    return rate(time, threshold) if code.ideal else code.carried([(time, threshold * code.gap)])


def expected_outage(
    code: Code, below: Callable[[float], float], time: float, wanted: float, pending: Codeword | None
) -> float:
    """The mean of the code's error probability over a SINR that is `below` a level with that probability.

    Both are monotone, so a cell of the integral is known to within the product of their changes across it. The worst
    cell is halved until the sum is good to about 1%.
    """
    wanted = wanted if pending is None else pending.rate
    needed = required_sinr(time, wanted)
    if not code.block_error and pending is None:
        return below(needed * code.gap) if needed <= code.max_sinr * (1 + 1e-9) else 1.0

    def error(sinr: float) -> float:
        return float(select_rate(code, [(time, sinr)], pending, wanted).outage)

    def cell(
        left: tuple[float, ...], right: tuple[float, ...]
    ) -> tuple[float, float, tuple[float, ...], tuple[float, ...]]:
        """Each end is a place from 0 to 1 on the SINR's axis, with the probability below it and the error there."""
        mass = right[1] - left[1]
        return -abs(mass * (left[2] - right[2])), mass * (left[2] + right[2]) / 2, left, right

    cells = [cell((0.0, 0.0, 1.0), (1.0, 1.0, error(1e30)))]
    total = cells[0][1]
    while -cells[0][0] > 8e-3 * total + 1e-15 and len(cells) < 100:
        _, part, left, right = heapq.heappop(cells)
        place = (left[0] + right[0]) / 2
        sinr = code.gap * min(needed, code.max_sinr) * place / max(1 - place, 1e-16)
        middle = place, below(sinr), error(sinr)
        for half in cell(left, middle), cell(middle, right):
            heapq.heappush(cells, half)
            total += half[1]
        total -= part
    return min(math.fsum(part for _, part, _, _ in cells), 1.0)
