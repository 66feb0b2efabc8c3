"""The energy that a mobile holds, as a policy plans with it."""

from __future__ import annotations

from wplink.policies.interface import Knowledge, Link


def kept_j(link: Link) -> float:
    """What a battery must still have after the data: the block's leakage, and the next round of pilots."""
    if link.capacity_j is None:
        return 0.0
    return link.leakage_w * link.block_s + (link.pilot_energy_j if link.pilot_energy_j <= link.capacity_j else 0.0)


def spendable_j(knowledge: Knowledge, harvest_j: float = 0.0) -> float:
    """What the data may cost, after that harvest. It is negative if the battery is short of `kept_j`."""
    link = knowledge.link
    if link.capacity_j is None or knowledge.battery_j is None:
        return harvest_j
    return min(knowledge.battery_j + harvest_j, link.capacity_j) - kept_j(link)
