"""A policy that plans from the channel's distribution given its past estimates. docs/outdated-csi.md explains it."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from wplink.errors import InputError
from wplink.physics.estimation import Predictor
from wplink.physics.forecast import Forecast
from wplink.policies.interface import Knowledge, Link, Plan
from wplink.policies.paper.full_csi import JointOptimum
from wplink.policies.uncertain.calibration import Calibration
from wplink.policies.uncertain.designer import Limited
from wplink.policies.uncertain.planner import Planner


@dataclasses.dataclass(kw_only=True, eq=False)
class AgeAware(Limited):
    """The highest expected downlink goodput within the outage limit, from past estimates and their age."""

    doppler_factor: float = 1.0
    learn: bool | None = None

    def decide(self, knowledge: Knowledge) -> Plan:
        knowledge = self.within_limit(knowledge)
        link = knowledge.link
        planner = self.derived(link, self._planner)
        if link.recorded if self.learn is None else self.learn:
            return self._learning(knowledge, planner)
        belief = self.derived(link, self._predictor)(knowledge.block, knowledge.past_estimates)
        if planner.loops_known and belief.certain:
            return JointOptimum(self).draw_up(knowledge)
        return planner(knowledge, belief)[0]

    def _learning(self, knowledge: Knowledge, planner: Planner) -> Plan:
        link, calibration = knowledge.link, Calibration(self.state.setdefault("calibration", {}), self, knowledge)
        calibration.hear()
        if planner.loops_known and knowledge.csi_age == 0 and link.estimation_noise == 0:
            return JointOptimum(self).draw_up(knowledge)
        forecast = self.derived(link, _forecast)
        belief = forecast(self.state.setdefault("forecast", {}), knowledge.block, knowledge.past_estimates)
        plan, outlook = planner(knowledge, belief, calibration.trust)
        if outlook is not None:
            calibration.correct(plan, outlook)
        power = belief.scale + float(np.vdot(belief.mean, belief.mean).real)
        share = max(belief.scale / power, 1e-10) if power else 1.0
        plan.log = {"margin_db": -10 * math.log10(calibration.trust), "prediction_error_db": 10 * math.log10(share)}
        return plan

    def _planner(self, link: Link) -> Planner:
        return Planner(self, link)

    def _predictor(self, link: Link) -> Predictor:
        if link.fading is None:
            raise InputError("age-aware on a trace needs learn=True, or channel.doppler_hz, the Doppler to assume")
        fading = dataclasses.replace(link.fading, doppler=self.doppler_factor * link.fading.doppler)
        return Predictor(link.statistics, fading, link.estimation_noise)


def _forecast(link: Link) -> Forecast:
    return Forecast(link.training_period, link.estimation_noise, link.tx_antennas)
