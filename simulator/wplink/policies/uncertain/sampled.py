"""Plans judged on sampled channels, for when the MS's power or the loops are uncertain as well."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wplink._arrays import Complex, Real
from wplink.optimize.uncertain import Supply, least_power, sampled_threshold
from wplink.physics.draws import colour, data_gains, energy_powers, fill_white
from wplink.physics.rate_selection import rank_of
from wplink.physics.sinr import LN2, power_of, required_sinr
from wplink.physics.statistics import ChannelStatistics
from wplink.policies.interface import Knowledge, Link, Plan
from wplink.policies.shared.budget import Budget
from wplink.policies.shared.sizing import Aim, sized
from wplink.policies.uncertain.outlook import Outlook


class Draws:
    """Draws of the present block, given what the BS knows, as in `physics.draws`. Every block reuses the arrays."""

    def __init__(self, link: Link, count: int, loops_known: bool) -> None:
        unknown, receive = 1 - link.loop_correlation**2, link.antennas - link.tx_antennas
        self._bs_doubt, self._ms_doubt = unknown * link.mean_bs_loop_gain, unknown * link.mean_ms_loop_gain
        self.loops_known = loops_known
        self._white, self._loop_white = np.empty((4 * link.antennas, count)), np.zeros((2 + 2 * receive, count))
        self.scatter, self.ms_loop_gains = np.empty((2, 2 * link.antennas, count)), np.empty(count)
        self._root: Real | None = None  # that made `scatter`

    def renew(self, rng: np.random.Generator) -> None:
        """Draw new white noise."""
        self._root = None
        fill_white(rng, self._white)
        if not self.loops_known:
            fill_white(rng, self._loop_white)

    def follow(self, belief: ChannelStatistics, ms_loop_gain: float) -> None:
        """Turn the white noise into draws from this belief."""
        self.mean = belief.mean
        if self._root is not belief.real_root:
            self._root = belief.real_root
            colour(belief, self._white, self.scatter)
        if self.loops_known:
            self.ms_loop_gains.fill(ms_loop_gain)
        else:
            real, imaginary = math.sqrt(self._ms_doubt / 2) * self._loop_white[:2]
            self.ms_loop_gains[:] = (math.sqrt(ms_loop_gain) + real) ** 2 + imaginary**2

    def loop_errors(self, beam: Complex) -> Real:
        """What the true H_B adds to the known one's output."""
        white = self._loop_white[2:]
        return white if self.loops_known else math.sqrt(self._bs_doubt * power_of(beam) / 2) * white


class Demand(NamedTuple):
    """What the uplink must achieve."""

    target: float  # its rate
    risk: float  # the probability with which fading may make it fail
    margin: float  # divides both SINRs
    correction: float  # multiplies the uplink's SINR


class SampledSinr(NamedTuple):
    """The true channel is one more draw, so it takes each rank among n others with the probability 1/(n + 1)."""

    draws: Real

    def below(self, sinr: float) -> float:
        """The probability that the SINR is below that level."""
        return (int(np.count_nonzero(self.draws < sinr)) + 1) / (len(self.draws) + 1)

    def quantile(self, probability: float) -> float:
        """The inverse of `below`."""
        rank = _allowed(probability, len(self.draws))
        return float(np.partition(self.draws, rank)[rank])


def _allowed(probability: float, draws: int) -> int:
    """How many of the draws may fail."""
    return rank_of(probability, draws) - 1


