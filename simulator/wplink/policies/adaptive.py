"""The argument `adapt_margin` of the classes that have had it since release 1.1."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass

from wplink.policies.base import Targeted
from wplink.policies.interface import Knowledge, Plan, Schedule
from wplink.policies.shared.outer_loop import OuterLoop


@dataclass(kw_only=True, eq=False)
class Adaptive(Targeted):
    """A policy for which `adapt_margin=True` is short for wrapping it in `AdaptiveMargin`.

    Attributes:
        adapt_margin: Steer the margin from acknowledgements, starting at `margin_db`.
        max_outage: The uplink outage to steer toward.
        margin_step_db: How far the margin rises after an outage, at most.
    """

    adapt_margin: bool = False
    max_outage: float = 0.1
    margin_step_db: float = 1.0

    def decide(self, knowledge: Knowledge) -> Plan | Schedule:
        if not self.adapt_margin:
            return self.plan(knowledge)
        loop = OuterLoop(self.max_outage, self.margin_step_db, self.margin_db)
        plan = self.plan(loop.before(self.state, knowledge))
        plan.log = {**(plan.log or {}), **loop.after(self.state, plan.feasible)}
        return plan

    @abstractmethod
    def plan(self, knowledge: Knowledge) -> Plan | Schedule:
        """Plan one block with `margins(knowledge)`."""

    @property
    def margin(self) -> float:
        return 1.0 if self.adapt_margin else super().margin  # the outer loop's margin comes with the knowledge
