"""The schedulers, which give each block to one of several mobiles."""

from __future__ import annotations

from collections.abc import Sequence

from wplink.optimize.common import best_energy_beam, peak_ratio
from wplink.physics.sinr import power_of
from wplink.policies.interface import Knowledge
from wplink.policies.shared.channels import reduction_of

MEMORY_BLOCKS = 100  # for each mobile, over which proportional fairness is sought
STALE_BLOCKS = 100  # without pilots, after which a mobile is judged by its mean channel


class Share:
    """Called with every mobile's knowledge, it returns the number of the mobile whose turn it is.

    Round robin gives turns in proportion to the weights, also to idle mobiles. Max-rate takes the highest
    weight × `achievable_rate`, and proportional fairness divides that by the mean of what the mobile was given. Ties
    are drawn by lot, so that no mobile gains by its number.

    Attributes:
        state: For each mobile, that mean rate, or under round robin the turns that it is owed.
    """

    def __init__(self, rule: str, mobiles: int) -> None:
        self.rule = rule
        self.state = [0.0] * mobiles

    def __call__(self, mobiles: Sequence[Knowledge]) -> int:
        weights, turn = [own.link.weight for own in mobiles], mobiles[0].block % len(mobiles)
        if self.rule == "round-robin":
            return turn if min(weights) == max(weights) else self._weighted_turn(weights, mobiles)
        rates = [achievable_rate(own) for own in mobiles]
        metrics = [weight * rate for weight, rate in zip(weights, rates, strict=True)]
        if self.rule == "proportional-fair":
            metrics = [metric / max(mean, 1e-200) for metric, mean in zip(metrics, self.state, strict=True)]
        best = _highest(metrics, mobiles) if max(metrics) > 0 else turn
        step = 1 / (MEMORY_BLOCKS * len(mobiles))
        self.state = [mean * (1 - step) for mean in self.state]
        self.state[best] += step * rates[best]
        return best

    def _weighted_turn(self, weights: list[float], mobiles: Sequence[Knowledge]) -> int:
        """Smooth weighted round robin: each mobile earns its share of a turn, and the one that is owed most goes."""
        total = sum(weights)
        self.state = [owed + weight / total for owed, weight in zip(self.state, weights, strict=True)]
        best = _highest(self.state, mobiles)
        self.state[best] -= 1.0
        return best


def _highest(metrics: list[float], mobiles: Sequence[Knowledge]) -> int:
    least = max(metrics) * (1 - 1e-9)  # the highest is positive, and rounding must not settle a tie
    tied = [number for number, metric in enumerate(metrics) if metric >= least]
    return tied[0] if len(tied) == 1 else max(tied, key=lambda number: mobiles[number].rng.random())


def achievable_rate(knowledge: Knowledge) -> float:
    """The highest uplink rate plus the highest downlink rate, in bits per channel use, of the directions with data.

    It allows for the rectifier and the code, but not for circuit power or a battery's charge.
    """
    link, code, total = knowledge.link, knowledge.link.code, 0.0
    if knowledge.uplink_backlog == 0 and knowledge.downlink_backlog == 0:
        return 0.0
    harvest_w, uplink_gain, downlink_gain = _gains(knowledge)
    if knowledge.uplink_backlog != 0:
        snr = harvest_w * uplink_gain / link.bs_noise_w
        ratio = peak_ratio(snr / code.gap)
        total += code.capacity([(1 / (1 + ratio), ratio * snr)])
    if knowledge.downlink_backlog != 0:
        total += code.capacity([(1.0, link.power_w * downlink_gain / link.ms_noise_w)])
    return total


def _gains(knowledge: Knowledge) -> tuple[float, float, float]:
    """The harvest in watts, and the power gains of the uplink and the downlink, by the newest estimate.

    A mobile whose battery ran out in a fade would be judged by that fade for ever, and never get the turn in which to
    recharge. So an estimate that has gone stale is replaced by the mean gains.
    """
    link = knowledge.link
    if knowledge.pilots_missed and knowledge.csi_age > STALE_BLOCKS:
        received_w = link.energy_power_w * link.antennas * link.mean_gain
        harvest_w = link.ms_antennas * float(link.rectifier(received_w))
        return harvest_w, link.rx_antennas * link.mean_gain, link.tx_antennas * link.mean_gain
    channel, harvest_w = reduction_of(knowledge, full_duplex=False).channel, 0.0
    if knowledge.uplink_backlog != 0:
        harvest_w = best_energy_beam(knowledge.channel, link.energy_power_w, link.rectifier)[1]
    return harvest_w, power_of(channel[1, link.tx_antennas :]), power_of(channel[0, : link.tx_antennas])
