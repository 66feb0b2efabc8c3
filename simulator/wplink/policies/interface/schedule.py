"""What a policy returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wplink.physics.elementwise import anywhere, maximum, where
from wplink.physics.evaluator import evaluate
from wplink.physics.outcome import Exchange
from wplink.physics.rate_selection import select_rate
from wplink.physics.sinr import OUTAGE_SLACK
from wplink.physics.units import from_db
from wplink.policies.interface.knowledge import Knowledge


@dataclass(slots=True)
class Phase:
    """A stretch of a block in which both ends do one thing. The BS's beam carries its power: ‖beam‖² is in watts.

    When a stack of K blocks is planned at once, numbers may have K entries, and the beams and `harvest` K rows.
    """

    share: float
    """The phase's share of the whole block."""
    beam: Any = None
    """The BS's weights: N_t, or N where it does not receive, or one for each antenna of `transmit`. None is silence."""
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
    """The mobile sends, or receives, on all M antennas, with the best weights for the true channel."""
    bs_combining: bool = False
    """The BS receives on all N antennas, and so must be silent."""
    ms_beam: Any = None
    """The mobile's M_t weights, of unit norm. None: it sends from the first of its transmit antennas."""
    transmit: Any = None
    """The numbers of the BS antennas that the beam's weights are for. The others receive. None: the first ones."""

    def harvest_j(self, knowledge: Knowledge) -> float:
        """The joules that the mobile will harvest in this phase, if the estimate is right."""
        link, channels = knowledge.link, knowledge.channels(whole_loop=self.transmit is not None)
        served = link.shared or self.mobile == knowledge.mobile
        joules: float = evaluate(self, channels, link, served).harvest_w * self.share * link.block_s
        return joules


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
    def predicted(
        cls, knowledge: Knowledge, phases: Sequence[Phase], margin_db: float = 0.0, *, uplink_rate: Any = None
    ) -> Schedule:
        """Those phases at the highest rates that the estimate and the code allow, at each one's `ms_power_w`.

        Both SINRs are taken `margin_db` lower, and lower again by the margins that a wrapper has put in the knowledge.
        Give `uplink_rate` to fix that rate instead; `feasible` then says whether the estimate allows it.
        """
        margin = from_db(margin_db)
        if not knowledge.group:
            return cls(phases, **_predicted_rates(phases, knowledge, margin, uplink_rate))
        each = [
            _predicted_rates([phase for phase in phases if phase.mobile == own.mobile], own, margin, uplink_rate)
            for own in knowledge.mobiles
        ]
        fields: dict[str, Any] = {name: tuple(own[name] for own in each) for name in each[0]}
        return cls(phases, **fields)


def selects_antennas(phases: Sequence[Phase]) -> bool:
    """Whether a phase chooses the BS's transmit antennas, so that evaluating it takes the whole loop."""
    return any(phase.transmit is not None for phase in phases)


def _predicted_rates(phases: Sequence[Phase], knowledge: Knowledge, margin: float, fixed: Any) -> dict[str, Any]:
    """One mobile's fields of the schedule, if the estimate is right. `fixed` is the uplink's rate, or None."""
    link, channels, exchange = knowledge.link, knowledge.channels(selects_antennas(phases)), Exchange()
    for phase in phases:
        if phase.downlink or anywhere(phase.ms_power_w):
            exchange.add(phase, evaluate(phase, channels, link), phase.ms_power_w)
    uplink = [(share, sinr / (margin * knowledge.uplink_margin)) for share, sinr in exchange.uplink]
    downlink = [(share, sinr / (margin * knowledge.downlink_margin)) for share, sinr in exchange.downlink]
    code, pending = link.code, knowledge.uplink_codeword
    fields = {"uplink_rate": (rate := code.carried(uplink)), "downlink_rate": code.carried(downlink)}
    if fixed is not None:
        fixed = fixed if phases else 0.0
        fields["uplink_rate"], fields["feasible"], rate = fixed, rate >= fixed * OUTAGE_SLACK, fixed
    as_aimed = pending is None and fixed is None
    outage = code.block_error if as_aimed else select_rate(code, uplink, pending, rate).outage
    return fields | {"expected_uplink_outage": where(rate > 0, outage, 0.0)}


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
    """The MS uses all its antennas in both directions. It needs a data beam of N weights."""
    spend_all: bool = True
    """If false, a half-duplex MS with no battery sends at the full-duplex power, and so uses half its harvest."""
    log: Mapping[str, float] | None = field(default=None, kw_only=True)
    """As in `Schedule`."""
    ms_beam: Any = field(default=None, kw_only=True)
    """As in `Phase`."""

    def schedule(self, knowledge: Knowledge) -> Schedule:
        """The same block as a `Schedule`."""
        return Schedule(
            phases_of(self, knowledge),
            self.uplink_rate,
            self.downlink_rate,
            log=self.log,
            feasible=self.feasible,
            expected_downlink_rate=self.expected_downlink_rate,
            expected_uplink_outage=self.expected_uplink_outage,
        )


def phases_of(plan: Plan, knowledge: Knowledge) -> list[Phase]:
    """Convert a `Plan` into the phases that it stands for."""
    link, mobile, power_w = knowledge.link, knowledge.mobile, plan.ms_power_w
    data_time = maximum(1.0 - knowledge.training_fraction - plan.alpha, 0.0)
    energy_beam = np.zeros(link.antennas, np.complex128) if plan.energy_beam is None else plan.energy_beam
    data_beam = np.zeros(link.tx_antennas, np.complex128) if plan.data_beam is None else plan.data_beam
    harvest = Phase(plan.alpha, energy_beam, isotropic=plan.isotropic, mobile=mobile)
    data = Phase(data_time, data_beam, downlink=True, mobile=mobile, ms_combining=plan.ms_combining)
    if not plan.half_duplex:
        data.ms_power_w, data.ms_beam = power_w, plan.ms_beam
        if link.capacity_j is None and anywhere(power_w):
            data.spend = 1.0 * (power_w > 0)
        return [harvest, data]
    data.share = data_time / 2
    uplink = Phase(data.share, ms_power_w=power_w, mobile=mobile, ms_combining=plan.ms_combining, ms_beam=plan.ms_beam)
    uplink.bs_combining = np.shape(data_beam)[-1:] == (link.antennas,)
    if link.capacity_j is None or not anywhere(power_w):  # a silent MS spends nothing, but the half is still its own
        uplink.spend = (1.0 if plan.spend_all else 0.5) * (power_w > 0)
    return [harvest, uplink, data]
