"""The best block of several phases: with full duplex, and without it."""

from __future__ import annotations

from dataclasses import dataclass

from wplink.optimize import arrays
from wplink.optimize.common import Setting, best_energy_beam
from wplink.optimize.phased import Mix
from wplink.physics.decoding import Codeword
from wplink.physics.rate_selection import select_rate
from wplink.policies.adaptive import Adaptive
from wplink.policies.interface import Knowledge, Phase, Schedule
from wplink.policies.phased.phasing import most_drawn_w, phases
from wplink.policies.shared.budget import Budget, must_recharge
from wplink.policies.shared.channels import channels_of
from wplink.policies.shared.sizing import Aim, aim_again, highest_rate, meets_aim, sized


@dataclass(kw_only=True, eq=False)
class Flexible(Adaptive):
    """The block of harvest, full-duplex and one-way phases with the highest downlink rate for the uplink's target.

    The phases are those of `wplink.optimize.flexible`, and are half duplex where an end has one antenna. Each block
    harvests what it spends. What a battery has no room for is harvested later, and a battery that is too small for the
    uplink is refilled up to 31 times in a block. Beyond that the block is infeasible. A HARQ retransmission is sized to
    what its codeword still lacks.

    Attributes:
        uplink_weight: In place of a target, seek the highest downlink + `uplink_weight` × uplink.
    """

    uplink_weight: float | None = None

    def plan(self, knowledge: Knowledge) -> Schedule:
        """Plan one block of a harvest and then one or two data phases."""
        link, code = knowledge.link, knowledge.link.code
        energy_beam, harvest_w = best_energy_beam(knowledge.channel, link.energy_power_w, link.rectifier)
        budget = Budget(knowledge, harvest_w)
        setting = self.setting(knowledge, budget.supply_w, 0.0)
        mixes = self._mixes(channels_of(knowledge), setting, budget.time - budget.alpha(0.0), budget.share)
        pending, target = knowledge.uplink_codeword, self._target(knowledge, mixes)
        if must_recharge(knowledge):
            charging, missed = [Phase(budget.time, energy_beam)], bool(target)
            return Schedule(charging, target or 0.0, feasible=not missed, expected_uplink_outage=float(missed))

        if target is None:
            mix = mixes.for_weight(self.uplink_weight or 0.0)
        elif code.block_error or pending:
            mix = _uplink_sized(knowledge, mixes, target)
        else:
            mix = mixes.for_target(target)
        drawn_w = mix.drawn_w(link.circuit_power_w)
        if (not mix.feasible and self.downlink_only) or drawn_w > most_drawn_w(link):
            mix, drawn_w = mixes.alone(not target), 0.0
        if (resent := knowledge.downlink_codeword) is not None:
            mix = _downlink_sized(knowledge, mix, resent)

        if target is None:
            target = code.carried(mix.uplink(code.gap))
        if code.ideal and pending is None:
            outage = 0.0 if mix.feasible else 1.0
        else:
            outage = select_rate(code, mix.uplink(code.gap), pending, target).outage
        alpha = (drawn_w + budget.costs_w) / harvest_w if budget.share else 0.0
        return Schedule(
            phases(knowledge, mix, alpha, energy_beam, harvest_w),
            uplink_rate=target,
            downlink_rate=code.carried(mix.downlink(code.gap)) if resent is None else resent.rate,
            feasible=meets_aim(code, outage),
            expected_uplink_outage=outage,
        )

    def _mixes(
        self, channels: arrays.KnownChannels, setting: Setting, time: float, sending_time: float
    ) -> arrays.Mixes:
        """The blocks to choose from."""
        return arrays.envelope(channels, setting, time, sending_time)

    def _target(self, knowledge: Knowledge, mixes: arrays.Mixes) -> float | None:
        """This block's uplink rate. None leaves it to the weight."""
        if knowledge.uplink_codeword is not None:
            return knowledge.uplink_codeword.rate
        if self.uplink_fraction is None:
            return self.uplink_rate if self.uplink_weight is None else None
        return self.uplink_fraction * highest_rate(knowledge.link.code, mixes.clear_snr(), mixes.sending_time)


@dataclass(kw_only=True, eq=False)
class HdOptimal(Flexible):
    """The best half-duplex block, which is the fair baseline for full duplex.

    It is `Flexible` without the full-duplex phases. The uplink runs at its peak rate, harvest included, for just long
    enough to meet the target, and the downlink has the rest. `wplink.optimize.half_duplex_optimal` gives the formula.

    Attributes:
        all_antennas: Both ends use all their antennas in each direction, which takes a transmitter and a receiver at
            every antenna. Otherwise they use the radios of full duplex.
    """

    all_antennas: bool = False

    def plan(self, knowledge: Knowledge) -> Schedule:
        """Plan one block of a harvest, the uplink alone and the downlink alone."""
        schedule = super().plan(knowledge)
        if self.all_antennas:
            for phase in schedule.phases:
                phase.bs_combining = phase.ms_power_w > 0
                phase.ms_combining = phase.bs_combining or phase.downlink
        return schedule

    def _mixes(
        self, channels: arrays.KnownChannels, setting: Setting, time: float, sending_time: float
    ) -> arrays.Mixes:
        return arrays.half_duplex_envelope(channels, setting, time, sending_time, self.all_antennas)


def _uplink_sized(knowledge: Knowledge, mixes: arrays.Mixes, target: float) -> Mix:
    """The mix whose uplink just carries a short codeword, or what a pending one lacks."""
    code, pending = knowledge.link.code, knowledge.uplink_codeword

    def attempt(shannon_rate: float) -> tuple[Mix, float, bool]:
        mix = mixes.for_target(shannon_rate)
        return mix, code.carried(mix.uplink(code.gap), pending), mix.feasible

    if target == 0:
        return mixes.alone()
    aim = aim_again(knowledge, pending) if pending else Aim(target, code.needed(target, mixes.sending_time))
    mix, reached = sized(aim, attempt)
    return Mix(reached, mix.parts)


def _downlink_sized(knowledge: Knowledge, whole: Mix, pending: Codeword) -> Mix:
    """The `whole` mix, with its downlink cut to what the `pending` codeword lacks."""
    code, most = knowledge.link.code, whole.downlink_rate

    def attempt(shannon_rate: float) -> tuple[Mix, float, bool]:
        mix = whole.with_downlink(shannon_rate)
        return mix, code.carried(mix.downlink(code.gap), pending), shannon_rate < most

    return sized(aim_again(knowledge, pending), attempt)[0]
