"""Energy beams for the mobiles that get no uplink slot in a TDMA block."""

from __future__ import annotations

from collections.abc import Sequence

from wplink.optimize.common import best_energy_beam
from wplink.policies.interface import Knowledge, Phase
from wplink.policies.shared.budget import must_recharge

PATIENCE_BLOCKS = 50  # without pilots, after which a mobile whose charge does not rise may be out of reach
RETRY_BLOCKS = 10  # such a mobile gets its beam once in this many blocks


def recharging_phases(mobiles: Sequence[Knowledge], charges_before_j: Sequence[float | None]) -> list[Phase]:
    """A beam of its own for each mobile that must save for pilots, while the others go on sending.

    The beams for the others may give it nothing, and it cannot send pilots to ask for more. Its beam follows its last
    estimate, for an equal share of the block or until its battery should be full. `charges_before_j` are the charges
    of the previous block.
    """
    phases = []
    for own, before_j in zip(mobiles, charges_before_j, strict=True):
        if not must_recharge(own):
            continue
        link, charge_j = own.link, own.battery_j or 0.0
        is_gaining = charge_j > (before_j or 0.0)
        if own.csi_age > PATIENCE_BLOCKS and not is_gaining and own.csi_age % RETRY_BLOCKS:
            continue
        beam, harvest_w = best_energy_beam(own.channel, link.energy_power_w, link.rectifier)
        share = (1.0 - own.training_fraction) / len(mobiles)
        if harvest_w > 0 and own.csi_age <= PATIENCE_BLOCKS:
            share = min(share, ((link.capacity_j or 0.0) - charge_j) / (harvest_w * link.block_s))
        phases.append(Phase(share, beam))
    return phases


def upkeep_phases(mobiles: Sequence[Knowledge], costs_w: Sequence[float]) -> list[Phase]:
    """For a block in which no one sends: each mobile's own beam, until its costs are paid or its share is over."""
    owing = [(own, cost_w) for own, cost_w in zip(mobiles, costs_w, strict=True) if cost_w > 0]
    phases = []
    for own, cost_w in owing:
        beam, harvest_w = best_energy_beam(own.channel, own.link.energy_power_w, own.link.rectifier)
        share = (1.0 - own.training_fraction) / len(owing)
        phases.append(Phase(share if must_recharge(own) or cost_w >= share * harvest_w else cost_w / harvest_w, beam))
    return phases
