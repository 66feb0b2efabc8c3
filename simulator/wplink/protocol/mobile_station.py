"""A mobile station. It owns its energy."""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import Any

import simpy

from wplink.physics.outcome import sending_power
from wplink.policies.interface import Link
from wplink.protocol.air import Air
from wplink.protocol.battery import Battery
from wplink.protocol.csi import Training
from wplink.protocol.events import Clock
from wplink.protocol.log import Table
from wplink.protocol.messages import DOWNLINK, Report
from wplink.protocol.traffic import Queue


class MobileStation:
    """It sends pilots, harvests from the BS's beams, and sends data with the energy that it holds."""

    def __init__(
        self, number: int, link: Link, training: Training, battery: Battery | None, queue: Queue | None
    ) -> None:
        self.number, self.link, self.training, self.battery, self.queue = number, link, training, battery, queue
        self._store = battery or Battery(math.inf, 0.0)  # without a battery, a harvest lasts for its block
        self.log = Table("training_energy", "harvested_energy", "transmit_energy")

    def run(self, clock: Clock, air: Air, blocks: range) -> Generator[simpy.Event, Any, None]:
        """The SimPy process."""
        number, link, training, battery, queue = self.number, self.link, self.training, self.battery, self.queue
        store, block_s = self._store, link.block_s
        for block in blocks:
            # Send pilots, and report.
            heard = block % training.period == 0
            delta, training_j = training.fraction if heard else 0.0, 0.0
            if delta:
                training_j = self._pay_for_pilots()
                heard = training_j > 0
                yield clock.training(block, until=delta)
            backlog = None if queue is None else queue.backlog((block + delta) * block_s)
            (frame,) = yield air.report(number, Report(heard, None if battery is None else battery.charge_j, backlog))

            # Carry out the phases: send in its own, and harvest from the beams.
            rate, has_data = frame.orders[number].uplink_rate, None
            harvested_j = transmit_j = 0.0
            for slot in frame.slots:
                if slot.phase.beam is None and slot.phase.mobile != number:
                    continue  # nothing reaches this mobile
                if slot.step:
                    yield air.end_of(slot.step - 1)
                if clock.events is not None:
                    clock.note(clock.events, block, frame, slot)
                if slot.has_data_for(number):
                    if has_data is None:
                        has_data = self._begin_data((block + slot.start) * block_s, rate)
                    if has_data and slot.kind != DOWNLINK:
                        power_w, needed_j = sending_power(slot.phase, store.charge_j, link)
                        air.transmit(slot, power_w)
                        transmit_j += store.draw(needed_j)
                yield air.end_of(slot.step)
                energy_j = air.harvest_w(number, slot) * slot.phase.share * block_s
                store.store(energy_j)
                harvested_j += energy_j

            # Learn how it went.
            if has_data is None:
                has_data = self._begin_data((block + 1) * block_s, rate)
            yield air.finish_uplink(number, rate if has_data else 0.0)
            if queue is not None:
                queue.close_block((block + 1) * block_s, air.paths[number].feedback[0])
            if battery is None:
                store.charge_j = 0.0
            else:
                battery.close_block()
            self.log.add((training_j, harvested_j, transmit_j))

    def _pay_for_pilots(self) -> float:
        """Without a battery they come from a separate cell. With one, they are sent in full or not at all."""
        energy_j = self.link.pilot_energy_j
        if self.battery is None:
            return energy_j
        return self.battery.draw(energy_j) if self.battery.charge_j >= energy_j * (1 - 1e-9) else 0.0

    def _begin_data(self, now: float, rate: float) -> bool:
        """Book the block's leakage, and see whether there is anything to send."""
        if self.link.leakage_w:
            self._store.draw(self.link.leakage_w * self.link.block_s)
        return self.queue is None or self.queue.begin_sending(now, rate)
