"""The steps that all policies for the paper's block share, from the energy beam to the plan."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

from wplink._arrays import Complex
from wplink.optimize.common import Setting, Solution
from wplink.physics.sinr import rate
from wplink.policies.base import Targeted
from wplink.policies.interface import Knowledge, Plan
from wplink.policies.shared.budget import Budget, must_recharge
from wplink.policies.shared.sizing import highest_rate


class Designer(ABC):
    """Poses a block as the paper's problem, has `solve` answer it, and turns the answer into a plan.

    Plans are energy-neutral: the expected harvest pays for the block, and a battery only evens out the
    surprises. A designer remembers nothing; the `goal` is the policy whose keys it works to.
    """

    needs_pilots: ClassVar[bool] = True
    isotropic = False
    half_duplex = False
    ms_combining = False
    spend_all = True

    def __init__(self, goal: Targeted) -> None:
        self.goal = goal

    def draw_up(self, knowledge: Knowledge) -> Plan:
        goal, slots = self.goal, 2.0 if self.half_duplex else 1.0
        energy_beam, harvest_w = self.aim(knowledge)
        budget = Budget(knowledge, harvest_w, slots if self.spend_all else 1.0)
        share, target = budget.share / slots, goal.uplink_rate
        if goal.uplink_fraction is not None:
            target = self.share_of_peak(knowledge, budget, share, goal.uplink_fraction)

        if knowledge.pilots_missed and self.needs_pilots and must_recharge(knowledge):
            return Plan(budget.time, energy_beam, uplink_rate=target, feasible=False, expected_uplink_outage=1.0)
        if share > 0.0:
            if knowledge.link.code.block_error:
                solution = self.solve_short(knowledge, budget, share, target)
            else:
                solution = self.solve(knowledge, budget, goal.setting(knowledge, budget.supply_w, target / share))
            if solution.feasible or not goal.downlink_only:
                return self.plan(knowledge, budget, energy_beam, solution, target, self.half_duplex)
        return self.without_uplink(knowledge, target)

    def solve_short(self, knowledge: Knowledge, budget: Budget, share: float, target: float) -> Solution:
        """`solve`, for the higher Shannon rate that a short codeword needs. The uplink has at most `share`.

        What the codeword loses depends on its length, so the two are settled in turns.
        """
        code = knowledge.link.code
        asked = code.needed(target, share)
        setting = self.goal.setting(knowledge, budget.supply_w, asked / share)
        solution = self.solve(knowledge, budget, setting)
        for turn in range(7):
            needed = code.needed(target, share / (1 + solution.ratio)) * (1 - 2e-10)
            slack = 0.01 * 2**turn * abs(needed - target) * solution.feasible
            if needed <= asked <= needed + slack or (asked <= needed and not solution.feasible):
                break
            asked, before = needed + slack / 2, setting
            setting = self.goal.setting(knowledge, budget.supply_w, asked / share)
            kept = self.retimed(knowledge, solution, setting) if 0.99 < setting.target / before.target < 1 else None
            solution = kept or self.solve(knowledge, budget, setting)
        return solution

    def retimed(self, knowledge: Knowledge, solution: Solution, setting: Setting) -> Solution | None:
        """The solution for a slightly lower target with the same beam, if that is nearly as good as a new one."""
        return None

    def share_of_peak(self, knowledge: Knowledge, budget: Budget, share: float, fraction: float) -> float:
        """The target for `uplink_fraction`."""
        snr = self.uplink_snr(knowledge, self.goal.setting(knowledge, budget.supply_w, 0.0))
        return fraction * highest_rate(knowledge.link.code, snr, share)

    def without_uplink(self, knowledge: Knowledge, target: float) -> Plan:
        """The block goes to the downlink, and the uplink misses any target above 0."""
        energy_beam, harvest_w = self.aim(knowledge)
        budget = Budget(knowledge, harvest_w)
        beam, sinr = self.downlink_alone(knowledge, self.goal.setting(knowledge, budget.supply_w, 0.0))
        return self.plan(knowledge, budget, energy_beam, Solution(target == 0, 0.0, beam, sinr), target, False)

    def plan(
        self,
        knowledge: Knowledge,
        budget: Budget,
        energy_beam: Complex,
        solution: Solution,
        target: float,
        half_duplex: bool,
    ) -> Plan:
        feasible, ms_power_w = solution.feasible, solution.ratio * budget.supply_w
        alpha = self.alpha(budget, feasible, ms_power_w)
        time = (budget.time - alpha) / 2 if half_duplex else budget.time - alpha
        plan = Plan(
            alpha, energy_beam, solution.beam, ms_power_w, target, rate(time, solution.sinr), feasible, None,
            0.0 if feasible else 1.0, self.isotropic, half_duplex, self.ms_combining, self.spend_all,
        )  # fmt: skip
        return self.revise(knowledge, plan, time, solution.sinr)

    def alpha(self, budget: Budget, feasible: bool, ms_power_w: float) -> float:
        return budget.alpha(ms_power_w)

    @abstractmethod
    def aim(self, knowledge: Knowledge) -> tuple[Complex, float]:
        """The energy beam, and the watts that it should deliver."""

    @abstractmethod
    def solve(self, knowledge: Knowledge, budget: Budget, setting: Setting) -> Solution:
        """The answer to the paper's problem."""

    @abstractmethod
    def uplink_snr(self, knowledge: Knowledge, setting: Setting) -> float:
        """The paper's b̃: the SNR at a ratio of 1 on which the highest target can count."""

    @abstractmethod
    def downlink_alone(self, knowledge: Knowledge, setting: Setting) -> tuple[Complex, float]:
        """The beam and its SINR, with the MS silent."""

    @abstractmethod
    def revise(self, knowledge: Knowledge, plan: Plan, time: float, sinr: float) -> Plan:
        """The last word on a plan whose ends each send for `time` of the block, with that downlink SINR."""
