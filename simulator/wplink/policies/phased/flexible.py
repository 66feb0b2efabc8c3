"""The best block of harvest, full-duplex and one-way phases."""

from __future__ import annotations

from dataclasses import dataclass

from wplink.optimize.common import best_energy_beam
from wplink.optimize.full_csi import clear_snr
from wplink.optimize.phased import Envelope, Mix
from wplink.physics.decoding import Codeword
from wplink.policies.adaptive import Adaptive
from wplink.policies.interface import Knowledge, Phase, Schedule
from wplink.policies.phased.phasing import most_drawn_w, phases
from wplink.policies.shared.budget import Budget, must_recharge
from wplink.policies.shared.sizing import Aim, aim_again, highest_rate, meets_aim, sized, uplink_outage


@dataclass(kw_only=True, eq=False)
class Flexible(Adaptive):
    """The highest downlink rate for the uplink target, or the highest downlink + `uplink_weight` × uplink.

    Each block harvests what it spends. A HARQ retransmission is sized to what its codeword still lacks.
    """

    uplink_weight: float | None = None

    def plan(self, knowledge: Knowledge) -> Schedule:
        link, code = knowledge.link, knowledge.link.code
        energy_beam, harvest_w = best_energy_beam(knowledge.channel, link.energy_power_w, link.rectifier)
        budget = Budget(knowledge, harvest_w)
        setting = self.setting(knowledge, budget.supply_w, 0.0)
        envelope = Envelope(
            knowledge.channel, knowledge.bs_loop, setting, budget.time - budget.alpha(0.0), budget.share
        )
        pending, target = knowledge.uplink_codeword, self._target(knowledge, envelope)
        if knowledge.pilots_missed and must_recharge(knowledge):
            charging, missed = [Phase(budget.time, energy_beam)], bool(target)
            return Schedule(charging, target or 0.0, feasible=not missed, expected_uplink_outage=float(missed))

        if target is None:
            mix = envelope.for_weight(self.uplink_weight or 0.0)
        elif code.block_error or pending:
            mix = _uplink_sized(knowledge, envelope, target)
        else:
            mix = envelope.for_target(target)
        drawn_w = mix.drawn_w(link.circuit_power_w)
        if (not mix.feasible and self.downlink_only) or drawn_w > most_drawn_w(link):
            mix, drawn_w = envelope.alone(not target), 0.0
        if (resent := knowledge.downlink_codeword) is not None:
            mix = _downlink_sized(knowledge, mix, resent)

        alpha = (drawn_w + budget.costs_w) / harvest_w if budget.share else 0.0
        walk = phases(knowledge, mix, alpha, energy_beam, harvest_w)
        if target is None:
            target = code.carried(mix.uplink(code.gap))
        if code.ideal and pending is None:
            outage = 0.0 if mix.feasible else 1.0
        else:
            outage = uplink_outage(code, mix.uplink(code.gap), target, pending)
        downlink_rate = code.carried(mix.downlink(code.gap)) if resent is None else resent.rate
        return Schedule(walk, target, downlink_rate, None, meets_aim(code, outage), None, outage)

    def _target(self, knowledge: Knowledge, envelope: Envelope) -> float | None:
        """None leaves the uplink's rate to the weight."""
        if knowledge.uplink_codeword is not None:
            return knowledge.uplink_codeword.rate
        if self.uplink_fraction is None:
            return self.uplink_rate if self.uplink_weight is None else None
        link, setting = knowledge.link, envelope.setting
        snr = clear_snr(knowledge.channel, link.tx_antennas, setting.supply_w, setting.bs_noise_w, setting.margin)
        return self.uplink_fraction * highest_rate(link.code, snr, envelope.sending_time)


def _uplink_sized(knowledge: Knowledge, envelope: Envelope, target: float) -> Mix:
    code, pending = knowledge.link.code, knowledge.uplink_codeword

    def attempt(shannon_rate: float) -> tuple[Mix, float, bool]:
        mix = envelope.for_target(shannon_rate)
        return mix, code.carried(mix.uplink(code.gap), pending), mix.feasible

    if target == 0:
        return envelope.alone()
    aim = aim_again(knowledge, pending) if pending else Aim(target, code.needed(target, envelope.sending_time))
    mix, reached = sized(aim, attempt)
    return Mix(reached, mix.parts)


def _downlink_sized(knowledge: Knowledge, whole: Mix, pending: Codeword) -> Mix:
    code, most = knowledge.link.code, whole.downlink_rate

    def attempt(shannon_rate: float) -> tuple[Mix, float, bool]:
        mix = whole.with_downlink(shannon_rate)
        return mix, code.carried(mix.downlink(code.gap), pending), shannon_rate < most

    return sized(aim_again(knowledge, pending), attempt)[0]
