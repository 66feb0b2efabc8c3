"""A one-way phase, sized to a queue."""

from __future__ import annotations

import math

from wplink.optimize.common import peak_ratio
from wplink.physics.decoding import Codeword
from wplink.physics.rate_selection import select_rate
from wplink.policies.interface import Knowledge
from wplink.policies.shared.sizing import aim_again


class Burst:
    """One direction's phase in a block of `queue-aware`. Rates and energies are means over the block.

    Args:
        knowledge: That of the block.
        direction: "uplink" or "downlink".
        gain: The SINR for each watt, after the margin.
        supply_w: The power that the sender can keep up: the MS's harvest, or the BS's own.
        circuit_w: What the sender draws beside its transmit power.
        most_w: Its highest transmit power.

    Attributes:
        packets, wait_s: The queue's length, and how long its oldest packet has waited.
        packet: The rate that carries one packet.
        wanted: The rate to carry.
        power_w, share, rate: The phase as it is planned so far.
    """

    def __init__(
        self, knowledge: Knowledge, direction: str, gain: float, supply_w: float, circuit_w: float, most_w: float
    ) -> None:
        self.code = code = knowledge.link.code
        self.direction, self.gain, self.supply_w, self.circuit_w = direction, gain, supply_w, circuit_w
        self._most_w = most_w
        self.pending: Codeword | None = getattr(knowledge, f"{direction}_codeword")
        self.packets: int = getattr(knowledge, f"{direction}_backlog")
        if self.packets is None:
            raise ValueError("queue-aware serves packets, so the scenario needs the table traffic")
        self.wait_s: float = getattr(knowledge, f"{direction}_wait_s")
        self.packet: float = getattr(knowledge.link, f"{direction}_packet_bits") / code.uses
        queued: float = getattr(knowledge, f"{direction}_queued_bits") / code.uses
        self.wanted = queued if self.pending is None else self.pending.rate
        self._spare = 0.0 if self.pending is None else aim_again(knowledge, self.pending).rate - self.pending.rate
        self.power_w = self.share = self.rate = 0.0

    @property
    def energy(self) -> float:
        """What the sender draws, in watts over the block."""
        return self.share * (self.power_w + self.circuit_w)

    @property
    def _sinr(self) -> float:
        return self.power_w * self.gain

    def energy_per_bit(self) -> float:
        """In watts for each bit per channel use, at the present power."""
        efficiency = self.code.capacity([(1.0, self._sinr)])
        return (self.power_w + self.circuit_w) / efficiency if efficiency else math.inf

    def size(self, price: float) -> None:
        """Choose the power with the least (power + circuit + price × supply) per bit, and the time that `wanted` takes.

        `price` is the Lagrange multiplier of the block's time. At 0 the burst takes the least energy, and at 1 the
        least time that the supply can keep up.
        """
        code, overhead_w = self.code, self.circuit_w + price * self.supply_w
        gain = self.gain / code.gap
        power_w = self._most_w if price == 1 and self._most_w < math.inf else overhead_w * peak_ratio(overhead_w * gain)
        self.power_w = min(power_w, self._most_w, code.max_sinr / gain) if gain else 0.0
        self._carry(self.wanted)

    def spread(self, time: float, later: float, advantage: float) -> None:
        """Lower `wanted` by water-filling over this block and `later` more blocks of the typical channel.

        The energy of a further bit is constant up to the most efficient rate, and then doubles with each bit per
        channel use. In this block it is 2^`advantage` times lower than is typical. `time` is the share of a block that
        data may take.
        """
        queued, efficient = self.wanted / time, self.code.capacity([(1.0, self._sinr)])
        level = (queued + later * advantage) / (later + 1)  # the rate now, if all blocks are above the efficient rate
        if advantage >= 0:
            now = max(level, efficient + advantage)
        else:
            now, self.packet = min(level, queued - later * (efficient - advantage)), 0.0
        self.wanted = min(max(now * time, 0.0), self.wanted)

    def limit(self, share: float = math.inf, energy: float = math.inf) -> None:
        """Cut the burst short, and its rate with it. A retransmission keeps its rate."""
        if self.share > 0 and (share := min(share, energy / (self.power_w + self.circuit_w))) < self.share:
            self.share = max(share, 0.0)
            self.rate = select_rate(self.code, [(self.share, self._sinr)], self.pending).rate
            if not self.rate:
                self.share = 0.0

    def stand_by(self, spare: float, energy: float) -> float:
        """Give an empty queue the time for one packet, which costs nothing unless one arrives. Returns that time."""
        if self.packets or self.pending is not None:
            return 0.0
        self._carry(self.packet)
        if self.share > spare or self.energy > energy:
            self._carry(0.0)
        return self.share

    def outage(self) -> float:
        """The probability that the codeword fails, if the estimate is right."""
        return float(select_rate(self.code, [(self.share, self._sinr)], self.pending, self.rate).outage)

    def _carry(self, rate: float) -> None:
        share = self.code.time_needed(rate + self._spare, self._sinr, self.pending)
        self.share, self.rate = (share, rate) if share < math.inf else (0.0, 0.0)
