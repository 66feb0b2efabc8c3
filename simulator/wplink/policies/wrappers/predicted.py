"""Channel prediction for any policy."""

from __future__ import annotations

from dataclasses import dataclass

from wplink.errors import InputError
from wplink.physics.statistics import Belief
from wplink.policies.interface import Knowledge, Link, Plan, Schedule
from wplink.policies.shared.predictor import Predictor, predictor_for
from wplink.policies.wrappers.base import Wrapper, logged, regrouped


@dataclass(kw_only=True, eq=False)
class Predicted(Wrapper):
    """Shows the policy the predicted channel in place of the newest estimate.

    `knowledge.channel` is then the mean of H given the last 16 estimates, and `knowledge.belief` has that `mean`, the
    error's `covariance`, and `draw(n)`. The loops stay as they were last measured. The error's share of the channel's
    power is logged as `policy_prediction_error_db`.

    A policy that takes the prediction for the truth still loses about half of its blocks. Add a margin, or use
    `Robust`.

    Attributes:
        learn: Learn the channel's behaviour from the estimates, instead of trusting the scenario's model of the fading.
            None learns on traces only.
        doppler_factor: A predictor that trusts the model assumes this times the true Doppler.
    """

    learn: bool | None = None
    doppler_factor: float = 1.0

    predicts = True

    def __post_init__(self) -> None:
        super().__post_init__()
        name = type(self).__name__
        if inner := self.inside("plans_for_distribution"):
            raise InputError(f"{name} cannot work with {inner}, which plans for the channel's distribution itself")
        if self.inside("predicts"):
            raise InputError(f"{name} predicts the channel, and so cannot wrap another prediction; keep one")

    def __call__(self, knowledge: Knowledge) -> Plan | Schedule:
        """Plan one block for the predicted channel of each mobile."""
        mobiles, entries = [], []
        for own in knowledge.mobiles:
            belief = self.belief(own)
            mobiles.append(own.changed(channel=belief.mean, belief=belief))
            entries.append({"prediction_error_db": belief.prediction.error_db})
        return logged(self.policy(regrouped(knowledge, mobiles)), entries)

    def belief(self, knowledge: Knowledge) -> Belief:
        """The distribution of one mobile's present channel. A predictor that learns takes in the newest estimates."""
        predictor = self.derived(knowledge.link, self._predictor, knowledge.mobile)
        learnt = self.memory(knowledge).setdefault("predictor", {})
        prediction = predictor(learnt, knowledge.block, knowledge.past_estimates)
        if knowledge.csi_age == 0 and knowledge.link.estimation_noise == 0:  # exactly, without the filter's rounding
            prediction = prediction.shape.around(knowledge.channel, 0.0)
        prediction.mean.flags.writeable = False
        return Belief(prediction, knowledge.rng)

    def _predictor(self, link: Link) -> Predictor:
        return predictor_for(link, self.learn, self.doppler_factor)
