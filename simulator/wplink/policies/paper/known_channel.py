"""The designers of the paper's block for a channel that is taken as known, with any number of antennas."""

from __future__ import annotations

from wplink._arrays import Complex
from wplink.errors import InputError
from wplink.optimize import arrays
from wplink.optimize.common import Setting, Solution, best_energy_beam
from wplink.physics.evaluator import evaluate
from wplink.physics.rate_selection import select_rate
from wplink.policies.base import Targeted
from wplink.policies.interface import Knowledge, Link, Plan
from wplink.policies.paper.designer import Designer
from wplink.policies.shared.budget import Budget, must_recharge
from wplink.policies.shared.channels import channels_of
from wplink.policies.shared.sizing import meets_aim


class FromEstimate(Designer):
    """The steps that these designers share."""

    def __init__(self, goal: Targeted, link: Link) -> None:
        super().__init__(goal)
        if not (self.half_duplex or link.full_duplex):
            raise InputError(
                f"{type(goal).__name__} needs full duplex, but an end with one antenna cannot send and receive at "
                "once; use HdOptimal or Flexible"
            )

    def aim(self, knowledge: Knowledge) -> tuple[Complex, float]:
        link = knowledge.link
        return best_energy_beam(knowledge.channel, link.energy_power_w, link.rectifier)

    def uplink_snr(self, knowledge: Knowledge, setting: Setting) -> float:
        return setting.supply_w * arrays.one_way(channels_of(knowledge), setting, self.ms_combining).uplink_gain

    def downlink_alone(self, knowledge: Knowledge, setting: Setting) -> tuple[Complex, float]:
        link = arrays.one_way(channels_of(knowledge), setting, self.ms_combining)
        return link.beam, link.downlink_snr

    def revise(self, knowledge: Knowledge, plan: Plan, time: float, sinr: float) -> Plan:
        """Allow for a real code, and for a codeword that HARQ will send again."""
        code, pending = knowledge.link.code, knowledge.uplink_codeword
        if not code.ideal:
            plan.downlink_rate = code.carried([(time, sinr * code.gap)])
        if plan.uplink_rate and (pending or not code.ideal):
            heard = [(time, self.uplink_sinr(knowledge, plan))] if plan.ms_power_w else []
            plan.expected_uplink_outage = select_rate(code, heard, pending, plan.uplink_rate).outage
            plan.feasible = meets_aim(code, plan.expected_uplink_outage)
        return plan

    def uplink_sinr(self, knowledge: Knowledge, plan: Plan) -> float:
        """The uplink's SINR if the estimate is right, divided by the margin."""
        sending = plan.schedule(knowledge).phases[1]  # it follows the harvest, in half duplex too
        gain: float = evaluate(sending, knowledge.channels(), knowledge.link).uplink_gain
        return plan.ms_power_w * gain / self.goal.margins(knowledge).uplink


class JointOptimum(FromEstimate):
    """The highest downlink rate for the uplink's target."""

    def solve(self, knowledge: Knowledge, budget: Budget, setting: Setting) -> Solution:
        return arrays.optimal(channels_of(knowledge), setting)

    def retimed(self, knowledge: Knowledge, solution: Solution, setting: Setting) -> Solution | None:
        if not solution.feasible:
            return None
        return arrays.with_beams(channels_of(knowledge), setting, solution.beam, solution.ms_beam)


class WeightedSum(FromEstimate):
    """The highest downlink + `weight` × uplink. There is no target, so the uplink is scheduled at what it gets."""

    def __init__(self, goal: Targeted, link: Link, weight: float) -> None:
        super().__init__(goal, link)
        self.weight = weight

    def draw_up(self, knowledge: Knowledge) -> Plan:
        energy_beam, harvest_w = self.aim(knowledge)
        budget = Budget(knowledge, harvest_w)
        if must_recharge(knowledge):
            return Plan(budget.time, energy_beam)
        alone = self.without_uplink(knowledge, 0.0)
        if budget.share == 0:
            return alone
        solution = self.solve(knowledge, budget, self.goal.setting(knowledge, budget.supply_w, 0.0))
        plan, code = self.plan(knowledge, budget, energy_beam, solution, 0.0, False), knowledge.link.code
        heard = [(budget.time - plan.alpha, self.uplink_sinr(knowledge, plan))]
        plan.uplink_rate = code.carried(heard)
        plan.expected_uplink_outage = select_rate(code, heard, knowledge.uplink_codeword, plan.uplink_rate).outage
        # A silent MS saves its circuit's power, which the paper's problem does not know.
        return plan if plan.downlink_rate + self.weight * plan.uplink_rate > alone.downlink_rate else alone

    def solve(self, knowledge: Knowledge, budget: Budget, setting: Setting) -> Solution:
        return arrays.weighted(channels_of(knowledge), setting, self.weight)


class ZeroForcing(FromEstimate):
    """The best block among those whose beam leaves the uplink untouched."""

    def solve(self, knowledge: Knowledge, budget: Budget, setting: Setting) -> Solution:
        return arrays.zero_forcing(channels_of(knowledge), setting)


class LineSearch(FromEstimate):
    """The paper's Algorithm 1."""

    def __init__(self, goal: Targeted, link: Link, alpha_step: float) -> None:
        super().__init__(goal, link)
        self.alpha_step = alpha_step

    def solve(self, knowledge: Knowledge, budget: Budget, setting: Setting) -> Solution:
        return arrays.line_search(channels_of(knowledge), setting, self.alpha_step)


class HalfDuplex(FromEstimate):
    """The paper's baselines, in which each direction has half of the data time."""

    half_duplex = True

    def __init__(self, goal: Targeted, link: Link, all_antennas: bool, spend_all: bool) -> None:
        super().__init__(goal, link)
        self.ms_combining, self.spend_all = all_antennas, spend_all

    def solve(self, knowledge: Knowledge, budget: Budget, setting: Setting) -> Solution:
        return arrays.half_duplex(channels_of(knowledge), setting, self.ms_combining)
