"""From the modes that a solver chose to phases, in an order that the MS can pay for.

Energies are divided by the block's duration, so that they are in watts, as the shares of the block are in blocks.
"""

from __future__ import annotations

import math

from wplink._arrays import Complex
from wplink.optimize.common import Mode
from wplink.optimize.phased import Mix
from wplink.policies.interface import Knowledge, Link, Phase

_MOST_CHARGES = 32  # of a battery, in one block


def most_drawn_w(link: Link) -> float:
    """The most watts that `phases` can pass through the battery, as a mean over the block."""
    if link.capacity_j is None:
        return math.inf
    full_w = link.capacity_j / link.block_s
    return (_MOST_CHARGES - 1) * full_w if full_w > link.leakage_w else 0.0


def phases(knowledge: Knowledge, mix: Mix, alpha: float, energy_beam: Complex, harvest_w: float) -> list[Phase]:
    """A block's phases: the harvest, and then the modes of `mix`.

    The harvest takes the share `alpha` of the block, in which `energy_beam` (N) gives the MS `harvest_w` watts. What a
    battery has no room for is harvested later, between the data or after it.
    """
    link = knowledge.link
    if link.capacity_j is None:
        data = _spending_the_harvest(mix, link.circuit_power_w)
        return [Phase(alpha, energy_beam), *data] if alpha else data

    full_w, held_w = link.capacity_j / link.block_s, (knowledge.battery_j or 0.0) / link.block_s
    block: list[Phase] = []

    def charge() -> None:
        """Harvest until the battery is full, or until `alpha` is used up."""
        nonlocal alpha, held_w
        room_w = full_w - held_w
        share = alpha if alpha * harvest_w <= room_w else max(room_w, 0.0) / harvest_w
        if share:
            block.append(Phase(share, energy_beam))
            alpha, held_w = alpha - share, held_w + share * harvest_w

    charge()
    held_w = max(held_w - link.leakage_w, 0.0)
    for share, mode in mix.parts:
        draw_w = mode.ms_power_w + link.circuit_power_w if mode.ms_power_w else 0.0
        while share * draw_w > held_w * (1 + 1e-12) and alpha and len(block) < 2 * _MOST_CHARGES:
            if held_w:
                block.append(_data_phase(held_w / draw_w, mode))
            share, held_w = share - held_w / draw_w, 0.0
            charge()
        block.append(_data_phase(share, mode))
        held_w = max(held_w - share * draw_w, 0.0)
    return [*block, Phase(alpha, energy_beam)] if alpha else block


def _data_phase(share: float, mode: Mode) -> Phase:
    """The BS is silent in a mode that has no downlink."""
    downlink = mode.downlink_sinr > 0
    beam = mode.beam if downlink else None
    return Phase(share, beam, downlink=downlink, ms_power_w=mode.ms_power_w, ms_beam=mode.ms_beam)


def _spending_the_harvest(mix: Mix, circuit_w: float) -> list[Phase]:
    """The data phases of an MS without a battery. It spends what it really harvested, in the planned proportions."""
    data = [_data_phase(share, mode) for share, mode in mix.parts]
    later_w = 0.0
    for phase in reversed(data):
        if phase.ms_power_w:
            drawn_w = phase.share * (phase.ms_power_w + circuit_w)
            phase.spend = drawn_w / (drawn_w + later_w) if later_w else 1.0
            later_w += drawn_w
    return data
