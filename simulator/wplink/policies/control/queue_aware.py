"""Serve the packets that are waiting, for little of the BS's energy. docs/control.md gives the reasoning."""

from __future__ import annotations

import math
from dataclasses import dataclass

from wplink.optimize.common import best_energy_beam, matched_beam
from wplink.physics.antennas import matched_gain, quiet_uplink_gain
from wplink.policies.base import BuiltIn
from wplink.policies.control.burst import Burst
from wplink.policies.interface import Knowledge, Phase, Schedule
from wplink.policies.shared.budget import kept_j, must_recharge, spendable_j

HORIZON = 500  # blocks that the policy remembers, and whose spending the battery is to hold
FULL = 0.75  # of a queue, beyond which nothing is kept waiting
IDLE_PRICE = 1e-3  # of time that nothing else wants, without patience; it keeps phases short, and so late


@dataclass(kw_only=True, eq=False)
class QueueAware(BuiltIn):
    """A block is a harvest, a pause, the downlink and the uplink, each only as long as it needs to be.

    It harvests in the best channels, and sends at the least energy per bit that the time allows. Packets wait for a
    cheaper channel for up to `patience_blocks`.
    """

    patience_blocks: float = 0.0

    def decide(self, knowledge: Knowledge) -> Schedule:
        link, time = knowledge.link, 1.0 - knowledge.training_fraction
        energy_beam, harvest_w = best_energy_beam(knowledge.channel, link.energy_power_w, link.rectifier)
        self._remember(knowledge, harvest_w)
        if must_recharge(knowledge):
            return Schedule([Phase(time, energy_beam)], feasible=False)
        up, down = self._bursts(knowledge, harvest_w)

        # Time is worth more in a block that is good for harvesting.
        price = IDLE_PRICE / (1 + self.patience_blocks)
        for burst in (up, down):
            burst.size(price)
            self._choose(burst, knowledge)
        top_up_j, gain_w = self._top_up(knowledge, harvest_w, up)
        if top_up_j > 0:
            price = max(price, gain_w / up.supply_w)
        alpha = _fit(knowledge, up, down, harvest_w, price)

        # Spare time tops the battery up, and then makes room for a packet that may yet arrive.
        spare = time - alpha - up.share - down.share
        if top_up_j > 0:
            extra = min(top_up_j / (harvest_w * link.block_s), spare)
            alpha, spare = alpha + extra, spare - extra
        spare -= up.stand_by(spare, spendable_j(knowledge, alpha * harvest_w * link.block_s) / link.block_s)
        spare -= down.stand_by(spare, math.inf)

        phases = [Phase(alpha, energy_beam), Phase(max(spare, 0.0))]
        phases.append(Phase(down.share, matched_beam(knowledge.channel, link.tx_antennas, down.power_w), True))
        phases.append(Phase(up.share, None, False, up.power_w, spend=1.0 if link.capacity_j is None else None))
        self.state["planned_j"] = up.energy * link.block_s
        phases = [phase for phase in phases if phase.share > 0]
        return Schedule(phases, up.rate, down.rate, None, up.rate >= up.wanted, None, up.error_probability())

    def _remember(self, knowledge: Knowledge, harvest_w: float) -> None:
        state = self.state
        if not state:
            state.update(blocks=0, best_w=0.0, spending_j=0.0, planned_j=0.0, uplink=None, downlink=None)
            state["held"] = {"uplink": 0, "downlink": 0}
        state["blocks"] = min(state["blocks"] + 1, HORIZON)
        state["best_w"] = max(harvest_w, state["best_w"] * (1 - 1 / HORIZON))
        spent_j = 0.0 if knowledge.uplink_ack is None else state["planned_j"]
        state["spending_j"] += (spent_j - state["spending_j"]) / state["blocks"]

    def _bursts(self, knowledge: Knowledge, harvest_w: float) -> tuple[Burst, Burst]:
        link, margin = knowledge.link, self.margin
        gain = quiet_uplink_gain(knowledge.channel, link.tx_antennas, link.bs_noise_w, False) / margin
        downlink_gain = matched_gain(knowledge.channel, link.tx_antennas)
        supply_w = harvest_w + max(spendable_j(knowledge), 0.0) / (HORIZON * link.block_s)
        return (
            Burst(knowledge, "uplink", gain, supply_w, link.circuit_power_w, math.inf),
            Burst(knowledge, "downlink", downlink_gain / (link.ms_noise_w * margin), link.power_w, 0.0, link.power_w),
        )

    def _choose(self, burst: Burst, knowledge: Knowledge) -> None:
        """Leave bits in the queue while they would cost less in the blocks that they may still wait for."""
        if not (cost := burst.energy_per_bit()) < math.inf:
            return
        link, state, direction = knowledge.link, self.state, burst.direction
        usual = state[direction] = math.log2(cost) if state[direction] is None else state[direction]
        state[direction] += (math.log2(cost) - usual) / state["blocks"]
        # A packet that is made at will, or that replaces another, has not waited, but its queue has.
        held = state["held"][direction] if burst.packets else 0
        waited = max(burst.wait_s / link.block_s, held)
        until_full = (waited + 1) * (FULL * (link.queue_packets or math.inf) / max(burst.packets, 1) - 1)
        later = min(self.patience_blocks - waited, until_full)
        if later > 0 and burst.pending is None:
            burst.spread(1.0 - knowledge.training_fraction, later, state[direction] - math.log2(cost))
        state["held"][direction] = held + 1 if burst.packets and not burst.wanted else 0

    def _top_up(self, knowledge: Knowledge, harvest_w: float, up: Burst) -> tuple[float, float]:
        """The energy worth storing, and by how much the harvest beats the least that is worth taking.

        The battery is filled to the share of its useful charge that this harvest is of the best one lately.
        """
        link, state = knowledge.link, self.state
        if link.capacity_j is None or knowledge.battery_j is None or harvest_w == 0:
            return 0.0, 0.0
        upkeep_j = link.leakage_w * link.block_s + link.pilot_energy_j / link.training_period
        packet_j = up.packet * up.energy_per_bit() * link.block_s if up.packet else 0.0
        useful_j = min(link.capacity_j, kept_j(link) + 2 * packet_j + HORIZON * (state["spending_j"] + upkeep_j))
        top_up_j = useful_j * harvest_w / state["best_w"] - knowledge.battery_j
        return (top_up_j, state["best_w"] * top_up_j / useful_j) if top_up_j > 0 else (0.0, 0.0)


