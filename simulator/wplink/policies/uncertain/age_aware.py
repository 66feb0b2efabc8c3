"""A policy that plans from the channel's distribution given its past estimates."""

from __future__ import annotations

import dataclasses
import math

from wplink.policies.interface import Knowledge, Link, Plan
from wplink.policies.paper.known_channel import JointOptimum
from wplink.policies.shared.predictor import Predictor, learns, predictor_for
from wplink.policies.uncertain.calibration import Calibration
from wplink.policies.uncertain.designer import Limited
from wplink.policies.uncertain.planner import Planner


@dataclasses.dataclass(kw_only=True, eq=False)
class AgeAware(Limited):
    """The paper's block with the highest expected downlink goodput, within the outage limit in every block.

    Given the last 16 estimates H is Gaussian. The plan then depends on what is still uncertain:

    - If nothing is, it is that of `Optimal`.
    - If the battery can pay for the block by itself and the loops are known, it is the statistical design with a mean.
      The outage is exact, and the downlink's rate is the best for its Rician SINR.
    - Otherwise it has that design's data beam, and α and the downlink's rate are set on sampled channels. One set of
      draws chooses among three energy beams. A fresh set of n ≥ max(1000, 20/ρ) draws sets the least α that fails in
      k − 1 of them. The true channel is one more draw, and so fails with the probability k/(n + 1) ≤ ρ. One block's
      risk then varies by about a fifth of ρ, and its expected outage leaves out what `margin_db` gains.

    The beam search is local, values the downlink by a Weibull fit, and assumes a steady MS power and the expected
    loop. That costs goodput, but no outage. Old loop CSI is predicted from its newest value alone.

    When it learns, the SINRs that come with the last 300 to 5000 acknowledgements correct both directions. The limit
    then holds over a run and not in each block, and the outage ends a little below it. The uplink's correction is
    logged as `policy_margin_db`, and the predictor's error as `policy_prediction_error_db`.

    Attributes:
        doppler_factor: A predictor that trusts the model assumes this times the true Doppler.
        learn: Learn the channel instead of trusting the model of its fading. None learns on traces only.
    """

    doppler_factor: float = 1.0
    learn: bool | None = None

    def decide(self, knowledge: Knowledge) -> Plan:
        knowledge = self.prepared(knowledge)
        link = knowledge.link
        planner = self.derived(link, self._planner)
        if learns(link, self.learn):
            return self._learning(knowledge, planner)
        belief = self.derived(link, self._predictor)({}, knowledge.block, knowledge.past_estimates)
        if planner.loops_known and belief.certain:
            return JointOptimum(self, link).draw_up(knowledge)
        return planner(knowledge, belief)[0]

    def _learning(self, knowledge: Knowledge, planner: Planner) -> Plan:
        link, calibration = knowledge.link, Calibration(self.state.setdefault("calibration", {}), self, knowledge)
        calibration.hear()
        if planner.loops_known and knowledge.csi_age == 0 and link.estimation_noise == 0:
            return JointOptimum(self, link).draw_up(knowledge)
        predictor = self.derived(link, self._predictor)
        belief = predictor(self.state.setdefault("forecast", {}), knowledge.block, knowledge.past_estimates)
        plan, outlook = planner(knowledge, belief, calibration.correction)
        if outlook is not None:
            calibration.correct(plan, outlook)
        plan.log = {"margin_db": -10 * math.log10(calibration.correction), "prediction_error_db": belief.error_db}
        return plan

    def _planner(self, link: Link) -> Planner:
        return Planner(self, link)

    def _predictor(self, link: Link) -> Predictor:
        return predictor_for(link, self.learn, self.doppler_factor)
