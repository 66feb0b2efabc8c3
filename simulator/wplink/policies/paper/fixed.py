"""A given α, with a matched or a random data beam."""

from __future__ import annotations

from dataclasses import dataclass

from wplink._arrays import Complex
from wplink.optimize.common import Setting, Solution, scale_to
from wplink.optimize.full_csi import with_ratio
from wplink.physics.sinr import OUTAGE_SLACK, data_gains, rate
from wplink.physics.streams import complex_normal
from wplink.policies.interface import Knowledge, Link
from wplink.policies.paper.designer import Designer
from wplink.policies.paper.full_csi import FromEstimate, FullCsi
from wplink.policies.shared.budget import Budget
from wplink.policies.shared.energy_beam import blind_beam


@dataclass(kw_only=True, eq=False)
class Fixed(FullCsi):
    """A given α, with an MRT or a random beam. A block is feasible if the estimate says that it meets the target."""

    alpha: float = 0.1
    beam: str = "mrt"
    energy_beam: str | None = None

    def designer(self, link: Link) -> Designer:
        return _Unoptimised(self, link)


class _Unoptimised(FromEstimate):
    needs_pilots = False

    def __init__(self, goal: Fixed, link: Link) -> None:
        super().__init__(goal)
        self.given_alpha, self.random_beam = goal.alpha, goal.beam == "random"
        self.isotropic = goal.energy_beam == "isotropic"
        self.blind = blind_beam(link, link.statistics, self.isotropic) if goal.energy_beam else None

    def aim(self, knowledge: Knowledge) -> tuple[Complex, float]:
        return super().aim(knowledge) if self.blind is None else (self.blind.beam, self.blind.harvest_w)

    def downlink_beam(self, knowledge: Knowledge) -> Complex:
        if not self.random_beam:
            return super().downlink_beam(knowledge)
        return scale_to(complex_normal(knowledge.rng, knowledge.link.tx_antennas), knowledge.link.power_w)

    def solve(self, knowledge: Knowledge, budget: Budget, setting: Setting) -> Solution:
        channel, beam = knowledge.channel, self.downlink_beam(knowledge)
        ms_power_w = budget.ms_power_w(self.given_alpha)
        gain = data_gains(channel, knowledge.bs_loop, beam, setting.bs_noise_w, False, False)[0]
        ratio, sinr = ms_power_w / setting.supply_w, min(ms_power_w * gain / setting.margin, setting.max_sinr)
        return with_ratio(channel, beam, setting, rate(1 / (1 + ratio), sinr) >= setting.target * OUTAGE_SLACK, ratio)

    def solve_short(self, knowledge: Knowledge, budget: Budget, share: float, target: float) -> Solution:
        """The codeword's length is given, so one turn will do, and one random beam."""
        needed = knowledge.link.code.needed(target, budget.time - self.given_alpha)
        return self.solve(knowledge, budget, self.goal.setting(knowledge, budget.supply_w, needed / share))

    def alpha(self, budget: Budget, feasible: bool, ms_power_w: float) -> float:
        return self.given_alpha if feasible or not self.goal.downlink_only else budget.alpha(0.0)