class Samples:
    """One data beam over many draws. Of the energy beams that go with it, the first `coherent` are not isotropic.

    A plan that fails in at most k − 1 of n draws fails on the true channel with the probability k/(n + 1). That
    holds for any beams that were not chosen on these draws.
    """

    def __init__(self, knowledge: Knowledge, demand: Demand, draws: Draws, beam: Complex) -> None:
        self.knowledge, self.demand, self.draws, self.beam = knowledge, demand, draws, beam
        link, self.count = knowledge.link, len(draws.ms_loop_gains)
        errors = draws.loop_errors(beam)
        gains, signals_w = data_gains(draws.mean, draws.scatter, knowledge.bs_loop, errors, beam, link.bs_noise_w)
        scale, self.allowed = 1 / (demand.margin * link.code.gap), _allowed(demand.risk, self.count)
        self._uplink = gains, scale * demand.correction
        self._downlink = signals_w, scale, float(link.ms_noise_w), draws.ms_loop_gains

    def merits(self, beams: Complex, coherent: int) -> list[float]:
        """Each energy beam's expected downlink goodput, or minus its outage if that is above the limit."""
        code, merits = self.knowledge.link.code, []
        for harvests_w, budget in self._harvests(beams, coherent):
            if budget.share == 0:
                merits.append(-1.0)
                continue
            _, failed, time, sinrs = self._least(harvests_w, budget, code.needed(self.demand.target, budget.share))
            feasible = failed <= self.allowed
            merits.append(
                time * sampled_threshold(sinrs[1], code.max_sinr)[1] if feasible else -(failed + 1) / (self.count + 1)
            )
        return merits

    def plan(self, energy_beam: Complex, isotropic: bool) -> tuple[Plan, Outlook | None]:
        """The plan with the least α that meets the outage limit."""
        ((harvests_w, budget),) = self._harvests(energy_beam[None], int(not isotropic))
        code, (target, _, margin, _) = self.knowledge.link.code, self.demand
        if budget.share == 0:
            return Plan(data_beam=self.beam, uplink_rate=target, feasible=False, expected_uplink_outage=1.0), None

        def attempt(shannon_rate: float) -> tuple[tuple[float, int, float, Real], float, bool]:
            _, failed, time, _ = outcome = self._least(harvests_w, budget, shannon_rate)
            return outcome, code.carried([(time, code.gap * required_sinr(time, shannon_rate))]), failed <= self.allowed

        if code.block_error:
            (planned_w, failed, time, sinrs), enough = sized(Aim(target, code.needed(target, budget.share)), attempt)
        else:
            (planned_w, failed, time, sinrs), enough = self._least(harvests_w, budget, target), True
        plan = Plan(budget.alpha(planned_w), energy_beam, self.beam, planned_w, target, isotropic=isotropic)
        plan.feasible = enough and failed <= self.allowed
        useful = sinrs[1] if margin == 1 and code.ideal else np.minimum(sinrs[1] * margin, code.max_sinr)
        mean_rate = float(np.add.reduce(np.log1p(useful))) / (self.count * LN2)
        threshold = sampled_threshold(sinrs[1], code.max_sinr)[0]
        outlook = Outlook(time, SampledSinr(sinrs[0] * code.gap), threshold, mean_rate, margin)
        return outlook.complete(plan, self.knowledge), outlook

    def _harvests(self, beams: Complex, coherent: int) -> list[tuple[Real, Budget]]:
        powers = energy_powers(self.draws.mean, self.draws.scatter, beams, coherent)
        harvests_w = self.knowledge.link.rectifier.harvest(powers[0], powers[1])
        totals = np.add.reduce(harvests_w, axis=1).tolist()
        return [(harvests_w[i], Budget(self.knowledge, total / self.count)) for i, total in enumerate(totals)]

    def _least(self, harvests_w: Real, budget: Budget, shannon_rate: float) -> tuple[float, int, float, Real]:
        link, charge_j = self.knowledge.link, self.knowledge.battery_j
        store = False, 0.0, math.inf, 0.0
        if charge_j is not None and link.capacity_j is not None:
            store = True, charge_j / link.block_s, link.capacity_j / link.block_s, float(link.leakage_w)
        supply = Supply(budget.time, budget.share, budget.harvest_w, float(budget.circuit_w), budget.costs_w, *store)
        limits = float(shannon_rate), link.code.max_sinr, self.allowed
        return least_power(tuple(supply), harvests_w, self._uplink, self._downlink, *limits)
