"""What the policies share that know the channel only in distribution."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

from wplink._arrays import Complex
from wplink.errors import InputError
from wplink.optimize.common import Setting
from wplink.optimize.uncertain import FadingLink
from wplink.policies.base import Targeted
from wplink.policies.catalogue import PAPERS_ARRAY_ONLY
from wplink.policies.interface import Knowledge, Link, Plan
from wplink.policies.paper.designer import Designer
from wplink.policies.shared.energy_beam import EnergyBeam
from wplink.policies.shared.sizing import within_limit
from wplink.policies.uncertain.outlook import Outlook


@dataclass(kw_only=True, eq=False)
class Limited(Targeted):
    """The uplink may miss its target with the probability `max_outage`, by fading or by a short codeword's error.

    A short codeword aims at `coding.block_error`, or at half of the limit if that is less, and fading gets the rest.
    Under HARQ each round is planned like a first one. Its expected outage allows for what has been heard, but takes the
    channel's error to be new, and so is too low where that error lasts from block to block.

    Attributes:
        max_outage: The limit ρ.
    """

    plans_for_distribution: ClassVar[bool] = True  # so a wrapper has nothing to predict or to steer

    max_outage: float = 0.1

    def prepared(self, knowledge: Knowledge) -> Knowledge:
        """The knowledge, checked for the array and with codewords that aim at no more than half of the limit."""
        if knowledge.link.ms_antennas != 2 or knowledge.link.antennas < 2:
            raise InputError(f"{type(self).__name__} cannot work with this array: {PAPERS_ARRAY_ONLY}")
        return knowledge.changed(link=self.derived(knowledge.link, self._cautious))

    def _cautious(self, link: Link) -> Link:
        return replace(link, code=within_limit(link.code, self.max_outage))


class Uncertain(Designer):
    """Plans for an MS that sends at its mean harvested power. What it logs as expected is free of the margin."""

    def __init__(self, goal: Limited, fading: FadingLink, energy: EnergyBeam) -> None:
        super().__init__(goal)
        self.fading, self.energy, self.isotropic = fading, energy, energy.isotropic

    def aim(self, knowledge: Knowledge) -> tuple[Complex, float]:
        return self.energy.beam, self.energy.harvest_w

    def uplink_snr(self, knowledge: Knowledge, setting: Setting) -> float:
        return self.fading.mean_snr(setting) * self.fading.clear_gain

    def downlink_alone(self, knowledge: Knowledge, setting: Setting) -> tuple[Complex, float]:
        return self.fading.downlink_alone(setting)

    def revise(self, knowledge: Knowledge, plan: Plan, time: float, sinr: float) -> Plan:
        return self.outlook(knowledge, plan, time, sinr).complete(plan, knowledge)

    def outlook(self, knowledge: Knowledge, plan: Plan, time: float, sinr: float) -> Outlook:
        """The distributions of the plan's two SINRs."""
        link, beam, bs_loop = knowledge.link, plan.data_beam, None if self.half_duplex else knowledge.bs_loop
        uplink = self.fading.uplink_sinr(bs_loop, beam, link.bs_noise_w, plan.ms_power_w)
        return Outlook(time, uplink, *self.downlink(beam, sinr, self.goal.margin, link.code.max_sinr))

    @abstractmethod
    def downlink(self, beam: Complex, mean_sinr: float, margin: float, max_sinr: float) -> tuple[float, float]:
        """The SINR with the highest expected goodput, and the ergodic rate at a mean that is `margin` times higher."""
