"""Corrections for what a learnt Gaussian belief gets wrong, from how its plans turned out.

A block's score is ln(the SINR that it had / the SINR that the belief counted on). The scores' own distribution then
takes the Gaussian's place, in the uplink's margin and in the downlink's rate. Lost uplinks beyond the limit are counted
(as "debt" in the saved state), and plans aim at a lower outage until delivered uplinks have made up for them.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from wplink._arrays import Real
from wplink.optimize.uncertain import sampled_threshold
from wplink.physics.sinr import required_sinr
from wplink.policies.interface import Knowledge, Plan
from wplink.policies.shared.sizing import fading_risk
from wplink.policies.uncertain.designer import Limited
from wplink.policies.uncertain.outlook import Outlook, downlink_rate, expected_outage

_WIDEST = 7.0  # scores are cut off at 30 dB
_TAIL = 8  # scores that a quantile rests on, at least
_CONFIDENCE = 50  # with fewer scores than this, the margin is hardly lowered
_HEADROOM = 0.002  # so that a channel that stands still is not lost to rounding
_DOWNLINK_MEMORY = 512
_TIGHTENING = 0.2  # each excess outage lowers the outage that plans aim at by about this share
_LEAST_EXCESS, _MOST_EXCESS = -1.0, 25.0


class Calibration:
    """The feedback of `age-aware` when it learns. It is made anew in each block, and remembers all in `state`."""

    def __init__(self, state: dict[str, Any], goal: Limited, knowledge: Knowledge) -> None:
        if not state:
            state["uplink"] = {"scores": np.zeros(0), "count": 0, "shift": -0.5, "debt": 0.0, "awaited": None}
            state["downlink"] = {"scores": np.zeros(0), "count": 0, "shift": 0.0, "usual": 0.0, "awaited": None}
        self.uplink, self.downlink = state["uplink"], state["downlink"]
        self.goal, self.knowledge, self.risk = goal, knowledge, fading_risk(knowledge.link.code, goal.max_outage)

    @property
    def correction(self) -> float:
        """The factor on the uplink SINR that the belief gives."""
        return math.exp(self.uplink["shift"] - _HEADROOM)

    def hear(self) -> None:
        """Take in how the last plan went. A direction that had nothing to send tells nothing."""
        knowledge, uplink, downlink = self.knowledge, self.uplink["awaited"], self.downlink["awaited"]
        self.uplink["awaited"] = self.downlink["awaited"] = None
        if uplink and knowledge.uplink_ack is not None:
            self._hear_uplink(not knowledge.uplink_ack, knowledge.uplink_sinr, *uplink)
        if downlink and knowledge.downlink_sinr is not None:
            self._hear_downlink(knowledge.downlink_sinr, downlink)

    def _hear_uplink(self, lost: bool, sinr: float | None, counted_on: float, feasible: bool, hopeless: bool) -> None:
        """A `hopeless` block was known to be out of reach, so its loss gives no score."""
        uplink, limit = self.uplink, self.goal.max_outage
        # Infeasible blocks reduce the count of excess outages too. Otherwise a large count could keep every block
        # infeasible.
        change = lost - limit if feasible else -0.1 * limit * (uplink["debt"] > 0)
        uplink["debt"] = min(max(uplink["debt"] + change, _LEAST_EXCESS), _MOST_EXCESS)
        if sinr is not None and not (lost and hopeless):
            _add(uplink, sinr / counted_on if counted_on else 1.0, min(max(round(10 / self.risk), 300), 5000))
        if lost or _is_due(uplink):
            risk = min(self.risk * math.exp(-_TIGHTENING * uplink["debt"]), (1 + self.risk) / 2)
            _shift(uplink, low_quantile(uplink["scores"], risk))

    def _hear_downlink(self, sinr: float, counted_on: float) -> None:
        downlink, code = self.downlink, self.knowledge.link.code
        _add(downlink, sinr / counted_on, _DOWNLINK_MEMORY)
        downlink["usual"] += (math.log(counted_on / code.gap) - downlink["usual"]) / min(downlink["count"], 20)
        if downlink["count"] >= 2 * _TAIL and _is_due(downlink):
            best = sampled_threshold(np.exp(downlink["usual"] + downlink["scores"]), code.max_sinr)[0]
            _shift(downlink, math.log(best) - downlink["usual"])

    def correct(self, plan: Plan, outlook: Outlook) -> None:
        """Amend a plan that was made with `correction`, and note what it counted on."""
        code, pending, time = self.knowledge.link.code, self.knowledge.uplink_codeword, outlook.time
        plan.downlink_rate = downlink_rate(code, time, outlook.threshold * math.exp(self.downlink["shift"] - _HEADROOM))
        self.downlink["awaited"] = outlook.threshold * code.gap * self.goal.margin
        counted_on, hopeless, scores = 0.0, False, self.uplink["scores"]
        if plan.ms_power_w > 0 and plan.uplink_rate > 0:
            counted_on = outlook.uplink.quantile(self.risk) * outlook.understated / self.correction
            hopeless = not plan.feasible and counted_on < code.gap * required_sinr(time, plan.uplink_rate)
        self.uplink["awaited"] = counted_on, plan.feasible and pending is None, hopeless

        def below(sinr: float) -> float:
            return int(np.count_nonzero(scores < math.log(max(sinr / counted_on, 1e-300)))) / len(scores)

        if counted_on > 0 and len(scores) and not hopeless:
            seen = expected_outage(code, below, time, plan.uplink_rate, pending)
            weight = len(scores) / (len(scores) + 1 / self.risk)
            plan.expected_uplink_outage += weight * (seen - plan.expected_uplink_outage)


def low_quantile(scores: Real, probability: float) -> float:
    """The level below which the next score falls with that probability.

    Where too few scores lie so low, the lowest are taken to fall off exponentially, as the logarithm of a fading gain
    does. The step from them allows for the error of their fitted scale.
    """
    count, ordered = len(scores), np.sort(scores)
    rank, tail = probability * (count + 1), min(_TAIL, count // 2)
    if tail < 2:
        return min([0.0, *ordered.tolist()]) - 0.5
    if rank >= tail + 1:
        whole = min(int(rank), count - 1)
        return float(ordered[whole - 1] + min(rank - whole, 1.0) * (ordered[whole] - ordered[whole - 1]))
    scale = ordered[tail] - ordered[:tail].sum() / tail
    return max(float(ordered[tail] - scale * tail * (((tail + 1) / rank) ** (1 / tail) - 1)), -2 * _WIDEST)


def _add(direction: dict[str, Any], ratio: float, memory: int) -> None:
    """Store a score. The oldest third is left out, as it dates from the predictor's warm-up."""
    count = direction["count"] = direction["count"] + 1
    score = min(max(math.log(max(ratio, 1e-300)), -_WIDEST), _WIDEST)
    direction["scores"] = np.concatenate((direction["scores"], (score,)))[-min(memory, count - count // 3) :]


def _shift(direction: dict[str, Any], shift: float) -> None:
    """Set the SINR's correction, as a logarithm. A few scores may lower the SINR, but it takes many to raise it."""
    direction["shift"] = min(shift, shift * (direction["count"] / (direction["count"] + _CONFIDENCE)) ** 2)


def _is_due(direction: dict[str, Any]) -> bool:
    return bool(direction["count"] < 32 or direction["count"] % 8 == 0)
