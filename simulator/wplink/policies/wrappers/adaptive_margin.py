"""Outer-loop link adaptation for any policy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wplink.policies.interface import Knowledge, Plan, Schedule
from wplink.policies.shared.outer_loop import OuterLoop
from wplink.policies.wrappers.base import Wrapper, logged, regrouped


@dataclass(kw_only=True, eq=False)
class AdaptiveMargin(Wrapper):
    """Outer-loop link adaptation: one margin for both directions, steered by the uplink's acknowledgements."""

    max_outage: float = 0.1
    margin_step_db: float = 1.0
    margin_db: float = 0.0

    def __call__(self, knowledge: Knowledge) -> Plan | Schedule:
        if "margin_db" in self.state:  # from a checkpoint of release 1.0 or 1.1, which is about one mobile
            self.state = {knowledge.mobile: self.state}
        loop = OuterLoop(self.max_outage, self.margin_step_db, self.margin_db)
        mobiles = [loop.before(self.memory(own), own) for own in knowledge.mobiles]
        plan = self.policy(regrouped(knowledge, mobiles))
        feasible = np.broadcast_to(plan.feasible, len(mobiles))
        return logged(plan, [loop.after(self.memory(own), flag) for own, flag in zip(mobiles, feasible, strict=True)])
