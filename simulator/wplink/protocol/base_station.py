"""The base station. It owns its knowledge and its plan."""

from __future__ import annotations

import traceback
from collections.abc import Generator
from pathlib import Path
from typing import Any

import numpy as np
import simpy

from wplink.physics.sinr import squared
from wplink.policies.interface import Knowledge, Link, Plan, Policy
from wplink.protocol.air import Air
from wplink.protocol.clock import Clock
from wplink.protocol.csi import Csi
from wplink.protocol.log import DATA, HARVEST, TRAINING, Table
from wplink.protocol.plan_check import PlanError, checked
from wplink.protocol.traffic import Queue


class BaseStation:
    def __init__(self, link: Link, csi: Csi, policy: Policy, rng: np.random.Generator, queue: Queue | None) -> None:
        self.link, self.csi, self.policy, self.rng, self.queue = link, csi, policy, rng, queue
        self.acks: tuple[bool | None, bool | None] = None, None
        self.log = Table(
            "alpha",
            "feasible",
            "planned_ms_power",
            "expected_downlink_rate",
            "expected_uplink_outage",
            "csi_age",
        )

    def run(self, clock: Clock, air: Air, blocks: range) -> Generator[simpy.Event, Any, None]:
        training, queue = self.csi.training, self.queue
        for block, loops in zip(blocks, self.csi.loops_from(blocks.start), strict=False):
            # Train.
            delta = 0.0 if block % training.period else training.fraction
            if delta:
                yield clock.phase(TRAINING, block, until=delta)
            air.pilots = simpy.Event(clock.env)
            knowledge = self._learn(block, delta, loops, (yield air.pilots))

            # Plan.
            plan = self._plan(knowledge)

            # Send energy.
            air.carry(plan)
            yield clock.phase(HARVEST, block, until=delta + plan.alpha)

            # Exchange data.
            has_data = queue is None or queue.begin_sending()
            if not has_data:
                air.mute_downlink(plan)
            air.data_phase = clock.phase(DATA, block, until=1.0)
            air.block_end = (block + 1) * self.link.block_s
            yield air.data_phase
            self.acks = air.acks = air.outcome(knowledge, plan, has_data)
            if queue is not None:
                queue.close_block(air.block_end, plan.downlink_rate, self.acks[1])
            self._record(knowledge, plan)

    def _learn(
        self,
        block: int,
        delta: float,
        loops: tuple[Any, complex],
        report: tuple[bool, float | None, int | None],
    ) -> Knowledge:
        heard, battery_j, uplink_backlog = report
        trained, estimate = self.csi.newest(block, heard)
        return Knowledge(
            self.link,
            block,
            estimate,
            block - trained,
            self.csi.usable,
            loops[0],
            squared(loops[1]),
            delta,
            not heard and self.csi.missed_latest(block),
            battery_j,
            uplink_backlog,
            None if self.queue is None else len(self.queue.waiting),
            self.acks[0],
            self.acks[1],
            self.rng,
        )

    def _plan(self, knowledge: Knowledge) -> Plan:
        try:
            plan = self.policy(knowledge)
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)[1:] or traceback.extract_tb(error.__traceback__)
            frame = [frame for frame in frames if frame.filename == frames[0].filename][-1]
            place = f"{Path(frame.filename).name}, line {frame.lineno}"
            raise PlanError(f"the policy raised {type(error).__name__}: {error} ({place})") from error
        return checked(plan, self.link, 1.0 - knowledge.training_fraction)

    def _record(self, knowledge: Knowledge, plan: Plan) -> None:
        expected = plan.downlink_rate if plan.expected_downlink_rate is None else plan.expected_downlink_rate
        self.log.add(
            plan.alpha, plan.feasible, plan.ms_power_w, expected, plan.expected_uplink_outage, knowledge.csi_age
        )

    @property
    def state(self) -> Any:
        return self.acks, self.rng

    @state.setter
    def state(self, state: Any) -> None:
        self.acks, self.rng = state
