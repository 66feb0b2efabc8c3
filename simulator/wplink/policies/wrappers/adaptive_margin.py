"""Outer-loop link adaptation for any policy."""

from __future__ import annotations

from dataclasses import dataclass

from wplink.errors import InputError
from wplink.policies.interface import Knowledge, Plan, Schedule
from wplink.policies.shared.outer_loop import OuterLoop
from wplink.policies.wrappers.base import Wrapper, logged, regrouped
from wplink.policies.wrappers.schedules import enforce_margins, put_together, taken_apart


@dataclass(kw_only=True, eq=False)
class AdaptiveMargin(Wrapper):
    """Outer-loop link adaptation (OLLA): one margin for both directions, steered by the uplink's acknowledgements.

    After a feasible block, the margin rises by step·(1 − ρ) if the uplink was lost, and falls by step·ρ if it was not,
    within 0 to 60 dB. The steps cancel at an outage of ρ, on any channel. After 50 infeasible blocks in a row, it
    falls by a step, since it may be the cause. It is logged as `policy_margin_db`, and each mobile has its own.

    The policy finds the margin in `knowledge.uplink_margin` and `knowledge.downlink_margin`. If it ignores them, its
    rates are lowered afterwards.

    Attributes:
        max_outage: ρ, the uplink outage to steer toward.
        margin_step_db: The step.
        margin_db: The margin to start from.
    """

    max_outage: float = 0.1
    margin_step_db: float = 1.0
    margin_db: float = 0.0

    adapt_margin = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if steering := self.inside("adapt_margin") or self.inside("plans_for_distribution"):
            raise InputError(f"AdaptiveMargin cannot work with {steering}, which keeps an outage limit by itself")

    def __call__(self, knowledge: Knowledge) -> Plan | Schedule:
        """Plan one block with each mobile's present margin."""
        if "margin_db" in self.state:  # from a checkpoint of release 1.0 or 1.1, which is about one mobile
            self.state = {knowledge.mobile: self.state}
        loop = OuterLoop(self.max_outage, self.margin_step_db, self.margin_db)
        mobiles = [loop.before(self.memory(own), own) for own in knowledge.mobiles]
        parts, entries = taken_apart(self.policy(regrouped(knowledge, mobiles)), knowledge), []
        for part, own in zip(parts, mobiles, strict=True):
            if not self.obeys_margins:
                enforce_margins(part, own)
            entries.append(loop.after(self.memory(own), part.feasible))
        return logged(put_together(parts), entries)
