"""The policies for the paper's block that take the newest estimate for the true channel."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass

from wplink._arrays import Complex
from wplink.optimize import full_csi
from wplink.optimize.common import Setting, Solution, best_energy_beam, matched_beam
from wplink.physics.sinr import data_gains
from wplink.policies.adaptive import Adaptive
from wplink.policies.interface import Knowledge, Link, Plan
from wplink.policies.paper.designer import Designer
from wplink.policies.shared.budget import Budget, must_recharge
from wplink.policies.shared.sizing import meets_aim, uplink_outage


@dataclass(kw_only=True, eq=False)
class FullCsi(Adaptive):
    def plan(self, knowledge: Knowledge) -> Plan:
        return self.derived(knowledge.link, self.designer).draw_up(knowledge)

    @abstractmethod
    def designer(self, link: Link) -> Designer: ...


@dataclass(kw_only=True, eq=False)
class Optimal(FullCsi):
    """The joint optimum of the beam and α in the paper's block."""

    uplink_weight: float | None = None

    def designer(self, link: Link) -> Designer:
        return JointOptimum(self) if self.uplink_weight is None else _Weighted(self, self.uplink_weight)


@dataclass(kw_only=True, eq=False)
class Zf(FullCsi):
    """The paper's closed form: zero forcing, and the least α."""

    def designer(self, link: Link) -> Designer:
        return _ZeroForcing(self)


@dataclass(kw_only=True, eq=False)
class SdrLineSearch(FullCsi):
    """The paper's Algorithm 1, on CVXPY."""

    alpha_step: float = 0.01

    def designer(self, link: Link) -> Designer:
        return _LineSearch(self, self.alpha_step)


@dataclass(kw_only=True, eq=False)
class HdAc(FullCsi):
    """The paper's half-duplex baseline with all antennas at both ends."""

    spend_all: bool = False

    def designer(self, link: Link) -> Designer:
        return _HalfDuplex(self, True, self.spend_all)


@dataclass(kw_only=True, eq=False)
class HdRfc(FullCsi):
    """The paper's half-duplex baseline with the full-duplex radios."""

    spend_all: bool = False

    def designer(self, link: Link) -> Designer:
        return _HalfDuplex(self, False, self.spend_all)


class FromEstimate(Designer):
    """The steps of a design for a known channel."""

    def aim(self, knowledge: Knowledge) -> tuple[Complex, float]:
        link = knowledge.link
        return best_energy_beam(knowledge.channel, link.energy_power_w, link.rectifier)

    def uplink_snr(self, knowledge: Knowledge, setting: Setting) -> float:
        transmit = knowledge.link.tx_antennas
        return full_csi.clear_snr(knowledge.channel, transmit, setting.supply_w, setting.bs_noise_w, setting.margin)

    def downlink_alone(self, knowledge: Knowledge, setting: Setting) -> tuple[Complex, float]:
        solution = full_csi.with_ratio(knowledge.channel, self.downlink_beam(knowledge), setting, True, 0.0)
        return solution.beam, solution.sinr

    def downlink_beam(self, knowledge: Knowledge) -> Complex:
        return matched_beam(knowledge.channel, knowledge.link.tx_antennas, knowledge.link.power_w)

    def revise(self, knowledge: Knowledge, plan: Plan, time: float, sinr: float) -> Plan:
        code, pending = knowledge.link.code, knowledge.uplink_codeword
        if not code.ideal:
            plan.downlink_rate = code.carried([(time, sinr * code.gap)])
        if plan.uplink_rate and (pending or not code.ideal):
            heard = [(time, self.uplink_sinr(knowledge, plan))] if plan.ms_power_w else []
            plan.expected_uplink_outage = uplink_outage(code, heard, plan.uplink_rate, pending)
            plan.feasible = meets_aim(code, plan.expected_uplink_outage)
        return plan

    def uplink_sinr(self, knowledge: Knowledge, plan: Plan) -> float:
        """What the estimate promises, less the margin."""
        channels, noise_w = (knowledge.channel, knowledge.bs_loop), knowledge.link.bs_noise_w
        gain = data_gains(*channels, plan.data_beam, noise_w, plan.half_duplex, plan.ms_combining)[0]
        return plan.ms_power_w * gain / self.goal.margins(knowledge).uplink


class JointOptimum(FromEstimate):
    def solve(self, knowledge: Knowledge, budget: Budget, setting: Setting) -> Solution:
        return full_csi.optimal(knowledge.channel, knowledge.bs_loop, setting)

    def retimed(self, knowledge: Knowledge, solution: Solution, setting: Setting) -> Solution | None:
        return (
            full_csi.with_beam(knowledge.channel, knowledge.bs_loop, solution.beam, setting)
            if solution.feasible
            else None
        )


class _Weighted(FromEstimate):
    """No target: the uplink is scheduled at what the best weighted sum gives it."""

    def __init__(self, goal: FullCsi, weight: float) -> None:
        super().__init__(goal)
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
        plan.expected_uplink_outage = uplink_outage(code, heard, plan.uplink_rate, knowledge.uplink_codeword)
        # A silent MS saves its circuit's power, which the paper's problem does not know.
        return plan if plan.downlink_rate + self.weight * plan.uplink_rate > alone.downlink_rate else alone

    def solve(self, knowledge: Knowledge, budget: Budget, setting: Setting) -> Solution:
        return full_csi.weighted(knowledge.channel, knowledge.bs_loop, setting, self.weight)


class _ZeroForcing(FromEstimate):
    def solve(self, knowledge: Knowledge, budget: Budget, setting: Setting) -> Solution:
        return full_csi.zero_forcing(knowledge.channel, knowledge.bs_loop, setting)


class _LineSearch(FromEstimate):
    def __init__(self, goal: FullCsi, alpha_step: float) -> None:
        super().__init__(goal)
        self.alpha_step = alpha_step

    def solve(self, knowledge: Knowledge, budget: Budget, setting: Setting) -> Solution:
        return full_csi.line_search(knowledge.channel, knowledge.bs_loop, setting, self.alpha_step)


class _HalfDuplex(FromEstimate):
    half_duplex = True

    def __init__(self, goal: FullCsi, all_antennas: bool, spend_all: bool) -> None:
        super().__init__(goal)
        self.ms_combining, self.spend_all = all_antennas, spend_all

    def solve(self, knowledge: Knowledge, budget: Budget, setting: Setting) -> Solution:
        return full_csi.half_duplex(knowledge.channel, knowledge.bs_loop, setting, self.ms_combining)

    def uplink_snr(self, knowledge: Knowledge, setting: Setting) -> float:
        _, uplink_snr, _ = full_csi.half_duplex_link(knowledge.channel, knowledge.bs_loop, setting, self.ms_combining)
        return uplink_snr

    def downlink_alone(self, knowledge: Knowledge, setting: Setting) -> tuple[Complex, float]:
        beam, _, snr = full_csi.half_duplex_link(knowledge.channel, knowledge.bs_loop, setting, self.ms_combining)
        return beam, snr
