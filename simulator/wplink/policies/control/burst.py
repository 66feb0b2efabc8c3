"""A one-way phase, sized to a queue."""

from __future__ import annotations

import math

from wplink.optimize.common import peak_ratio
from wplink.physics.decoding import Codeword
from wplink.policies.interface import Knowledge
from wplink.policies.shared.sizing import aim_again


class Burst:
    """`gain` is the SINR per watt. Rates and energies are per second of the block.

    Time has a price, as a share of the sender's `supply_w`. At 0 the burst takes the least energy, and at 1 the
    least time that the supply can keep up.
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
        return self.share * (self.power_w + self.circuit_w)

    @property
    def _sinr(self) -> float:
        return self.power_w * self.gain

    def energy_per_bit(self) -> float:
        speed = self.code.capacity([(1.0, self._sinr)])
        return (self.power_w + self.circuit_w) / speed if speed else math.inf

    def size(self, price: float) -> None:
        """The power with the least (power + circuit + price of time) per bit, and the time that `wanted` then takes."""
        code, overhead_w = self.code, self.circuit_w + price * self.supply_w
        gain = self.gain / code.gap
        power_w = self._most_w if price == 1 and self._most_w < math.inf else overhead_w * peak_ratio(overhead_w * gain)
        self.power_w = min(power_w, self._most_w, code.max_sinr / gain) if gain else 0.0
        self._carry(self.wanted)

    def spread(self, time: float, later: float, advantage: float) -> None:
        """Want only as much as makes the last bit cost the same now as in `later` more blocks of the usual channel.

        A bit's cost is flat up to the present rate, and then doubles with each bit per use. Now it is `advantage`
        doublings lower than usual.
        """
        queued, flat = self.wanted / time, self.code.capacity([(1.0, self._sinr)])
        even = (queued + later * advantage) / (later + 1)
        now = max(even, flat + advantage) if advantage >= 0 else min(even, queued - later * (flat - advantage))
        self.wanted = min(max(now * time, 0.0), self.wanted)
        self.packet = self.packet if advantage >= 0 else 0.0

    def limit(self, share: float = math.inf, energy: float = math.inf) -> None:
        """Cut the burst short, and its rate with it. A retransmission keeps its rate."""
        if self.share > 0 and (share := min(share, energy / (self.power_w + self.circuit_w))) < self.share:
            self.share = max(share, 0.0)
            self.rate = self.code.carried([(self.share, self._sinr)]) if self.pending is None else self.rate
            if not self.rate or not self.share:
                self.share = self.rate = 0.0

    def stand_by(self, spare: float, energy: float) -> float:
        """Give an empty queue the time for one packet, which costs nothing unless one arrives. Returns that time."""
        if self.packets or self.pending is not None:
            return 0.0
        self._carry(self.packet)
        if self.share > spare or self.energy > energy:
            self._carry(0.0)
        return self.share

    def error_probability(self) -> float:
        return self.code.error_probability([(self.share, self._sinr)], self.rate, self.pending) if self.rate else 0.0

    def _carry(self, rate: float) -> None:
        share = self.code.time_needed(rate + self._spare, self._sinr, self.pending)
        self.share, self.rate = (share, rate) if share < math.inf else (0.0, 0.0)
