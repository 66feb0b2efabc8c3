"""The policies that know only the loop channels and the covariances."""

from __future__ import annotations

import math
from dataclasses import dataclass

from scipy.special import lambertw

from wplink._arrays import Complex
from wplink.optimize.common import Setting, Solution
from wplink.optimize.uncertain import FadingLink, relaxed_design
from wplink.physics.ergodic import capped_rate
from wplink.physics.statistics import ChannelStatistics
from wplink.policies.interface import Knowledge, Link, Plan
from wplink.policies.paper.designer import Designer
from wplink.policies.shared.budget import Budget
from wplink.policies.shared.energy_beam import EnergyBeam, blind_beam
from wplink.policies.shared.sizing import fading_risk
from wplink.policies.uncertain.designer import Limited, Uncertain


@dataclass(kw_only=True, eq=False)
class Statistical(Limited):
    """The highest ergodic downlink rate within the outage limit, from the loops and the covariances alone.

    `wplink.optimize.statistical` has the method. The exact outage is logged as `expected_uplink_outage`, and the
    ergodic rate as `expected_downlink_rate`. The scheduled rate is the lower one with the highest expected goodput.

    With uncorrelated antennas, all beams that the BS's receiver does not hear are equally good. LAPACK's rounding picks
    one, so another build of it may give other downlink rates block by block. With a nonlinear rectifier, the mean
    harvest is taken over 65,536 channels.

    Attributes:
        energy_beam: "isotropic" (also for None), or "eigen" for the top eigenvector of E[H^H·H].
    """

    energy_beam: str | None = None

    def decide(self, knowledge: Knowledge) -> Plan:
        knowledge = self.prepared(knowledge)
        return self.derived(knowledge.link, self.designer).draw_up(knowledge)

    def designer(self, link: Link) -> Designer:
        return _Ergodic(self, link, self.blind(link), exact=True)

    def blind(self, link: Link) -> EnergyBeam:
        return blind_beam(link, link.statistics, isotropic=self.energy_beam != "eigen")


@dataclass(kw_only=True, eq=False)
class StatisticalChernoff(Statistical):
    """`Statistical`, with the limit on the outage's Chernoff bound. The bound is loose, so the rate is lower."""

    def designer(self, link: Link) -> Designer:
        return _Ergodic(self, link, self.blind(link), exact=False)


@dataclass(kw_only=True, eq=False)
class StatisticalSdr(Statistical):
    """The paper's method for the Chernoff bound: a determinant relaxation on a grid, solved by CVXPY.

    Attributes:
        alpha_step: The step of the grid of α.
        beta_points: The points of the grid of the Chernoff parameter β.
    """

    alpha_step: float = 0.01
    beta_points: int = 10

    def designer(self, link: Link) -> Designer:
        return _GridSearch(self, link, self.blind(link), self.alpha_step, self.beta_points)


@dataclass(kw_only=True, eq=False)
class StatisticalHdAc(Statistical):
    """The paper's half-duplex baseline for statistical CSI: all N antennas at the BS, and the Chernoff bound.

    Attributes:
        spend_all: Let the MS spend all of its harvest, and not half as in the paper.
    """

    spend_all: bool = False

    def designer(self, link: Link) -> Designer:
        return _HalfDuplex(self, link, self.blind(link), self.spend_all)


class _Ergodic(Uncertain):
    """The highest ergodic downlink rate within the outage limit, or within its Chernoff bound.

    A line of sight counts as part of the covariance, since that is all that these policies know.
    """

    needs_pilots = False

    def __init__(self, goal: Limited, link: Link, blind: EnergyBeam, exact: bool) -> None:
        rayleigh = ChannelStatistics(0 * link.statistics.mean, link.statistics.second_moment)
        transmit = None if self.half_duplex else link.tx_antennas
        super().__init__(goal, FadingLink(rayleigh, transmit, fading_risk(link.code, goal.max_outage), exact), blind)
        self._recent: dict[tuple[Setting, bytes], Solution] = {}

    def solve(self, knowledge: Knowledge, budget: Budget, setting: Setting) -> Solution:
        inputs = setting, knowledge.bs_loop.tobytes()
        if inputs not in self._recent:
            if len(self._recent) == 32:  # a short codeword takes several designs a block
                self._recent.clear()
            self._recent[inputs] = self.design(knowledge.bs_loop, setting)
        return self._recent[inputs]

    def design(self, bs_loop: Complex, setting: Setting) -> Solution:
        return self.fading.design(bs_loop, setting)

    def downlink(self, beam: Complex, mean_sinr: float, margin: float, max_sinr: float) -> tuple[float, float]:
        """Under Rayleigh fading the expected goodput peaks at W(mean SINR) nats."""
        return math.expm1(lambertw(mean_sinr).real), capped_rate(mean_sinr * margin, max_sinr)


class _GridSearch(_Ergodic):
    """The paper's method: the determinant relaxation on a grid of α and β."""

    def __init__(self, goal: Limited, link: Link, blind: EnergyBeam, alpha_step: float, beta_points: int) -> None:
        super().__init__(goal, link, blind, exact=False)
        self.alpha_step, self.beta_points = alpha_step, beta_points

    def design(self, bs_loop: Complex, setting: Setting) -> Solution:
        return relaxed_design(self.fading, bs_loop, setting, self.alpha_step, self.beta_points)


class _HalfDuplex(_Ergodic):
    """The paper's baseline: all N antennas at the BS, one in each direction at the MS, and the Chernoff bound."""

    half_duplex = True

    def __init__(self, goal: Limited, link: Link, blind: EnergyBeam, spend_all: bool) -> None:
        super().__init__(goal, link, blind, exact=False)
        self.spend_all = spend_all

    def design(self, bs_loop: Complex, setting: Setting) -> Solution:
        return self.fading.half_duplex(setting)
