"""Outer-loop link adaptation (OLLA): a margin that is steered by acknowledgements."""

from __future__ import annotations

from typing import Any, NamedTuple

from wplink.physics.units import from_db
from wplink.policies.catalogue import LIMITS
from wplink.policies.interface import Knowledge

PATIENCE = 50  # infeasible blocks in a row, after which the margin itself is taken for the cause


class OuterLoop(NamedTuple):
    """The margin rises by step·(1 − ρ) after a lost uplink, and falls by step·ρ after a delivered one.

    The steps cancel when the outage over feasible blocks is ρ. That needs a margin at which the target is still in
    reach. Where there is none the link would never send, so the margin is lowered and the outage stays above ρ.
    """

    max_outage: float
    step_db: float
    start_db: float

    def before(self, state: dict[str, Any], knowledge: Knowledge) -> Knowledge:
        """Take in the last block's acknowledgement, and return the knowledge with the margin in both directions."""
        if "margin_db" not in state:
            state.update(margin_db=self.start_db, infeasible_run=0)
        if state["infeasible_run"] >= PATIENCE:
            self._move(state, -1.0)
            state["infeasible_run"] = 1
        elif state["infeasible_run"] == 0 and knowledge.uplink_ack is not None:
            self._move(state, (not knowledge.uplink_ack) - self.max_outage)
        margin = from_db(state["margin_db"])
        return knowledge.changed(
            uplink_margin=knowledge.uplink_margin * margin, downlink_margin=knowledge.downlink_margin * margin
        )

    def after(self, state: dict[str, Any], feasible: bool) -> dict[str, float]:
        """Note whether the block's target was in reach, and return what to log."""
        state["infeasible_run"] = 0 if feasible else state["infeasible_run"] + 1
        return {"margin_db": state["margin_db"]}

    def _move(self, state: dict[str, Any], steps: float) -> None:
        low, high = LIMITS["margin_db"]
        state["margin_db"] = float(min(max(state["margin_db"] + steps * self.step_db, low), high))
