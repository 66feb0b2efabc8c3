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
from wplink.policies.shared.sizing import highest_rate, sized_by_length


class Designer(ABC):
    """Poses a block as the paper's problem, has `solve` answer it, and turns the answer into a plan.

    Plans are energy-neutral: the expected harvest pays for the block, and a battery only absorbs the errors of that
    expectation. A designer remembers nothing between blocks.

    Attributes:
        goal: The policy whose target and margin it plans for.
        needs_pilots: Whether a battery that could not pay for the pilots is charged before anything is sent.
        isotropic, half_duplex, ms_combining, spend_all: The flags of its plans, as `Plan` describes them.
    """

    needs_pilots: ClassVar[bool] = True
    isotropic = False
    half_duplex = False
    ms_combining = False
    spend_all = True

    def __init__(self, goal: Targeted) -> None:
        self.goal = goal

    def draw_up(self, knowledge: Knowledge) -> Plan:
        """Plan one block."""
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
        """`solve`, for the higher Shannon rate that a short codeword needs. The uplink has at most `share`."""
        tried: list[tuple[float, Solution]] = []

        def attempt(shannon_rate: float) -> tuple[Solution, float, bool]:
            setting = self.goal.setting(knowledge, budget.supply_w, shannon_rate / share)
            slightly_lower = tried and 0.99 < setting.target / tried[-1][0] < 1
            retimed = self.retimed(knowledge, tried[-1][1], setting) if slightly_lower else None
            solution = retimed or self.solve(knowledge, budget, setting)
            tried.append((setting.target, solution))
            return solution, share / (1 + solution.ratio), solution.feasible

        return sized_by_length(knowledge.link.code, target, share, attempt)

    def retimed(self, knowledge: Knowledge, solution: Solution, setting: Setting) -> Solution | None:
        """The solution for a slightly lower target with the same beams, if that is nearly as good as a new one."""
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
        """The plan that carries out a `solution`, and schedules the uplink at `target` bits per channel use."""
        feasible, ms_power_w = solution.feasible, solution.ratio * budget.supply_w
        alpha = self.alpha(budget, feasible, ms_power_w)
        time = (budget.time - alpha) / 2 if half_duplex else budget.time - alpha
        plan = Plan(
            alpha=alpha,
            energy_beam=energy_beam,
            data_beam=solution.beam,
            ms_power_w=ms_power_w,
            uplink_rate=target,
            downlink_rate=rate(time, solution.sinr),
            feasible=feasible,
            expected_uplink_outage=0.0 if feasible else 1.0,
            isotropic=self.isotropic,
            half_duplex=half_duplex,
            ms_combining=self.ms_combining,
            spend_all=self.spend_all,
            ms_beam=solution.ms_beam,
        )
        return self.revise(knowledge, plan, time, solution.sinr)

    def alpha(self, budget: Budget, feasible: bool, ms_power_w: float) -> float:
        """The share of the block for the harvest, which pays for sending at that power."""
        return budget.alpha(ms_power_w)

    @abstractmethod
    def aim(self, knowledge: Knowledge) -> tuple[Complex, float]:
        """The energy beam (N), and the DC watts that the MS should harvest from it."""

    @abstractmethod
    def solve(self, knowledge: Knowledge, budget: Budget, setting: Setting) -> Solution:
        """The answer to the paper's problem."""

    @abstractmethod
    def uplink_snr(self, knowledge: Knowledge, setting: Setting) -> float:
        """The paper's b̃: the SNR at a ratio of 1 on which the highest target can count."""

    @abstractmethod
    def downlink_alone(self, knowledge: Knowledge, setting: Setting) -> tuple[Complex, float]:
        """The data beam while the MS is silent, and the downlink's SINR after the margin."""

    @abstractmethod
    def revise(self, knowledge: Knowledge, plan: Plan, time: float, sinr: float) -> Plan:
        """Set the rates and expectations of a plan whose ends each send for `time`, with that downlink SINR."""
