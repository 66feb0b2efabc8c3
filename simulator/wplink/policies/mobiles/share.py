"""The schedulers, which give each block to one of several mobiles."""

from __future__ import annotations

from collections.abc import Sequence

from wplink.optimize.common import best_energy_beam, peak_ratio
from wplink.physics.sinr import power_of
from wplink.policies.interface import Knowledge
from wplink.policies.shared.budget import must_recharge
from wplink.policies.shared.channels import reduction_of

MEMORY_BLOCKS = 100  # for each mobile, over which proportional fairness is sought
STALE_BLOCKS = 100  # without pilots, after which a mobile's estimate is no ground for a decision
RETRY_ROUNDS = 3  # such a mobile gets a block to recharge in once in this many rounds of all mobiles


class Share:
    """Called with every mobile's knowledge, it returns the number of the mobile whose turn it is.

    Round robin gives turns in proportion to the weights, also to idle mobiles. Max-rate takes the highest
    weight × `achievable_rate`, and proportional fairness divides that by the mean of what the mobile was given. Ties
    are drawn by lot, so that no mobile gains by its number.

    A mobile whose battery is empty sends no pilots, so one old estimate could give it every block, or none, for ever.
    Such a mobile leaves the contest, and gets a third of its round-robin turns in which to recharge.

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
        locked = [self._is_locked(own, rate) for own, rate in zip(mobiles, rates, strict=True)]
        rates = [0.0 if is_locked else rate for rate, is_locked in zip(rates, locked, strict=True)]
        metrics = [weight * rate for weight, rate in zip(weights, rates, strict=True)]
        if self.rule == "proportional-fair":
            metrics = [metric / max(mean, 1e-200) for metric, mean in zip(metrics, self.state, strict=True)]
        recharges = locked[turn] and mobiles[0].block // len(mobiles) % RETRY_ROUNDS == 0
        best = _highest(metrics, mobiles) if max(metrics) > 0 and not recharges else turn
        step = 1 / (MEMORY_BLOCKS * len(mobiles))
        self.state = [mean * (1 - step) for mean in self.state]
        self.state[best] += step * rates[best]
        return best

    def _is_locked(self, own: Knowledge, rate: float) -> bool:
        """Proportional fairness gives any mobile with a rate above 0 its share, however old the estimate is."""
        is_stale = own.csi_age > STALE_BLOCKS and must_recharge(own) and _has_data(own)
        return is_stale and (self.rule == "max-rate" or rate == 0)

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


def _has_data(knowledge: Knowledge) -> bool:
    return knowledge.uplink_backlog != 0 or knowledge.downlink_backlog != 0


def achievable_rate(knowledge: Knowledge) -> float:
    """The highest uplink rate plus the highest downlink rate, in bits per channel use, of the directions with data.

    It takes the newest estimate. It allows for the rectifier and the code, but not for circuit power or the battery.
    """
    if not _has_data(knowledge):
        return 0.0
    link, code, total = knowledge.link, knowledge.link.code, 0.0
    channel = reduction_of(knowledge, full_duplex=False).channel
    if knowledge.uplink_backlog != 0:
        harvest_w = best_energy_beam(knowledge.channel, link.energy_power_w, link.rectifier)[1]
        snr = harvest_w * power_of(channel[1, link.tx_antennas :]) / link.bs_noise_w
        ratio = peak_ratio(snr / code.gap)
        total += code.capacity([(1 / (1 + ratio), ratio * snr)])
    if knowledge.downlink_backlog != 0:
        total += code.capacity([(1.0, link.power_w * power_of(channel[0, : link.tx_antennas]) / link.ms_noise_w)])
    return total
