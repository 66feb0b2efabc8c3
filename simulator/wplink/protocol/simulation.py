"""The one engine: the terminals, run by SimPy for some blocks at a time, or a block at a time from outside."""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import numpy as np
import simpy

from wplink.policies.interface import Knowledge
from wplink.protocol import checkpoint
from wplink.protocol.air import Air
from wplink.protocol.base_station import BaseStation, Question
from wplink.protocol.events import NO_MOBILE, Clock
from wplink.protocol.log import Columns, Table, side_by_side
from wplink.protocol.mobile_station import MobileStation
from wplink.protocol.value_check import PlanError


@dataclass
class Simulation:
    """Between calls of `advance` nothing lives in SimPy, so results do not depend on how a run is cut up."""

    air: Air
    bs: BaseStation
    mobiles: list[MobileStation]
    by_mobile: bool  # whether the logs have an axis for the mobiles, even if there is one
    events: Table | None
    packets: Table | None
    block: int = 0  # the next one

    @property
    def longest_stride(self) -> int:
        """The most blocks to `advance` by at once: a power of two, since channels are drawn in pages."""
        return 2048

    def advance(self, count: int) -> tuple[dict[str, Columns], PlanError | None]:
        """Simulate `count` blocks. Returns the logs of those that finished, and what stopped the others."""
        failure = None
        try:
            self._start(count).run()
        except PlanError as error:
            failure = error
        return self._take_logs(), failure

    def stepwise(self, count: int) -> Generator[tuple[Knowledge, dict[str, Any]], Any, None]:
        """In place of the policy: yields each block's knowledge with the last block's log, and is sent the plan."""
        env, asked = self._start(count), list[tuple[Knowledge, Question]]()

        def ask(knowledge: Knowledge) -> Any:
            asked.append((knowledge, Question(env)))
            return asked[0][1]

        self.bs.policy, tables = ask, [self._tables(mobile) for mobile in range(len(self.mobiles))]
        for step in range(count):
            while not asked:
                env.step()
            knowledge, question = asked.pop()
            question.succeed((yield knowledge, self._take_row(tables) if step else {}))

    def _start(self, count: int) -> simpy.Environment:
        block_s, blocks = self.air.link.block_s, range(self.block, self.block + count)
        env = simpy.Environment(initial_time=blocks.start * block_s)
        self.air.start(env, blocks.start)
        env.process(self.bs.run(Clock(env, block_s, NO_MOBILE, self.events), self.air, blocks))
        for mobile in self.mobiles:
            env.process(mobile.run(Clock(env, block_s, mobile.number, self.events), self.air, blocks))
        return env

    def _tables(self, number: int) -> list[Table]:
        path, contact, mobile = self.air.paths[number], self.bs.contacts[number], self.mobiles[number]
        owners = path, path.uplink, path.downlink, contact, contact.queue, mobile, mobile.battery, mobile.queue
        tables = [owner.log for owner in owners if owner is not None]
        return tables + [table for table in (contact.estimate_log, path.channel_log) if table is not None]

    def _take_logs(self) -> dict[str, Columns]:
        """At one instant the processes run in no fixed order, so the rows that they write are sorted."""
        columns = {name: column for table in self.air.log.tables for name, column in table.take().items()}
        blocks = range(self.block, self.block + len(columns["alpha"]))
        own = [
            {name: column for table in self._tables(number) for name, column in table.take().items()}
            for number in range(len(self.mobiles))
        ]
        columns |= self._joined(own, np.full(len(blocks), math.nan)) | self.bs.policy_log.take(blocks)
        logs, self.block = {"blocks": columns}, blocks.stop
        if self.events is not None:
            events = self.events.take()
            order = np.lexsort([events[name] for name in ("mobile", "actor", "step", "block")])
            order = order[events["block"][order] < self.block]
            logs["events"] = {name: column[order] for name, column in events.items()}
        if self.packets is not None:
            packets = self.packets.take()
            order = np.lexsort((packets["mobile"], -packets["direction"], packets["delivered"]))
            logs["packets"] = {name: column[order] for name, column in packets.items()}
        return logs

    def _take_row(self, tables: list[list[Table]]) -> dict[str, Any]:
        own: list[dict[str, Any]] = [{} for _ in tables]
        for row, mobiles_tables in zip(own, tables, strict=True):
            for table in mobiles_tables:
                row |= table.take_row()
        self.block += 1
        return self.air.log.tables[0].take_row() | self._joined(own, 0.0)

    def _joined(self, own: list[dict[str, Any]], gap: Any) -> dict[str, Any]:
        """The mobiles' values side by side, after the axis of the blocks if there is one."""
        if not self.by_mobile:
            return own[0]
        names = dict.fromkeys(name for values in own for name in values)
        return {name: side_by_side([values.get(name, gap) for values in own], np.ndim(gap)) for name in names}

    def _stateful(self) -> dict[str, Any]:
        parts: dict[str, Any] = {"share": self.bs.share}
        for path, contact, mobile in zip(self.air.paths, self.bs.contacts, self.mobiles, strict=True):
            own = {"contact": contact, "csi": contact.csi, "battery": mobile.battery}
            own |= {"uplink": mobile.queue, "downlink": contact.queue}
            parts |= {f"{name} {mobile.number}": part for name, part in own.items()}
            parts |= {
                f"uplink decoder {mobile.number}": path.uplink,
                f"downlink decoder {mobile.number}": path.downlink,
            }
        return {name: part for name, part in parts.items() if part is not None}

    def save(self) -> dict[str, Any]:
        """All that `restore` needs, as JSON data. If the policy's state is not plain data, `unsaved` says why."""
        saved = {name: checkpoint.encode(part.state) for name, part in self._stateful().items()}
        try:
            saved["policy"] = checkpoint.policy_state(self.bs.policy)
        except checkpoint.UnsaveableError as error:
            saved["unsaved"] = str(error)
        return {"block": self.block, **saved}

    def restore(self, saved: dict[str, Any]) -> None:
        """Go on from what `save` gave, in this release or an earlier one."""
        self.block, parts = saved["block"], self._stateful()
        states = _from_release_1(saved) if "bs" in saved else {name: checkpoint.decode(saved[name]) for name in parts}
        for name, state in states.items():
            parts[name].state = state
        checkpoint.restore_policy(self.bs.policy, saved.get("policy", {}))


def _from_release_1(saved: dict[str, Any]) -> dict[str, Any]:
    """The checkpoints of release 1.0 have one mobile, no SINRs and no codewords."""
    old = {name: checkpoint.decode(saved[name]) for name in ("csi", "battery", "uplink", "downlink") if name in saved}
    acks, rng = checkpoint.decode(saved["bs"])
    states = {f"{name} 0": state for name, state in old.items()}
    return states | {"contact 0": ([(ack, None, None) for ack in acks], rng)}
