"""Which of several mobiles gets a block."""

from __future__ import annotations

from collections.abc import Sequence

from wplink.optimize.common import best_energy_beam, peak_ratio
from wplink.optimize.full_csi import clear_snr
from wplink.physics.antennas import matched_gain
from wplink.policies.interface import Knowledge

MEMORY_BLOCKS = 100  # for each mobile, over which proportional fairness is sought


class Share:
    """Returns the number of the mobile whose turn it is. Round robin is strict; the others pass over idle mobiles."""

    def __init__(self, rule: str, mobiles: int) -> None:
        self.rule = rule
        self.state = [0.0] * mobiles  # the mean of what each has been offered

    def __call__(self, mobiles: Sequence[Knowledge]) -> int:
        turn = mobiles[0].block % len(mobiles)
        if self.rule == "round-robin":
            return turn
        rates = merits = [prospect(knowledge) for knowledge in mobiles]
        if self.rule == "proportional-fair":
            merits = [rate / max(mean, 1e-300) for rate, mean in zip(rates, self.state, strict=True)]
        best = merits.index(max(merits)) if max(merits) > 0 else turn
        step = 1 / (MEMORY_BLOCKS * len(mobiles))
        self.state = [mean * (1 - step) for mean in self.state]
        self.state[best] += step * rates[best]
        return best


def prospect(knowledge: Knowledge) -> float:
    """The highest uplink rate plus the highest downlink rate by the estimate, in the directions that have data."""
    link, channel, code, total = knowledge.link, knowledge.channel, knowledge.link.code, 0.0
    if knowledge.uplink_backlog != 0:
        harvest_w = best_energy_beam(channel, link.energy_power_w, link.rectifier)[1]
        snr = clear_snr(channel, link.tx_antennas, harvest_w, link.bs_noise_w, 1.0)
        ratio = peak_ratio(snr / code.gap)
        total += code.capacity([(1 / (1 + ratio), ratio * snr)])
    if knowledge.downlink_backlog != 0:
        total += code.capacity([(1.0, link.power_w * matched_gain(channel, link.tx_antennas) / link.ms_noise_w)])
    return total
