"""One block's plan for a Gaussian belief about H, by the simplest model that is right for what is uncertain."""

from __future__ import annotations

import dataclasses
import math
from functools import cached_property

import numpy as np

from wplink._arrays import Complex, frozen
from wplink.optimize.common import Setting, Solution, eigenbeam, isotropic_beam
from wplink.optimize.uncertain import FadingLink, rician_threshold
from wplink.physics.ergodic import rician_rate
from wplink.physics.harvest import mean_harvest
from wplink.physics.statistics import ChannelStatistics
from wplink.physics.streams import Stream
from wplink.policies.interface import Knowledge, Link, Plan
from wplink.policies.shared.budget import Budget
from wplink.policies.shared.energy_beam import EnergyBeam
from wplink.policies.shared.sizing import fading_risk
from wplink.policies.uncertain.designer import Limited, Uncertain
from wplink.policies.uncertain.outlook import Outlook
from wplink.policies.uncertain.sampled import Demand, Draws, Samples

_FAILURES_TO_SEE = 20  # draws are made until about this many fail


class Planner:
    """Plans one block of `age-aware` for a belief. The policy's docstring says which method serves which case."""

    def __init__(self, goal: Limited, link: Link) -> None:
        self.goal, self.link = goal, link
        self.loops_known = link.loop_correlation**2 == 1 or not (link.mean_bs_loop_gain or link.mean_ms_loop_gain)
        self.risk = fading_risk(link.code, goal.max_outage)
        self._isotropic = isotropic_beam(link.antennas, link.energy_power_w)

    @cached_property
    def _draws(self) -> tuple[Draws, Draws]:
        """Those that choose the beams, which need never be renewed, and those that settle the plan."""
        count = max(math.ceil(_FAILURES_TO_SEE / self.risk), 1000) - 1
        trial, fresh = (Draws(self.link, size, self.loops_known) for size in (count // 2, count))
        trial.renew(Stream(0)["trial"].generator())
        return trial, fresh

    def __call__(
        self, knowledge: Knowledge, belief: ChannelStatistics, correction: float = 1.0
    ) -> tuple[Plan, Outlook | None]:
        """`correction` multiplies the uplink SINR that `belief` gives. A block that sends no data has no outlook."""
        if not self.loops_known:
            kept = self.link.loop_correlation
            knowledge = dataclasses.replace(
                knowledge, bs_loop=frozen(kept * knowledge.bs_loop), ms_loop_gain=kept**2 * knowledge.ms_loop_gain
            )
        link, goal = self.link, self.goal
        beam = eigenbeam(belief, link.energy_power_w)
        energy = EnergyBeam(beam, mean_harvest(link.rectifier, belief, beam, False, knowledge.rng, 512), False)
        fading = FadingLink(belief, link.tx_antennas, self.risk, correction=correction)
        steady = _SteadyPower(goal, fading, energy, self.loops_known)
        plan = steady.draw_up(knowledge)
        if steady.holds(knowledge, plan):
            return plan, steady.last_outlook
        sampled = self._sampled(knowledge, belief, correction, fading, plan)
        if not sampled[0].feasible and goal.downlink_only:
            return steady.without_uplink(knowledge, plan.uplink_rate), steady.last_outlook
        return sampled

    def _sampled(
        self, knowledge: Knowledge, belief: ChannelStatistics, correction: float, fading: FadingLink, guide: Plan
    ) -> tuple[Plan, Outlook | None]:
        """Choose among a few beams on one set of draws, then set α and the rate on a fresh set."""
        trial, fresh = self._draws
        trial.follow(belief, knowledge.ms_loop_gain)
        demand, data_beam = Demand(guide.uplink_rate, self.risk, self.goal.margin, correction), guide.data_beam
        options = np.array([guide.energy_beam, eigenbeam(belief, self.link.energy_power_w, 1.0), self._isotropic])
        merits = Samples(knowledge, demand, trial, data_beam).merits(options, coherent=2)
        best = merits.index(max(merits))
        if merits[best] <= 0:
            safer = fading.harmless_beam(knowledge.bs_loop, self.link.power_w), 0 * data_beam
            chosen = options[best : best + 1], int(best < 2)
            data_beam = max(safer, key=lambda beam: Samples(knowledge, demand, trial, beam).merits(*chosen))
        fresh.renew(knowledge.rng)
        fresh.follow(belief, knowledge.ms_loop_gain)
        return Samples(knowledge, demand, fresh, data_beam).plan(options[best], isotropic=best == 2)


class _SteadyPower(Uncertain):
    """One block's design for an MS that sends at the planned power: the statistical one, with a mean."""

    def __init__(self, goal: Limited, fading: FadingLink, energy: EnergyBeam, loops_known: bool) -> None:
        super().__init__(goal, fading, energy)
        self.loops_known = loops_known
        self.last_outlook: Outlook | None = None

    def solve(self, knowledge: Knowledge, budget: Budget, setting: Setting) -> Solution:
        return self.fading.design(knowledge.bs_loop, setting, goodput=True)

    def holds(self, knowledge: Knowledge, plan: Plan) -> bool:
        """Whether this design's model is right: the MS is silent, or can pay even if it harvests nothing."""
        link, time = knowledge.link, 1 - knowledge.training_fraction - plan.alpha
        need_j = ((plan.ms_power_w + link.circuit_power_w) * time + link.leakage_w) * link.block_s
        return plan.ms_power_w == 0 or (self.loops_known and (knowledge.battery_j or 0.0) >= need_j)

    def revise(self, knowledge: Knowledge, plan: Plan, time: float, sinr: float) -> Plan:
        if not self.holds(knowledge, plan):
            return plan
        self.last_outlook = self.outlook(knowledge, plan, time, sinr)
        return self.last_outlook.complete(plan, knowledge)

    def downlink(self, beam: Complex, mean_sinr: float, margin: float, max_sinr: float) -> tuple[float, float]:
        steady, fading = self.fading.steady_and_fading(beam, mean_sinr)
        return rician_threshold(steady, fading), rician_rate(steady * margin, fading * margin, max_sinr)
