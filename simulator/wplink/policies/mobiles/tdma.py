"""Harvest, then an uplink slot for each mobile. There is no downlink."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from wplink._arrays import Real
from wplink.optimize import tdma
from wplink.optimize.common import best_energy_beam
from wplink.physics.energy import affordable_power
from wplink.physics.sinr import OUTAGE_SLACK, rate
from wplink.policies.base import BuiltIn
from wplink.policies.interface import Knowledge, Link, Phase, Schedule
from wplink.policies.shared.budget import Budget, must_recharge

_REVISIONS = 3  # of a plan, for what short codewords lose


class _Links:
    """The mobiles' constants, as the solvers take them."""

    def __init__(self, links: Sequence[Link]) -> None:
        self.links, self.rectifiers = links, [link.rectifier for link in links]
        self.is_linear = all(rectifier.proportional for rectifier in self.rectifiers)
        self.supplies_w = np.array([float(link.rectifier(link.energy_power_w)) for link in links])
        self.circuit_w = np.array([link.circuit_power_w for link in links], float)
        self.no_costs_w = np.zeros(len(links))
        self.has_batteries = any(link.capacity_j is not None for link in links)


@dataclass(kw_only=True, eq=False)
class Tdma(BuiltIn):
    """Plans are energy-neutral, and take the newest estimates for the true channels.

    A mobile is left out if it has no packets, or must save up for pilots.
    """

    solve: ClassVar[tdma.Solver]

    def __call__(self, knowledge: Knowledge) -> Schedule:
        return self.decide(knowledge)

    def decide(self, knowledge: Knowledge) -> Schedule:
        mobiles, link, code = knowledge.mobiles, knowledge.link, knowledge.link.code
        links = self._links(mobiles)
        channels = np.array([own.channel for own in mobiles], np.complex128)
        gains = tdma.uplink_gains(channels, link.tx_antennas, link.bs_noise_w * self.margin * code.gap)
        for number, own in enumerate(mobiles):
            if own.uplink_backlog == 0 or (own.pilots_missed and must_recharge(own)):
                gains[number] = 0.0
        costs_w = np.array([_costs_w(own) for own in mobiles]) if links.has_batteries else links.no_costs_w
        time = 1.0 - knowledge.training_fraction
        cell = tdma.Cell(channels, gains, links.supplies_w, links.circuit_w, costs_w, code.max_sinr, time)

        schedule = self._schedule(mobiles, links, cell)
        for _ in range(_REVISIONS if code.block_error else 0):
            if (revised := self._revised(cell, schedule, mobiles)) is None:
                break
            schedule = self._schedule(mobiles, links, cell := revised)
        return schedule

    def _links(self, mobiles: Sequence[Knowledge]) -> _Links:
        kept: list[_Links] = self.derived(mobiles[0].link, _new_list)
        links = [own.link for own in mobiles]
        if not kept or kept[0].links != links:
            kept[:] = [_Links(links)]
        return kept[0]

    def _schedule(self, mobiles: Sequence[Knowledge], links: _Links, cell: tdma.Cell) -> Schedule:
        link, solve = mobiles[0].link, type(self).solve
        code, power_w = link.code, link.energy_power_w
        shared = solve(cell) if links.is_linear else tdma.allocate(solve, cell, links.rectifiers, power_w)
        if not any(shared.slots):
            return _charging(mobiles, cell)
        amplitude = math.sqrt(power_w)
        phases = [Phase(share, beam * amplitude) for beam, share in zip(shared.beams, shared.beam_shares, strict=True)]
        rates, outages, feasible = [], [], []
        for own, slot, energy_w, gain in zip(
            mobiles, shared.slots, shared.energies_w, cell.gains.tolist(), strict=True
        ):
            carried = outage = 0.0
            if slot > 0.0:
                phase = _slot(own, slot, energy_w, cell.max_snr / gain)
                if code.ideal and own.uplink_codeword is None:
                    carried = rate(slot, phase.ms_power_w * gain)
                else:
                    carried, outage = _coded(own, slot, phase.ms_power_w * gain * code.gap)
                phases.append(phase if carried else Phase(slot))
            rates.append(carried)
            outages.append(outage)
            feasible.append(carried > 0.0 or own.uplink_backlog == 0)
        return Schedule(phases, rates, 0.0, None, feasible, None, outages)

    def _revised(self, cell: tdma.Cell, schedule: Schedule, mobiles: Sequence[Knowledge]) -> tdma.Cell | None:
        """Without the mobiles whose slots are too short to carry anything, or None if there are none."""
        idle = any(phase.beam is None and not phase.ms_power_w for phase in schedule.phases)
        sending = np.array(schedule.uplink_rate) > 0
        return replace(cell, gains=cell.gains * sending) if idle and sending.any() else None


