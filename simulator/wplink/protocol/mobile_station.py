"""The mobile station. It owns its energy."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import simpy

from wplink.physics.energy import affordable_power
from wplink.policies.interface import Link, Plan
from wplink.protocol.air import Air
from wplink.protocol.battery import Battery
from wplink.protocol.clock import Clock
from wplink.protocol.csi import Training
from wplink.protocol.log import DATA, HARVEST, TRAINING, Table
from wplink.protocol.traffic import Queue


class MobileStation:
    def __init__(self, link: Link, training: Training, battery: Battery | None, queue: Queue | None) -> None:
        self.link, self.training, self.battery, self.queue = link, training, battery, queue
        self.log = Table("training_energy", "harvested_energy", "transmit_energy")

    def run(self, clock: Clock, air: Air, blocks: range) -> Generator[simpy.Event, Any, None]:
        link, training, battery, queue = self.link, self.training, self.battery, self.queue
        for block in blocks:
            # Send pilots.
            heard = block % training.period == 0
            delta, training_j = training.fraction if heard else 0.0, 0.0
            if delta:
                training_j = self._pay_for_pilots()
                heard = training_j > 0
                yield clock.phase(TRAINING, block, until=delta)
            air.pilots.succeed((heard, battery and battery.charge_j, queue and len(queue.waiting)))
            air.grant = simpy.Event(clock.env)
            plan = yield air.grant

            # Harvest.
            yield clock.phase(HARVEST, block, until=delta + plan.alpha)
            first_w, second_w = air.received_w
            harvested_j = float(link.rectifier.harvest(first_w, second_w)) * plan.alpha * link.block_s
            if battery is not None:
                battery.store(harvested_j)
                battery.draw(link.leakage_w * link.block_s)

            # Exchange data.
            air.ms_has_data = queue is None or queue.begin_sending()
            data_s = (1.0 - delta - plan.alpha) * link.block_s if air.ms_has_data else 0.0
            air.ms_power_w, transmit_j = self._pay_for_data(plan, data_s, harvested_j)
            yield clock.phase(DATA, block, until=1.0)
            if queue is not None:
                queue.close_block(air.block_end, plan.uplink_rate if air.ms_power_w else 0.0, air.acks[0])
            if battery is not None:
                battery.close_block()
            self.log.add(training_j, harvested_j, transmit_j)

    def _pay_for_pilots(self) -> float:
        """Without a battery they come from a separate cell. With one, they are sent in full or not at all."""
        energy_j = self.link.pilot_energy_j
        if self.battery is None:
            return energy_j
        return self.battery.draw(energy_j) if self.battery.charge_j >= energy_j * (1 - 1e-9) else 0.0

    def _pay_for_data(self, plan: Plan, data_s: float, harvested_j: float) -> tuple[float, float]:
        """The transmit power and the energy drawn."""
        if plan.ms_power_w == 0.0 or data_s <= 0.0:
            return 0.0, 0.0
        link, battery = self.link, self.battery
        sending_s = data_s / 2 if plan.half_duplex else data_s
        if battery is None:
            energy_j, spread_s = harvested_j, sending_s if plan.spend_all else data_s
        else:
            energy_j, spread_s = battery.charge_j, sending_s
        # Where the circuit takes nearly all the energy, the mere rounding of the phases would change the power.
        power_w, draw_w = plan.ms_power_w, plan.ms_power_w + link.circuit_power_w
        surplus_j, rounding_j = energy_j - draw_w * spread_s, 1e-14 * draw_w * link.block_s
        if surplus_j < -rounding_j or (battery is None and surplus_j > rounding_j):
            power_w = affordable_power(energy_j, spread_s, link.circuit_power_w)
        spent_j = (power_w + link.circuit_power_w) * sending_s if power_w else 0.0
        return power_w, spent_j if battery is None else battery.draw(spent_j)
