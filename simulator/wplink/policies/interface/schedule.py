"""What a policy returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wplink.physics.units import from_db
from wplink.policies.interface import prediction
from wplink.policies.interface.knowledge import Knowledge, usable


@dataclass(slots=True)
class Phase:
    """A stretch of a block in which both ends do one thing. Beams carry their power: the squared norm is in watts."""

    share: float
    """Of the whole block."""
    beam: Any = None
    """N_t weights, or N where the BS does not receive. None is silence."""
    downlink: bool = False
    """The beam carries data to `mobile`. Otherwise it is an energy beam."""
    ms_power_w: float = 0.0
    """Above 0, `mobile` sends at this, or at what it can afford."""
    harvest: Any = None
    """For each of its antennas, the share of the input that goes to the rectifier. None: all of it if the mobile
    neither sends nor receives, and otherwise nothing. The other mobiles harvest all that reaches them."""
    isotropic: bool = False
    """Each antenna sends an independent energy signal, with the power of its weight."""
    mobile: int = 0
    """The mobile that the phase is for."""
    spend: float | None = None
    """The mobile uses up this share of the energy that it holds, at whatever power that takes. `ms_power_w` is
    then the power that the policy expects."""
    ms_combining: bool = False
    """The mobile sends, or receives, on both antennas."""
    bs_combining: bool = False
    """The BS receives on all N antennas, and so must be silent."""

    def harvest_j(self, knowledge: Knowledge) -> float:
        """What the estimate says that the mobile will harvest in this phase."""
        return prediction.harvest_w(self, usable(knowledge)) * self.share * knowledge.link.block_s


@dataclass(slots=True)
class Schedule:
    """What both ends do after training. With several mobiles, a field other than `phases` and `log` may be a list
    with an entry for each; a single value is for each mobile that has a phase in that direction."""

    phases: Sequence[Phase]
    """In order. Time left over is idle."""
    uplink_rate: Any = 0.0
    """The scheduled uplink rate, averaged over the whole block. One codeword spans all of the uplink's phases."""
    downlink_rate: Any = 0.0
    """The scheduled downlink rate, likewise."""
    log: Mapping[str, float] | None = None
    """The policy's own numbers: `{"margin_db": 3}` becomes the result variable `policy_margin_db`."""
    feasible: Any = True
    """For the log: whether the uplink target was in reach."""
    expected_downlink_rate: Any = None
    """For the log. None means `downlink_rate`."""
    expected_uplink_outage: Any = 0.0
    """For the log."""

    @classmethod
    def predicted(cls, knowledge: Knowledge, phases: Sequence[Phase], margin_db: float = 0.0) -> Schedule:
        """Those phases at the highest rates that the estimate and the code allow, at each one's `ms_power_w`."""
        margin = from_db(margin_db)
        if not knowledge.group:
            uplink, downlink, outage = prediction.rates(phases, usable(knowledge), margin)
            return cls(phases, uplink, downlink, None, True, None, outage)
        each = [
            prediction.rates([phase for phase in phases if phase.mobile == own.mobile], usable(own), margin)
            for own in knowledge.mobiles
        ]
        uplinks, downlinks, outages = zip(*each, strict=True)
        return cls(phases, uplinks, downlinks, expected_uplink_outage=outages)


@dataclass(slots=True)
class Plan:
    """Shorthand for the paper's block: a harvest phase, then data for the rest. `schedule(knowledge)` spells it out."""

    alpha: float = 0.0
    """The share of the block spent harvesting."""
    energy_beam: Any = None
    """N weights, or None for silence."""
    data_beam: Any = None
    """N_t weights, or None for silence. N weights use the whole array, which full duplex cannot."""
    ms_power_w: float = 0.0
    """With a battery, the MS sends at this or at what it can afford. With none, any value above 0 makes it spend
    the block's harvest."""
    uplink_rate: float = 0.0
    """The scheduled uplink rate, averaged over the whole block."""
    downlink_rate: float = 0.0
    """The scheduled downlink rate, likewise."""
    feasible: bool = True
    """For the log: whether the uplink target was in reach."""
    expected_downlink_rate: float | None = None
    """For the log. None means `downlink_rate`."""
    expected_uplink_outage: float = 0.0
    """For the log."""
    isotropic: bool = False
    """Each antenna sends an independent energy signal, with the power of its weight."""
    half_duplex: bool = False
    """Each end sends for half of the data phase, so there is no loop interference."""
    ms_combining: bool = False
    """The MS uses both antennas in both directions. It needs a data beam of N weights."""
    spend_all: bool = True
    """If false, a half-duplex MS with no battery sends at the full-duplex power, and so uses half its harvest."""
    log: Mapping[str, float] | None = field(default=None, kw_only=True)
    """As in `Schedule`."""

    def schedule(self, knowledge: Knowledge) -> Schedule:
        """The same block as phases."""
        rates = self.uplink_rate, self.downlink_rate
        expected = self.expected_downlink_rate, self.expected_uplink_outage
        return Schedule(phases_of(self, knowledge), *rates, self.log, self.feasible, *expected)


def phases_of(plan: Plan, knowledge: Knowledge) -> list[Phase]:
    """Here a plan's flags end."""
    link, mobile, power_w, combining = knowledge.link, knowledge.mobile, plan.ms_power_w, plan.ms_combining
    time = 1.0 - knowledge.training_fraction - plan.alpha
    energy = np.zeros(link.antennas, np.complex128) if plan.energy_beam is None else plan.energy_beam
    data = np.zeros(link.tx_antennas, np.complex128) if plan.data_beam is None else plan.data_beam
    spend = 1.0 if link.capacity_j is None and power_w else None
    harvest = Phase(plan.alpha, energy, False, 0.0, None, plan.isotropic, mobile)
    if not plan.half_duplex:
        return [harvest, Phase(time, data, True, power_w, None, False, mobile, spend, combining)]
    spend = 0.0 if not power_w else spend if spend is None or plan.spend_all else 0.5
    uplink = Phase(time / 2, None, False, power_w, None, False, mobile, spend, combining, len(data) == link.antennas)
    return [harvest, uplink, Phase(time / 2, data, True, mobile=mobile, ms_combining=combining)]
