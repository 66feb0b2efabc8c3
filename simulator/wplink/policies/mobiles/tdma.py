"""Harvest-then-transmit for several mobiles: energy beams, and then an uplink slot for each. There is no downlink."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from wplink._arrays import Complex
from wplink.optimize import tdma
from wplink.optimize.common import best_energy_beam
from wplink.physics.energy import affordable_power
from wplink.physics.rate_selection import Selection, select_rate
from wplink.policies.base import BuiltIn
from wplink.policies.interface import Knowledge, Link, Phase, Schedule
from wplink.policies.mobiles.recharging import recharging_phases, upkeep_phases
from wplink.policies.shared.budget import Budget, must_recharge, pilot_reserve_j
from wplink.policies.shared.sizing import settle

_REVISIONS = 3  # of a plan, for what short codewords lose


class _Constants:
    """The mobiles' links, as the arrays that the solvers take."""

    def __init__(self, links: Sequence[Link]) -> None:
        self.links, self.rectifiers = links, [link.rectifier for link in links]
        self.is_linear = all(rectifier.proportional for rectifier in self.rectifiers)
        self.has_batteries = any(link.capacity_j is not None for link in links)
        self.most_antennas = max(link.ms_antennas for link in links)
        self.supplies_w = np.array([float(link.rectifier(link.energy_power_w)) for link in links])
        self.circuit_w = np.array([link.circuit_power_w for link in links], float)
        self.weights = np.array([link.weight for link in links], float)


@dataclass(kw_only=True, eq=False)
class Tdma(BuiltIn):
    """The base of the TDMA policies, which plan for all mobiles at once and take the estimates for the truth.

    Each sender's harvest pays for its own block, leakage and pilots, so nothing is saved for better blocks. A battery
    that is smaller than the harvest lowers the power, but does not change the shares. Only mobiles with packets get a
    slot, and a slot is not cut to the length of its queue. A HARQ retransmission gets the slot of a new codeword. With
    short codewords the shares are those for endless ones, and slots that carry nothing go to the other mobiles.
    """

    solve: ClassVar[tdma.Solver]

    def __call__(self, knowledge: Knowledge) -> Schedule:
        """Plan one block for all of `knowledge.mobiles`."""
        return self.decide(knowledge)

    def decide(self, knowledge: Knowledge) -> Schedule:
        """Plan one block for all of `knowledge.mobiles`."""
        mobiles, code = knowledge.mobiles, knowledge.link.code
        constants = self._constants(mobiles)
        channels = np.zeros((len(mobiles), constants.most_antennas, knowledge.link.antennas), np.complex128)
        gains, costs_w, ms_beams = np.zeros(len(mobiles)), np.zeros(len(mobiles)), []
        for number, own in enumerate(mobiles):
            link = own.link
            channels[number, -link.ms_antennas :] = own.channel
            ms_beam, gain = tdma.uplink_beam(channels[number], link.ms_tx_antennas, link.rx_antennas)
            ms_beams.append(ms_beam)
            if own.uplink_backlog != 0 and not must_recharge(own):
                gains[number] = gain / (link.bs_noise_w * self.margins(own).uplink * code.gap)

        recharging: list[Phase] = []
        if constants.has_batteries:
            costs_w[:] = [_costs_w(own) for own in mobiles]
            charges_j = [own.battery_j for own in mobiles]
            recharging = recharging_phases(mobiles, self.state.get("charges_j", charges_j))
            self.state["charges_j"] = charges_j
        time = max(1.0 - knowledge.training_fraction - sum(phase.share for phase in recharging), 0.0)
        cell = tdma.Cell(
            channels, gains, constants.supplies_w, constants.circuit_w, costs_w, code.max_sinr, time, constants.weights
        )
        schedule_for = partial(self._schedule, mobiles, constants, ms_beams, recharging)
        revisions = _REVISIONS if code.block_error else 0
        schedule: Schedule = settle(cell, schedule_for, partial(self._revised, mobiles), revisions)
        return schedule

    def _constants(self, mobiles: Sequence[Knowledge]) -> _Constants:
        kept: list[_Constants] = self.derived(mobiles[0].link, _new_list)
        links = [own.link for own in mobiles]
        if not kept or kept[0].links != links:
            kept[:] = [_Constants(links)]
        return kept[0]

    def _schedule(
        self,
        mobiles: Sequence[Knowledge],
        constants: _Constants,
        ms_beams: Sequence[Complex | None],
        recharging: list[Phase],
        cell: tdma.Cell,
    ) -> Schedule:
        link, solve = mobiles[0].link, type(self).solve
        code, power_w = link.code, link.energy_power_w
        shared = None
        if cell.gains.any():
            shared = solve(cell) if constants.is_linear else tdma.allocate(solve, cell, constants.rectifiers, power_w)
        if shared is None or not any(shared.slots):
            feasible = [own.uplink_backlog == 0 for own in mobiles]
            return Schedule(upkeep_phases(mobiles, cell.costs_w.tolist()), [0.0] * len(mobiles), feasible=feasible)

        beams = zip(shared.beam_shares, shared.beams, strict=True)
        phases = [*recharging, *(Phase(share, beam * math.sqrt(power_w)) for share, beam in beams)]
        selections = [Selection(0.0, 0.0)] * len(mobiles)
        for number, (own, share, gain) in enumerate(zip(mobiles, shared.slots, cell.gains.tolist(), strict=True)):
            if share > 0.0:
                slot = _slot(own, share, shared.energies_w[number], cell.max_snr / gain, ms_beams[number])
                heard = [(share, slot.ms_power_w * gain * code.gap)]
                selections[number] = select_rate(code, heard, own.uplink_codeword)
                phases.append(slot if selections[number].rate else Phase(share))
        rates, outages = map(list, zip(*selections, strict=True))
        feasible = [rate > 0.0 or own.uplink_backlog == 0 for own, rate in zip(mobiles, rates, strict=True)]
        return Schedule(phases, rates, feasible=feasible, expected_uplink_outage=outages)

    def _revised(self, mobiles: Sequence[Knowledge], cell: tdma.Cell, schedule: Schedule) -> tdma.Cell | None:
        """The cell without the mobiles whose slots are too short to carry anything, or None if there are none."""
        idle = any(phase.beam is None and not phase.ms_power_w for phase in schedule.phases)
        sending = np.array(schedule.uplink_rate) > 0
        return replace(cell, gains=cell.gains * sending) if idle and sending.any() else None