@dataclass(kw_only=True, eq=False)
class TdmaSumRate(Tdma):
    """The highest sum of the uplink rates."""

    solve = tdma.sum_rate


@dataclass(kw_only=True, eq=False)
class TdmaMaxMin(Tdma):
    """The highest uplink rate that all mobiles get, of those that can send at all."""

    solve = tdma.max_min

    def _revised(self, cell: tdma.Cell, schedule: Schedule, mobiles: Sequence[Knowledge]) -> tdma.Cell | None:
        """Each mobile asks for the Shannon rate that its short codeword needs, to carry the mean of the rates."""
        rates = [own for own in schedule.uplink_rate if own]
        if not rates or (revised := super()._revised(cell, schedule, mobiles)) is not None:
            return revised if rates else None
        if max(rates) < 1.001 * min(rates) or any(own.uplink_codeword for own in mobiles):
            return None
        common, first, code = sum(rates) / len(rates), mobiles[0].mobile, mobiles[0].link.code
        demands: Real = np.ones(len(mobiles))
        for phase in schedule.phases:
            if phase.ms_power_w:
                demands[phase.mobile - first] = code.needed(common, phase.share) / common
        return replace(cell, demands=demands)


def _new_list(link: Link) -> list[_Links]:
    return []


def _costs_w(own: Knowledge) -> float:
    """Leakage, and the saving for pilots."""
    link = own.link
    harvest_w = best_energy_beam(own.channel, link.energy_power_w, link.rectifier)[1] if link.pilot_energy_j else 0.0
    return Budget(own, harvest_w).costs_w


def _slot(own: Knowledge, share: float, energy_w: float, most_w: float) -> Phase:
    """Without a battery the mobile spends all that it really got. With one, no more than the code can use."""
    link = own.link
    if link.capacity_j is None:
        power_w = affordable_power(energy_w, share, link.circuit_power_w)
        return Phase(share, None, False, power_w, None, False, own.mobile, 1.0)
    room_w = (link.capacity_j - min(link.pilot_energy_j, link.capacity_j / 2)) / link.block_s - link.leakage_w
    power_w = min(affordable_power(min(energy_w, room_w), share, link.circuit_power_w), most_w)
    return Phase(share, None, False, power_w, None, False, own.mobile)


def _coded(own: Knowledge, share: float, sinr: float) -> tuple[float, float]:
    """The rate to schedule, which HARQ may have fixed, and the probability that the codeword fails."""
    code, pending, heard = own.link.code, own.uplink_codeword, [(share, sinr)]
    carried = code.carried(heard) if pending is None else pending.rate if sinr else 0.0
    return carried, code.error_probability(heard, carried * OUTAGE_SLACK, pending) if carried else 0.0


def _charging(mobiles: Sequence[Knowledge], cell: tdma.Cell) -> Schedule:
    """No one sends. Mobiles with costs get their own beams in turn, until those are paid or their share is over."""
    owing = [(own, cost_w) for own, cost_w in zip(mobiles, cell.costs_w.tolist(), strict=True) if cost_w > 0]
    phases = []
    for own, cost_w in owing:
        beam, harvest_w = best_energy_beam(own.channel, own.link.energy_power_w, own.link.rectifier)
        share = cell.time / len(owing)
        phases.append(Phase(share if must_recharge(own) or cost_w >= share * harvest_w else cost_w / harvest_w, beam))
    return Schedule(phases, [0.0] * len(mobiles), feasible=[own.uplink_backlog == 0 for own in mobiles])
