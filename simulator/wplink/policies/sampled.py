"""Plans judged on sampled channels, for when the MS's power or the loops are uncertain as well."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wplink._arrays import Complex, Real
from wplink.optimize._scheduling import sampled_threshold
from wplink.optimize._time_split import easiest_ratio
from wplink.physics.harvest import harvests
from wplink.physics.sinr import LN2, downlink_sinr, rate, received_powers, required_sinr, uplink_gains
from wplink.physics.statistics import ChannelStatistics
from wplink.physics.streams import complex_normal
from wplink.policies.budget import Budget
from wplink.policies.goal import Goal
from wplink.policies.interface import Knowledge, Plan


class Beams(NamedTuple):
    energy: Complex
    isotropic: bool
    data: Complex


class Samples:
    """Draws of the present block, given what the BS knows.

    `loop_doubt` holds the variance of an entry of H_B and of h_m about the values in `knowledge`.
    """

    def __init__(
        self, knowledge: Knowledge, belief: ChannelStatistics, loop_doubt: tuple[float, float], count: int
    ) -> None:
        rng, receive = knowledge.rng, len(knowledge.bs_loop)
        self.knowledge, self.count = knowledge, count
        self.channels = belief.draw(rng, count)
        self.loop_errors = np.zeros((count, receive), np.complex128)
        self.ms_loop_gains: Real | float = knowledge.ms_loop_gain
        if any(loop_doubt):
            self.loop_errors = math.sqrt(loop_doubt[0]) * complex_normal(rng, count, receive)
            ms_loops = math.sqrt(knowledge.ms_loop_gain) + math.sqrt(loop_doubt[1]) * complex_normal(rng, count)
            self.ms_loop_gains = np.abs(ms_loops) ** 2

    def plan(self, goal: Goal, beams: Beams, target: float) -> tuple[Plan, float]:
        """The plan with the least α that meets the outage limit, and its expected downlink goodput.

        A plan that fails in at most k − 1 of n draws fails on the true channel, which is one more draw, with
        probability k/(n + 1). That holds for any beams that were not chosen on these draws.
        """
        knowledge, link = self.knowledge, self.knowledge.link
        harvests_w = harvests(link.rectifier, self.channels, beams.energy, beams.isotropic)
        budget = Budget(knowledge, float(harvests_w.mean()))
        if budget.share == 0:
            return Plan(0.0, None, beams.data, 0.0, target, 0.0, False, 0.0, 1.0), 0.0
        interference = knowledge.bs_loop @ beams.data + np.linalg.norm(beams.data) * self.loop_errors
        gains = uplink_gains(self.channels, interference, link.bs_noise_w) / goal.margin

        def failures(planned_w: float) -> int:
            alpha = budget.alpha(planned_w)
            sinrs = gains * self._ms_powers(planned_w, alpha, budget.time - alpha, harvests_w)
            return int(np.count_nonzero(sinrs < required_sinr(budget.time - alpha, target)))

        allowed = int(goal.max_outage * (self.count + 1) + 1e-9) - 1
        planned_w = easiest_ratio(target / budget.share) * budget.supply_w
        failed = failures(planned_w)
        if failed <= allowed:
            low_w = planned_w * 1e-15
            for _ in range(20):
                middle_w = math.sqrt(low_w * planned_w)
                low_w, planned_w = (low_w, middle_w) if failures(middle_w) <= allowed else (middle_w, planned_w)

        alpha = budget.alpha(planned_w)
        time = budget.time - alpha
        powers_w = self._ms_powers(planned_w, alpha, time, harvests_w)
        signals_w = received_powers(self.channels, beams.data, False)[:, 0]
        sinrs = downlink_sinr(signals_w, link.ms_noise_w, powers_w, self.ms_loop_gains)
        threshold, goodput = sampled_threshold(sinrs / goal.margin)
        plan = Plan(alpha, beams.energy, beams.data, planned_w, target, rate(time, threshold), failed <= allowed)
        plan.expected_downlink_rate = time * float(np.log1p(sinrs).mean()) / LN2
        plan.expected_uplink_outage = (max(failed, allowed) + 1) / (self.count + 1)
        plan.isotropic = beams.isotropic
        return plan, time * goodput

    def _ms_powers(self, planned_w: float, alpha: float, time: float, harvests_w: Real) -> Real:
        """What the MS will send at, in each draw."""
        link, charge_j = self.knowledge.link, self.knowledge.battery_j
        available_w = alpha * harvests_w
        if charge_j is not None and link.capacity_j is not None:
            available_w = np.minimum(available_w + charge_j / link.block_s, link.capacity_j / link.block_s)
            available_w -= link.leakage_w
        powers_w = np.maximum(available_w / time - link.circuit_power_w, 0)
        return powers_w if charge_j is None else np.minimum(powers_w, planned_w)
