"""An outer loop that steers a policy's margin from acknowledgements."""

from __future__ import annotations

from typing import Any

from wplink.physics.units import from_db, to_db
from wplink.policies.designed import Designed
from wplink.policies.interface import Knowledge, Plan

_MAX_MARGIN_DB = 60.0
_PATIENCE = 50  # infeasible blocks in a row, after which the margin itself is the suspect


class AdaptiveMargin:
    """Raises the margin by step·(1 − ρ) after a lost uplink and lowers it by step·ρ after a good one.

    The steps cancel when the outage over feasible blocks is ρ. The margin never falls below 0 dB.
    """

    def __init__(self, policy: Designed, step_db: float) -> None:
        self.policy, self.step_db = policy, step_db
        self.state: dict[str, Any] = {"margin_db": to_db(policy.goal.margin), "infeasible_run": 0}

    def __call__(self, knowledge: Knowledge) -> Plan:
        state, goal = self.state, self.policy.goal
        if state["infeasible_run"] >= _PATIENCE:
            self._move(-1.0)
            state["infeasible_run"] = 1
        elif state["infeasible_run"] == 0 and knowledge.uplink_ack is not None:
            self._move((not knowledge.uplink_ack) - goal.max_outage)
        goal.margin = from_db(state["margin_db"])
        plan = self.policy(knowledge)
        state["infeasible_run"] = 0 if plan.feasible else state["infeasible_run"] + 1
        return plan

    def _move(self, steps: float) -> None:
        self.state["margin_db"] = min(max(self.state["margin_db"] + steps * self.step_db, 0.0), _MAX_MARGIN_DB)