def _fit(knowledge: Knowledge, up: Burst, down: Burst, harvest_w: float, price: float) -> float:
    """Size both bursts at the lowest price of time at which they fit the block. Returns the harvest that they need."""
    link, time = knowledge.link, 1.0 - knowledge.training_fraction
    held, most = spendable_j(knowledge) / link.block_s, spendable_j(knowledge, math.inf) / link.block_s

    def harvest_time() -> float:
        return min(max(up.energy - held, 0.0) / harvest_w, time) if harvest_w else 0.0

    def fits(price: float) -> bool:
        up.size(price)
        down.size(price)
        up.limit(energy=most if harvest_w else held)
        return harvest_time() + up.share + down.share <= time

    if fits(price):
        return harvest_time()
    low, high = price, 1.0
    if fits(high):
        for _ in range(12):
            middle = math.sqrt(low * high)
            low, high = (low, middle) if fits(middle) else (middle, high)
        fits(high)
        return harvest_time()

    # Even the fastest bursts do not fit. Each direction may have half of the block, and what the other leaves.
    down.limit(share=max(time / 2, time - harvest_time() - up.share))
    left = time - down.share
    up.limit(share=left)
    if harvest_w:
        draw_w = up.power_w + link.circuit_power_w
        up.limit(share=(left * harvest_w + held) / (harvest_w + draw_w))
    return min(harvest_time(), left - up.share)
