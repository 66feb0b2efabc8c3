"""The base station. It owns its knowledge and its plan."""

from __future__ import annotations

import traceback
from collections.abc import Generator
from pathlib import Path
from typing import Any

import simpy

from wplink.policies.interface import Knowledge, Policy, Sharing
from wplink.protocol.air import Air
from wplink.protocol.contact import Contact
from wplink.protocol.events import Clock
from wplink.protocol.frames import frame
from wplink.protocol.log import PolicyLog
from wplink.protocol.messages import WITH_DATA, Frame, Report
from wplink.protocol.plan_check import checked
from wplink.protocol.value_check import PlanError

_PACKAGE = Path(__file__).parents[1]  # a wrapper around the policy lives here, and is not the place to blame


class Question(simpy.Event):
    """Stands in for a plan that comes from outside the simulation. The BS waits for it."""


class BaseStation:
    """With a `share`, each block is one mobile's, and `policy` is a list with that mobile's own."""

    def __init__(self, contacts: list[Contact], policy: Policy | list[Policy], share: Sharing | None) -> None:
        self.contacts, self.policy, self.share = contacts, policy, share
        self.policy_log = PolicyLog()
        self._has_data: dict[int, bool] = {}  # for each mobile whose queue has been read in this block

    def run(self, clock: Clock, air: Air, blocks: range) -> Generator[simpy.Event, Any, None]:
        """The SimPy process."""
        contacts, training = self.contacts, self.contacts[0].csi.training
        for contact in contacts:
            contact.start(blocks.start)
        for block in blocks:
            # Train, and learn from the mobiles' reports.
            delta = 0.0 if block % training.period else training.fraction
            if delta:
                yield clock.training(block, until=delta)
            knowledge = self._learn(block, delta, (yield air.listen()))

            # Plan.
            plan = self.plan(knowledge)
            if type(plan) is Question:
                plan = yield plan
            granted = frame(checked(plan, knowledge), knowledge, len(contacts))
            if plan.log is not None:
                self.policy_log.add(block, plan.log)
            air.grant(block, granted)

            # Carry out the phases. A downlink with nothing to send is silent.
            self._has_data.clear()
            for slot in granted.slots:
                if clock.events is not None:
                    clock.note(clock.events, block, granted, slot)
                has_data = slot.kind in WITH_DATA and self._read_queue(slot.phase.mobile, block + slot.start, granted)
                yield air.radiate(slot, muted=slot.phase.downlink and not has_data)

            # Learn how it went.
            rates = [
                order.downlink_rate if order.downlink_rate and self._read_queue(mobile, block + 1.0, granted) else 0.0
                for mobile, order in enumerate(granted.orders)
            ]
            yield air.finish_downlinks(rates)
            for mobile, contact in enumerate(contacts):
                planned = self.share is None or mobile == knowledge.mobile
                contact.close_block(block, granted.orders[mobile], air.paths[mobile].feedback, planned)

    def _learn(self, block: int, delta: float, reports: list[Report]) -> Knowledge:
        """What the policy is shown: the only mobile, the one whose turn it is, or all of them."""
        if len(reports) == 1:
            return self.contacts[0].learn(block, delta, reports[0])
        mobiles = [contact.learn(block, delta, reports[contact.number]) for contact in self.contacts]
        return mobiles[0].changed(group=tuple(mobiles)) if self.share is None else mobiles[self.share(mobiles)]

    def plan(self, knowledge: Knowledge) -> Any:
        """Ask the policy. If it raises, the `PlanError` names the line in the policy's own file."""
        policy = self.policy[knowledge.mobile] if isinstance(self.policy, list) else self.policy
        try:
            return policy(knowledge)
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)[1:] or traceback.extract_tb(error.__traceback__)
            own = next((entry for entry in frames if not Path(entry.filename).is_relative_to(_PACKAGE)), frames[0])
            last = [entry for entry in frames if entry.filename == own.filename][-1]
            place = f"{Path(last.filename).name}, line {last.lineno}"
            raise PlanError(f"the policy raised {type(error).__name__}: {error} ({place})") from error

    def _read_queue(self, mobile: int, now_blocks: float, granted: Frame) -> bool:
        """Whether the BS has data for the mobile. Its queue is read once a block, when its first data phase begins."""
        contact = self.contacts[mobile]
        if contact.queue is None:
            return True
        if mobile not in self._has_data:
            rate = granted.orders[mobile].downlink_rate
            self._has_data[mobile] = contact.queue.begin_sending(now_blocks * contact.link.block_s, rate)
        return self._has_data[mobile]
