"""Three textbook protocols, each short enough to copy and change.

Their arithmetic broadcasts over a leading axis of blocks, so they take the batch path wherever a scenario allows it.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from wplink.optimize import matched_beam
from wplink.physics.elementwise import Values, maximum, ratio
from wplink.policies.base import BuiltIn, Targeted
from wplink.policies.interface import Knowledge, Phase, Schedule
from wplink.policies.shared.budget import must_recharge, pilot_reserve_j, spendable_j


@dataclass(kw_only=True, eq=False)
class HarvestThenTransmit(Targeted):
    """The BS beams energy from all N antennas. The MS then spends it all, while the BS listens on all N.

    There is no downlink. With one MS antenna the SNR is η·P·α/(1 − α)·‖h‖⁴/σ². The protocol is that of Ju and Zhang,
    "Throughput Maximization in Wireless Powered Communication Networks" (2014).

    Args:
        alpha: The share of the block spent harvesting.
        uplink_rate: The fixed rate of the uplink, in bits per channel use. A block that cannot carry it is an outage.
        uplink_fraction: Instead, send at this share of the rate that the estimate allows. 1 gives the ergodic rate.
    """

    broadcasts = True
    alpha: float = 0.1
    infeasible: str = field(default="best-effort", init=False, repr=False)  # there is no downlink to give a block to

    def decide(self, knowledge: Knowledge) -> Schedule:
        link, channel = knowledge.link, knowledge.channel
        harvest = Phase(self.alpha, matched_beam(channel, link.energy_power_w), mobile=knowledge.mobile)
        send = Phase(maximum(1 - knowledge.training_fraction - self.alpha, 0.0), bs_combining=True)
        energy_j, send.spend = _all_that_it_can_spare(knowledge, harvest.harvest_j(knowledge))
        send.ms_power_w = maximum(ratio(energy_j, send.share * link.block_s) - link.circuit_power_w, 0.0)
        if link.ms_tx_antennas > 1:
            send.ms_beam = matched_beam(channel[..., -link.ms_tx_antennas :, :].swapaxes(-1, -2), 1.0)
        phases, rate = [harvest, send], self.uplink_rate
        if self.uplink_fraction is not None:
            rate = self.uplink_fraction * Schedule.predicted(knowledge, phases, self.margin_db).uplink_rate
        return Schedule.predicted(knowledge, phases, self.margin_db, uplink_rate=rate)


def _all_that_it_can_spare(knowledge: Knowledge, harvest_j: Values) -> tuple[Values, float]:
    """The joules that the MS expects to spend, and their share of what it will hold. Without a battery that is all.

    A battery keeps two rounds of pilots. As this is a share, it keeps at least one even if half the harvest is missing.
    """
    if knowledge.battery_j is None:
        return harvest_j, 1.0
    reserve_j = pilot_reserve_j(knowledge.link)
    energy_j = 0.0 if must_recharge(knowledge) else max(spendable_j(knowledge, harvest_j) - reserve_j, 0.0)
    return energy_j, ratio(energy_j, energy_j + 2 * reserve_j) if reserve_j else 1.0


@dataclass(kw_only=True, eq=False)
class TimeSwitching(BuiltIn):
    """The MS harvests from the BS's beam for a share α of the block, and decodes it for the rest.

    There is no uplink, and both ends use all their antennas. With the largest eigenvalue λ of H·H^H, the rate is
    (1 − α)·log2(1 + P·λ/σ²) and the harvested power α·η·P·λ. This and `PowerSplitting` are the receivers of Zhang and
    Ho, "MIMO Broadcasting for Simultaneous Wireless Information and Power Transfer" (2013), with one stream.

    Args:
        alpha: The share of the block spent harvesting.
    """

    broadcasts = True
    alpha: float = 0.1

    def decide(self, knowledge: Knowledge) -> Schedule:
        link, beam = knowledge.link, matched_beam(knowledge.channel, 1.0)
        rest = maximum(1 - knowledge.training_fraction - self.alpha, 0.0)
        harvest = Phase(self.alpha, link.energy_power_w**0.5 * beam)
        decode = Phase(rest, link.power_w**0.5 * beam, downlink=True, ms_combining=True)
        return Schedule.predicted(knowledge, [harvest, decode], self.margin_db)


@dataclass(kw_only=True, eq=False)
class PowerSplitting(BuiltIn):
    """Each MS antenna passes a share ρ of the downlink's power to its rectifier, and the rest to the decoder.

    There is no uplink, and both ends use all their antennas. With the largest eigenvalue λ of H·H^H, the rate is
    log2(1 + (1 − ρ)·P·λ/σ²) and the harvested power ρ·η·P·λ. All of the noise is added after the splitter.

    Args:
        split: ρ.
    """

    broadcasts = True
    split: float = 0.5

    def decide(self, knowledge: Knowledge) -> Schedule:
        link, time = knowledge.link, 1 - knowledge.training_fraction
        if knowledge.downlink_backlog == 0:  # a downlink with nothing to send would be silent, and give no energy
            return Schedule([Phase(time, matched_beam(knowledge.channel, link.energy_power_w))])
        beam = matched_beam(knowledge.channel, link.power_w)
        both = Phase(time, beam, downlink=True, harvest=self.split, ms_combining=True)
        return Schedule.predicted(knowledge, [both], self.margin_db)
