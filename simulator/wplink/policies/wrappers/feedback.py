"""The corrections that `Robust` learns from acknowledgements, for whatever its belief gets wrong."""

from __future__ import annotations

import math
from typing import Any

from wplink.physics.units import from_db
from wplink.policies.interface import Knowledge
from wplink.policies.shared.outer_loop import PATIENCE

_FIRST_STEP_DB, _LAST_STEP_DB = 1.5, 0.25  # the step shrinks from one to the other as outages are seen
_DESIGN_STEP_DB, _LARGEST_DESIGN_STEP_DB = 0.03, 3.0  # for a block that expects twice the limit, and for a sure loss
_LEAST_ERROR_DB, _LEAST_DESIGN_DB, _MOST_DB = -20.0, -6.0, 60.0
_TOLERATED_DOWNLINK_OUTAGE = 0.04  # near the best for goodput, where the belief is too sure of itself
_WARM_UP_DB = 3.0  # to start with, for a predictor that has yet to learn how wrong it can be
_RELIEF_STEP_DB = 0.1  # taken back in each feasible block
_SPENDING_MEMORY = 16  # uplinks


class Feedback:
    """Offsets in dB, each steered as in outer-loop link adaptation. They live in `state`, which starts empty.

    - `uplink_error_db` lowers the uplink SINR of every draw. It follows (lost − expected outage), so that the
      expected outages come true.
    - `design_db` adds to the uplink's margin, for what the policy's own beams cost. It follows (expected outage − ρ).
    - `downlink_error_db` lowers the downlink SINR of every draw, if more downlinks are lost than expected.

    The first two differences add up to (lost − ρ). So while both offsets stay in their range, the outage tends to ρ on
    any channel.

    If the offsets made every block infeasible, no feedback would ever lower them. So `relief_db` takes 1 dB off the
    margin for every 50 infeasible blocks in a row. Feasible blocks undo that, or it would add outages for good.
    """

    def __init__(self, state: dict[str, Any], max_outage: float, start_db: float, learning: bool) -> None:
        if not state:
            state.update(uplink_error_db=start_db + learning * _WARM_UP_DB, downlink_error_db=start_db)
            state.update(design_db=0.0, relief_db=0.0)
            state.update(
                spending_j=0.0, uplinks=0, downlinks=0, infeasible_run=0, uplink_outage=None, downlink_outage=None
            )
        self.state, self.max_outage = state, max_outage

    def hear(self, knowledge: Knowledge) -> None:
        """Take in the last block's acknowledgements. A direction that had nothing to send tells nothing."""
        state = self.state
        uplink_outage, downlink_outage = state["uplink_outage"], state["downlink_outage"]
        state["uplink_outage"] = state["downlink_outage"] = None
        if uplink_outage is not None and knowledge.uplink_ack is not None:
            state["uplinks"] += 1
            surprise = (not knowledge.uplink_ack) - uplink_outage
            self._move("uplink_error_db", _step_db(state["uplinks"] * self.max_outage) * surprise, _LEAST_ERROR_DB)
            step_db = min(_DESIGN_STEP_DB / self.max_outage, _LARGEST_DESIGN_STEP_DB)
            self._move("design_db", step_db * (uplink_outage - self.max_outage), _LEAST_DESIGN_DB)
        if downlink_outage is not None and knowledge.downlink_ack is not None:
            state["downlinks"] += 1
            surprise = (not knowledge.downlink_ack) - max(downlink_outage, _TOLERATED_DOWNLINK_OUTAGE)
            self._move("downlink_error_db", _step_db(state["downlinks"]) * surprise, 0.0)

    def uplink_margin_db(self, believed_db: float) -> float:
        """The uplink's margin, from the one that the belief calls for with matched beams."""
        state = self.state
        # The policy's beams may need less than matched ones do, but for a known channel no less than 0 dB will do.
        design_db = max(state["design_db"], -abs(believed_db) / 2)
        return float(believed_db + design_db + state["uplink_error_db"] - state["relief_db"])

    def corrected_risk(self, risk: float) -> float:
        """The quantile for a policy without a target. `design_db` acts on that, as no margin would."""
        return min(risk / from_db(max(self.state["design_db"], -3.0)), (1 + risk) / 2)

    def expect_uplink(self, outage: float, feasible: bool, spending_j: float) -> None:
        """Note an uplink that has been scheduled. The limit is about feasible blocks, so only those steer."""
        state = self.state
        state["uplink_outage"] = outage if feasible else None
        state["infeasible_run"] = 0 if feasible else state["infeasible_run"] + 1
        if feasible:
            self._move("relief_db", -_RELIEF_STEP_DB, 0.0)
        elif state["infeasible_run"] % PATIENCE == 0:
            added_db = max(state["uplink_error_db"], 0.0) + max(state["design_db"], 0.0)
            state["relief_db"] = min(state["relief_db"] + 1.0, added_db)
        if spending_j:
            state["spending_j"] += (spending_j - state["spending_j"]) / min(state["uplinks"] + 1, _SPENDING_MEMORY)

    def expect_downlink(self, outage: float) -> None:
        """Note a downlink that has been scheduled."""
        self.state["downlink_outage"] = outage

    def _move(self, name: str, step_db: float, least_db: float) -> None:
        self.state[name] = min(max(self.state[name] + step_db, least_db), _MOST_DB)


def _step_db(outages: float) -> float:
    return max(_FIRST_STEP_DB / math.sqrt(1 + outages), _LAST_STEP_DB)
