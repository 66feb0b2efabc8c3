"""Accumulate, then send: the usual baseline for a mobile with a battery."""

from __future__ import annotations

import math
from dataclasses import dataclass

from wplink.optimize.common import best_energy_beam, leaning_beam, matched_beam
from wplink.physics.units import from_dbm
from wplink.policies.base import BuiltIn
from wplink.policies.interface import Knowledge, Phase, Schedule
from wplink.policies.shared.budget import kept_j, must_recharge, spendable_j
from wplink.policies.shared.channels import reduction_of

FULL = 0.9  # the fill from which a battery counts as full; a harvest planned from an old estimate never quite fills it


@dataclass(kw_only=True, eq=False)
class Accumulate(BuiltIn):
    """Whole blocks harvest until the battery can pay for a block at `ms_power_dbm`. That block is full duplex.

    The MS waits for a packet, and the BS stops when the battery is full. A small battery sends for as long as it lasts.
    Where an end has one antenna and both directions have data, the uplink gets up to half of that block, and the
    downlink the rest.

    Attributes:
        ms_power_dbm: The MS's transmit power.
    """

    ms_power_dbm: float = -20.0

    def decide(self, knowledge: Knowledge) -> Schedule:
        """Plan one block."""
        link, time, held_j = knowledge.link, 1.0 - knowledge.training_fraction, spendable_j(knowledge)
        if link.capacity_j is None:
            raise ValueError("accumulate saves energy over several blocks, so the scenario needs the table battery")
        energy_beam, harvest_w = best_energy_beam(knowledge.channel, link.energy_power_w, link.rectifier)
        if must_recharge(knowledge):
            return Schedule([Phase(time, energy_beam)])
        power_w, most_j = from_dbm(self.ms_power_dbm), spendable_j(knowledge, math.inf)
        full = held_j >= FULL * (most_j - kept_j(link))
        affordable = held_j / ((power_w + link.circuit_power_w) * link.block_s)
        sends = knowledge.uplink_backlog != 0 and (affordable >= time or (full and affordable > 0))
        must_charge = not sends and harvest_w > 0 and (knowledge.uplink_backlog != 0 or held_j < 0)
        receives = knowledge.downlink_backlog != 0 and not must_charge
        if not sends and not receives:
            until_full = (most_j - held_j) / (harvest_w * link.block_s) if harvest_w else 0.0
            return Schedule([Phase(min(until_full, time), energy_beam)])
        phases = _data_phases(knowledge, min(affordable, time) if sends else 0.0, power_w, receives)
        return Schedule.predicted(knowledge, phases, self.margin_db)


def _data_phases(knowledge: Knowledge, send: float, power_w: float, receives: bool) -> list[Phase]:
    """The MS sends for the share `send`. In full duplex the BS's beam is zero forcing, and otherwise MRT."""
    link, time = knowledge.link, 1.0 - knowledge.training_fraction
    full_duplex = send > 0 and receives and link.full_duplex
    channel, _, ms_beam = reduction_of(knowledge, full_duplex=full_duplex)
    if full_duplex:
        beam = leaning_beam(channel, knowledge.bs_loop, link.power_w, link.bs_noise_w, 1.0)
        return [Phase(send, beam, downlink=True, ms_power_w=power_w, ms_beam=ms_beam)]
    send = min(send, time / 2) if receives else send
    phases = [Phase(send, ms_power_w=power_w, ms_beam=ms_beam)] if send else []
    if receives:
        phases.append(Phase(time - send, matched_beam(channel, link.tx_antennas, link.power_w), downlink=True))
    return phases
