"""A given α, with a matched or a random data beam."""

from __future__ import annotations

from dataclasses import dataclass

from wplink._arrays import Complex
from wplink.optimize.arrays import KnownChannels, reduced
from wplink.optimize.common import Setting, Solution, matched_beam, scale_to
from wplink.physics.sinr import OUTAGE_SLACK, rate
from wplink.physics.streams import complex_normal
from wplink.policies.interface import Knowledge, Link
from wplink.policies.paper.designer import Designer
from wplink.policies.paper.full_csi import FullCsi
from wplink.policies.paper.known_channel import FromEstimate
from wplink.policies.shared.budget import Budget
from wplink.policies.shared.channels import channels_of
from wplink.policies.shared.energy_beam import blind_beam


@dataclass(kw_only=True, eq=False)
class Fixed(FullCsi):
    """The paper's block with nothing optimised. A block is feasible if the estimate says that it meets the target.

    An MS with more than two antennas puts a null on its own loop.

    Attributes:
        alpha: The share of the block that the harvest takes.
        beam: The data beam: "mrt" for maximum-ratio transmission, or "random".
        energy_beam: "isotropic", or "eigen" for the covariance's top eigenvector. None matches it to the estimate.
    """

    alpha: float = 0.1
    beam: str = "mrt"
    energy_beam: str | None = None

    def designer(self, link: Link) -> Designer:
        return _Unoptimised(self, link)


class _Unoptimised(FromEstimate):
    needs_pilots = False

    def __init__(self, goal: Fixed, link: Link) -> None:
        super().__init__(goal, link)
        self.given_alpha, self.random_beam = goal.alpha, goal.beam == "random"
        self.isotropic = goal.energy_beam == "isotropic"
        self.blind = blind_beam(link, link.statistics, self.isotropic) if goal.energy_beam else None

    def aim(self, knowledge: Knowledge) -> tuple[Complex, float]:
        return super().aim(knowledge) if self.blind is None else (self.blind.beam, self.blind.harvest_w)

    def downlink_alone(self, knowledge: Knowledge, setting: Setting) -> tuple[Complex, float]:
        channels = channels_of(knowledge)
        beam, _ = self._beams(knowledge, channels, full_duplex=False)
        return beam, channels.downlink_sinr(setting, beam, None, 0.0)

    def solve(self, knowledge: Knowledge, budget: Budget, setting: Setting) -> Solution:
        channels, ms_power_w = channels_of(knowledge), budget.ms_power_w(self.given_alpha)
        beam, ms_beam = self._beams(knowledge, channels, full_duplex=ms_power_w > 0)
        ratio = ms_power_w / setting.supply_w
        uplink_rate = rate(1 / (1 + ratio), channels.uplink_sinr(setting, beam, ms_beam, ms_power_w))
        sinr = channels.downlink_sinr(setting, beam, ms_beam, ms_power_w)
        return Solution(uplink_rate >= setting.target * OUTAGE_SLACK, ratio, beam, sinr, ms_beam)

    def solve_short(self, knowledge: Knowledge, budget: Budget, share: float, target: float) -> Solution:
        """The codeword's length is given, so one design will do, and one random beam."""
        needed = knowledge.link.code.needed(target, budget.time - self.given_alpha)
        return self.solve(knowledge, budget, self.goal.setting(knowledge, budget.supply_w, needed / share))

    def alpha(self, budget: Budget, feasible: bool, ms_power_w: float) -> float:
        return self.given_alpha if feasible or not self.goal.downlink_only else budget.alpha(0.0)

    def _beams(
        self, knowledge: Knowledge, channels: KnownChannels, full_duplex: bool
    ) -> tuple[Complex, Complex | None]:
        """The BS's data beam and the MS's beam."""
        link, reduction = knowledge.link, reduced(channels, full_duplex)
        if self.random_beam:
            return scale_to(complex_normal(knowledge.rng, link.tx_antennas), link.power_w), reduction.ms_beam
        return matched_beam(reduction.channel, link.tx_antennas, link.power_w), reduction.ms_beam
