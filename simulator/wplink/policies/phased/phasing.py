"""From the modes that a solver chose to phases, in an order that the MS can pay for."""

from __future__ import annotations

import math

from wplink._arrays import Complex
from wplink.optimize.phased import Mix
from wplink.policies.interface import Knowledge, Link, Phase

_MOST_CHARGES = 32  # of a battery, in one block


def most_drawn_w(link: Link) -> float:
    """The most that `phases` can pass through the battery, as a mean over the block."""
    if link.capacity_j is None:
        return math.inf
    full_w = link.capacity_j / link.block_s
    return (_MOST_CHARGES - 1) * full_w if full_w > link.leakage_w else 0.0


def phases(knowledge: Knowledge, mix: Mix, alpha: float, energy_beam: Complex, harvest_w: float) -> list[Phase]:
    """Harvest first. What the battery has no room for is harvested later, between the data or after it."""
    link = knowledge.link
    if link.capacity_j is None:
        return _spending_all(mix, [Phase(alpha, energy_beam)] if alpha else [], link.circuit_power_w)
    full_w, held_w = link.capacity_j / link.block_s, (knowledge.battery_j or 0.0) / link.block_s
    walk: list[Phase] = []

    def charge() -> None:
        nonlocal alpha, held_w
        share = alpha if alpha * harvest_w <= full_w - held_w else max(full_w - held_w, 0.0) / harvest_w
        if share:
            walk.append(Phase(share, energy_beam))
            alpha, held_w = alpha - share, held_w + share * harvest_w

    charge()
    held_w = max(held_w - link.leakage_w, 0.0)
    for share, (beam, power_w, _, sinr) in mix.parts:
        draw_w, radiated = power_w + link.circuit_power_w if power_w else 0.0, beam if sinr else None
        while share * draw_w > held_w * (1 + 1e-12) and alpha and len(walk) < 2 * _MOST_CHARGES:
            if held_w:
                walk.append(Phase(held_w / draw_w, radiated, sinr > 0, power_w))
            share, held_w = share - held_w / draw_w, 0.0
            charge()
        walk.append(Phase(share, radiated, sinr > 0, power_w))
        held_w = max(held_w - share * draw_w, 0.0)
    return [*walk, Phase(alpha, energy_beam)] if alpha else walk


def _spending_all(mix: Mix, walk: list[Phase], circuit_w: float) -> list[Phase]:
    """Without a battery the MS spends what it really harvested, in the planned proportions."""
    senders = []
    for share, (beam, power_w, _, sinr) in mix.parts:
        walk.append(phase := Phase(share, beam if sinr else None, sinr > 0, power_w))
        if power_w:
            senders.append(phase)
    later_w = 0.0
    for phase in reversed(senders):
        drawn_w = phase.share * (phase.ms_power_w + circuit_w)
        phase.spend, later_w = drawn_w / (drawn_w + later_w) if later_w else 1.0, later_w + drawn_w
    return walk
