"""The MS's energy as policies plan with it: what a block must harvest, and what a battery must keep for the pilots."""

from __future__ import annotations

from wplink.physics.energy import affordable_power, harvest_time
from wplink.policies.interface import Knowledge, Link


class Budget:
    r"""The energy balance of a block whose harvest pays for its own data, circuit, leakage and pilots.

    With the time :math:`τ = 1 - δ` after training, the harvested power b, the circuit's power c and the other costs o,
    an MS that sends at p watts needs the harvest time α of

    .. math:: α\,b = (τ - α)(p + c) + o.

    The data phase then takes `share`/(1 + x) of the block, where x = p/`supply_w`. That is the paper's problem, with
    its rates multiplied by `share`.

    Args:
        knowledge: Of the mobile whose budget this is.
        harvest_w: The DC watts that it gets from the energy beam.
        stretch: 2 for an MS that draws power in only half of the data phase, so that its energy lasts twice as long.

    Attributes:
        time: τ, as a share of the block.
        harvest_w, circuit_w, costs_w: b, c and o in watts. The costs are a mean over the block, and are 0 without a
            battery.
        supply_w: b + c.
        share: (τ·b − o)/(b + c), or 0 if the harvest cannot cover the costs.
    """

    __slots__ = ("circuit_w", "costs_w", "harvest_w", "share", "supply_w", "time")

    def __init__(self, knowledge: Knowledge, harvest_w: float, stretch: float = 1.0) -> None:
        link = knowledge.link
        self.time = 1.0 - knowledge.training_fraction
        self.harvest_w = stretch * harvest_w
        self.circuit_w = link.circuit_power_w
        self.costs_w = 0.0
        if link.capacity_j is not None:
            self.costs_w = stretch * (upkeep_w(link) + _refill_w(knowledge, self.time * harvest_w))
        self.supply_w = self.harvest_w + self.circuit_w
        surplus_w = self.time * self.harvest_w - self.costs_w
        self.share = surplus_w / self.supply_w if surplus_w > 0.0 else 0.0

    def alpha(self, ms_power_w: float) -> float:
        """The α that pays for sending at that power. It is 0 if no α can pay even for the other costs."""
        if self.share == 0.0:
            return 0.0
        draw_w = ms_power_w + self.circuit_w if ms_power_w > 0.0 else 0.0
        return harvest_time(self.time, self.harvest_w, draw_w, self.costs_w)

    def ms_power_w(self, alpha: float) -> float:
        """The transmit power, in watts, that a harvest of `alpha` pays for. It is the inverse of `alpha`."""
        if alpha >= self.time:
            return 0.0
        return affordable_power(alpha * self.harvest_w - self.costs_w, self.time - alpha, self.circuit_w)


def _refill_w(knowledge: Knowledge, most_harvest_w: float) -> float:
    """What a block adds to a battery that holds less than two rounds of pilots: at most half of what it can spare."""
    link = knowledge.link
    missing_j = max(pilot_reserve_j(link, rounds=2, if_too_small=True) - (knowledge.battery_j or 0.0), 0.0)
    return min(missing_j / link.block_s, max(most_harvest_w - upkeep_w(link), 0.0) / 2)


def upkeep_w(link: Link) -> float:
    """The mean watts that a battery loses to leakage and pilots, even if the MS sends no data. It is 0 without one."""
    if link.capacity_j is None:
        return 0.0
    return link.leakage_w + link.pilot_energy_j / link.training_period / link.block_s


def pilot_reserve_j(link: Link, rounds: int = 1, *, most: float = 1.0, if_too_small: bool = False) -> float:
    """The joules that a battery keeps back for that many `rounds` of pilots. It is 0 without a battery.

    The reserve is at most the share `most` of the capacity. A battery that cannot hold even one round keeps nothing
    back, unless `if_too_small` is set.
    """
    if link.capacity_j is None or (link.pilot_energy_j > link.capacity_j and not if_too_small):
        return 0.0
    return min(rounds * link.pilot_energy_j, most * link.capacity_j)


def kept_j(link: Link) -> float:
    """The joules that a battery must still hold after the data: the block's leakage, and the next round of pilots."""
    if link.capacity_j is None:
        return 0.0
    return link.leakage_w * link.block_s + pilot_reserve_j(link)


def spendable_j(knowledge: Knowledge, harvest_j: float = 0.0) -> float:
    """The joules that the data may cost after that harvest. They are negative if the battery is short of `kept_j`."""
    link = knowledge.link
    if link.capacity_j is None or knowledge.battery_j is None:
        return harvest_j
    return min(knowledge.battery_j + harvest_j, link.capacity_j) - kept_j(link)


def must_recharge(knowledge: Knowledge) -> bool:
    """Whether pilots were missed, and the battery can pay for the next ones only after it has been charged."""
    return knowledge.pilots_missed and (knowledge.battery_j or 0.0) < pilot_reserve_j(knowledge.link)