@dataclass(kw_only=True, eq=False)
class TdmaSumRate(Tdma):
    """The highest sum of the uplink rates, each times its mobile's weight. See `wplink.optimize.tdma_sum_rate`."""

    solve = tdma.sum_rate


@dataclass(kw_only=True, eq=False)
class TdmaMaxMin(Tdma):
    """The highest uplink rates that are in proportion to the weights, for the mobiles that can send at all.

    See `wplink.optimize.tdma_max_min`.
    """

    solve = tdma.max_min

    def _revised(self, mobiles: Sequence[Knowledge], cell: tdma.Cell, schedule: Schedule) -> tdma.Cell | None:
        """Short codewords lose more in short slots, so each mobile asks for the Shannon rate that evens this out."""
        levels = [rate / own.link.weight for own, rate in zip(mobiles, schedule.uplink_rate, strict=True) if rate]
        if not levels:
            return None
        if (revised := super()._revised(mobiles, cell, schedule)) is not None:
            return revised
        if max(levels) < 1.001 * min(levels) or any(own.uplink_codeword for own in mobiles):
            return None
        level, first, code = sum(levels) / len(levels), mobiles[0].mobile, mobiles[0].link.code
        wanted = np.array([level * own.link.weight for own in mobiles])
        for phase in schedule.phases:
            if phase.ms_power_w:
                wanted[phase.mobile - first] = code.needed(wanted.item(phase.mobile - first), phase.share)
        return replace(cell, weights=wanted)


def _new_list(link: Link) -> list[_Constants]:
    return []


def _costs_w(own: Knowledge) -> float:
    """Leakage, and the saving for pilots."""
    link = own.link
    harvest_w = best_energy_beam(own.channel, link.energy_power_w, link.rectifier)[1] if link.pilot_energy_j else 0.0
    return Budget(own, harvest_w).costs_w


def _slot(own: Knowledge, share: float, energy_w: float, most_w: float, ms_beam: Complex | None) -> Phase:
    """Without a battery the mobile spends all that it really got. With one, it sends at no more than `most_w`."""
    link = own.link
    if link.capacity_j is None:
        power_w = affordable_power(energy_w, share, link.circuit_power_w)
        return Phase(share, ms_power_w=power_w, mobile=own.mobile, spend=1.0, ms_beam=ms_beam)
    room_w = (link.capacity_j - pilot_reserve_j(link, most=0.5, if_too_small=True)) / link.block_s - link.leakage_w
    power_w = min(affordable_power(min(energy_w, room_w), share, link.circuit_power_w), most_w)
    return Phase(share, ms_power_w=power_w, mobile=own.mobile, ms_beam=ms_beam)
