"""One block's energy balance, which turns the block into the paper's problem."""

from __future__ import annotations

from wplink.physics.energy import affordable_power, harvest_time
from wplink.policies.interface import Knowledge


class Budget:
    """The harvest pays for the block's own data, circuit, leakage and, with a battery, pilots.

    With τ = 1 − δ, a harvest b, a circuit power c and other costs o (both per second of the block), an MS that
    sends at p needs α·b = (τ − α)(p + c) + o. Then the data phase is `share`/(1 + x) of the block, for
    x = p/`supply_w`, supply_w = b + c and share = (τ·b − o)/(b + c). That is the paper's problem, with its
    rates scaled by `share`. A `stretch` of 2 is for an MS that draws power in half of the data phase only.
    """

    __slots__ = ("circuit_w", "costs_w", "harvest_w", "share", "supply_w", "time")

    def __init__(self, knowledge: Knowledge, harvest_w: float, stretch: float = 1.0) -> None:
        link = knowledge.link
        self.time = 1.0 - knowledge.training_fraction
        self.harvest_w, self.circuit_w, self.costs_w = stretch * harvest_w, link.circuit_power_w, 0.0
        if link.capacity_j is not None:
            self.costs_w = stretch * (link.leakage_w + _saving_for_pilots_w(knowledge, link.capacity_j, harvest_w))
        self.supply_w = self.harvest_w + self.circuit_w
        surplus_w = self.time * self.harvest_w - self.costs_w
        self.share = surplus_w / self.supply_w if surplus_w > 0.0 else 0.0

    def alpha(self, ms_power_w: float) -> float:
        """The α that pays for that power. It is 0 if no α can pay even for the other costs."""
        if self.share == 0.0:
            return 0.0
        draw_w = ms_power_w + self.circuit_w if ms_power_w > 0.0 else 0.0
        return harvest_time(self.time, self.harvest_w, draw_w, self.costs_w)

    def ms_power_w(self, alpha: float) -> float:
        """The inverse of `alpha`."""
        if alpha >= self.time:
            return 0.0
        return affordable_power(alpha * self.harvest_w - self.costs_w, self.time - alpha, self.circuit_w)


def _saving_for_pilots_w(knowledge: Knowledge, capacity_j: float, harvest_w: float) -> float:
    """Every block saves its share of a round. Below a reserve of two rounds, up to half of the rest goes there."""
    link = knowledge.link
    missing_j = max(min(2 * link.pilot_energy_j, capacity_j) - (knowledge.battery_j or 0.0), 0.0)
    share_w = link.pilot_energy_j / link.training_period / link.block_s
    spare_w = (1 - knowledge.training_fraction) * harvest_w - share_w - link.leakage_w
    return share_w + min(missing_j / link.block_s, max(spare_w, 0.0) / 2)


def must_recharge(knowledge: Knowledge) -> bool:
    """Whether pilots were missed, and the battery could pay for the next ones only after charging."""
    link = knowledge.link
    return knowledge.pilots_missed and (knowledge.battery_j or 0.0) < link.pilot_energy_j <= (link.capacity_j or 0.0)
