"""The one engine: the two terminals and the packet sources, run by SimPy for some blocks at a time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import simpy

from wplink.protocol import checkpoint
from wplink.protocol.air import Air
from wplink.protocol.base_station import BaseStation
from wplink.protocol.clock import Clock
from wplink.protocol.log import BS, MS, Columns, Table
from wplink.protocol.mobile_station import MobileStation
from wplink.protocol.plan_check import PlanError


@dataclass
class Simulation:
    """Between calls of `advance` nothing lives in SimPy, so results do not depend on how a run is cut up."""

    air: Air
    bs: BaseStation
    ms: MobileStation
    events: Table | None
    packets: Table | None
    block: int = 0  # the next one

    def advance(self, count: int) -> tuple[dict[str, Columns], PlanError | None]:
        """Simulate `count` blocks. Returns the logs of those that finished, and what stopped the others."""
        block_s, blocks = self.air.link.block_s, range(self.block, self.block + count)
        env = simpy.Environment(initial_time=blocks.start * block_s)
        self.air.start(blocks.start)
        for queue in (self.ms.queue, self.bs.queue):
            if queue is not None:
                env.process(queue.arrivals(env, self.air))
        # The BS goes first at every instant: it listens before the MS speaks, and acknowledges before it settles.
        env.process(self.bs.run(Clock(env, block_s, BS, self.events), self.air, blocks))
        last = env.process(self.ms.run(Clock(env, block_s, MS, self.events), self.air, blocks))
        failure = None
        try:
            env.run(until=last)
        except PlanError as error:
            failure = error
        return self._take_logs(), failure

    def _take_logs(self) -> dict[str, Columns]:
        owners = self.air, self.bs, self.ms, self.ms.battery, self.ms.queue, self.bs.queue
        tables = [*(owner.log for owner in owners if owner is not None), self.air.channel_log]
        logs = {"blocks": {name: column for table in tables if table for name, column in table.take().items()}}
        self.block += len(logs["blocks"]["alpha"])
        if self.events is not None:
            events = self.events.take()
            logs["events"] = {name: column[events["block"] < self.block] for name, column in events.items()}
        if self.packets is not None:
            logs["packets"] = self.packets.take()
        return logs

    def _stateful(self) -> dict[str, Any]:
        bs, ms = self.bs, self.ms
        parts = {"bs": bs, "csi": bs.csi, "battery": ms.battery, "uplink": ms.queue, "downlink": bs.queue}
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
        self.block = saved["block"]
        for name, part in self._stateful().items():
            part.state = checkpoint.decode(saved[name])
        checkpoint.restore_policy(self.bs.policy, saved.get("policy", {}))
