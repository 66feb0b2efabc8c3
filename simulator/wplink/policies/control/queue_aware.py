"""Serve the packets that are waiting, for little of the BS's energy."""

from __future__ import annotations

import math
from dataclasses import dataclass

from wplink._arrays import Complex
from wplink.optimize.common import best_energy_beam, matched_beam
from wplink.physics.sinr import power_of
from wplink.policies.base import BuiltIn
from wplink.policies.control.burst import Burst
from wplink.policies.interface import Knowledge, Phase, Schedule
from wplink.policies.shared.budget import kept_j, must_recharge, spendable_j, upkeep_w
from wplink.policies.shared.channels import reduction_of

HORIZON = 500  # blocks that the policy remembers, and whose spending the battery is to hold
FULL = 0.75  # the fill of a queue beyond which nothing is kept waiting
IDLE_PRICE = 1e-3  # of spare time. It keeps the data phases short and late, so that more packets arrive before them.


@dataclass(kw_only=True, eq=False)
class QueueAware(BuiltIn):
    """A block is a harvest, a pause, the downlink and the uplink, each only as long as it needs to be.

    This is a rule, and no proven optimum. It never uses full duplex, so it works on any array.

    - Each data phase has the power with the least energy per bit, circuit included. If the phases do not fit, the
      powers rise until they do, or as far as the harvest could keep up.
    - It harvests in the best channels: the battery is filled to the share that this block's harvest is of the best
      one lately. It counts as full at its capacity, or at 500 blocks of spending if that is less.
    - Data comes last, and an empty queue gets a phase for one packet, which costs nothing unless one arrives. So a
      packet can leave in the block in which it came.

    Attributes:
        patience_blocks: How much longer a packet may wait for a better channel. A burst is spread over that time.
    """

    patience_blocks: float = 0.0

    def decide(self, knowledge: Knowledge) -> Schedule:
        """Plan one block."""
        link, time = knowledge.link, 1.0 - knowledge.training_fraction
        energy_beam, harvest_w = best_energy_beam(knowledge.channel, link.energy_power_w, link.rectifier)
        self._remember(knowledge, harvest_w)
        if must_recharge(knowledge):
            return Schedule([Phase(time, energy_beam)], feasible=False)
        channel, _, ms_beam = reduction_of(knowledge, full_duplex=False)
        up, down = self._bursts(knowledge, channel, harvest_w)

        # Time is worth more in a block that is good for harvesting.
        price = IDLE_PRICE / (1 + self.patience_blocks)
        for burst in (up, down):
            burst.size(price)
            self._defer(burst, knowledge)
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
        phases.append(Phase(down.share, matched_beam(channel, link.tx_antennas, down.power_w), downlink=True))
        spend = 1.0 if link.capacity_j is None else None
        phases.append(Phase(up.share, ms_power_w=up.power_w, spend=spend, ms_beam=ms_beam))
        self.state["planned_j"] = up.energy * link.block_s
        phases = [phase for phase in phases if phase.share > 0]
        return Schedule(phases, up.rate, down.rate, feasible=up.rate >= up.wanted, expected_uplink_outage=up.outage())

    def _remember(self, knowledge: Knowledge, harvest_w: float) -> None:
        """Update the best harvest lately, and the mean energy that the uplink spends in a block."""
        state = self.state
        if not state:
            state.update(blocks=0, best_w=0.0, spending_j=0.0, planned_j=0.0, uplink=None, downlink=None)
            state["held"] = {"uplink": 0, "downlink": 0}
        state["blocks"] = min(state["blocks"] + 1, HORIZON)
        state["best_w"] = max(harvest_w, state["best_w"] * (1 - 1 / HORIZON))
        spent_j = 0.0 if knowledge.uplink_ack is None else state["planned_j"]
        state["spending_j"] += (spent_j - state["spending_j"]) / state["blocks"]

    def _bursts(self, knowledge: Knowledge, channel: Complex, harvest_w: float) -> tuple[Burst, Burst]:
        """The uplink's and the downlink's, on the two-antenna `channel` that the MS acts like."""
        link, margins = knowledge.link, self.margins(knowledge)
        uplink_gain = power_of(channel[1, link.tx_antennas :]) / (link.bs_noise_w * margins.uplink)
        downlink_gain = power_of(channel[0, : link.tx_antennas]) / (link.ms_noise_w * margins.downlink)
        supply_w = harvest_w + max(spendable_j(knowledge), 0.0) / (HORIZON * link.block_s)
        return (
            Burst(knowledge, "uplink", uplink_gain, supply_w, link.circuit_power_w, math.inf),
            Burst(knowledge, "downlink", downlink_gain, link.power_w, 0.0, link.power_w),
        )

    def _defer(self, burst: Burst, knowledge: Knowledge) -> None:
        """Leave bits in the queue while they would cost less in the blocks that they may still wait for."""
        if not (cost := burst.energy_per_bit()) < math.inf:
            return
        link, state, direction = knowledge.link, self.state, burst.direction
        typical = math.log2(cost) if state[direction] is None else state[direction]  # the running mean of log2(cost)
        state[direction] = typical + (math.log2(cost) - typical) / state["blocks"]
        # A packet that is made at will, or that replaces another, has not waited, but its queue has.
        held = state["held"][direction] if burst.packets else 0
        waited = max(burst.wait_s / link.block_s, held)
        until_full = (waited + 1) * (FULL * (link.queue_packets or math.inf) / max(burst.packets, 1) - 1)
        later = min(self.patience_blocks - waited, until_full)
        if later > 0 and burst.pending is None:
            burst.spread(1.0 - knowledge.training_fraction, later, state[direction] - math.log2(cost))
        state["held"][direction] = held + 1 if burst.packets and not burst.wanted else 0

    def _top_up(self, knowledge: Knowledge, harvest_w: float, up: Burst) -> tuple[float, float]:
        """The joules to add to the battery, and the watts by which this harvest exceeds the least worth taking."""
        link, state = knowledge.link, self.state
        if link.capacity_j is None or knowledge.battery_j is None or harvest_w == 0:
            return 0.0, 0.0
        upkeep_j = upkeep_w(link) * link.block_s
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
