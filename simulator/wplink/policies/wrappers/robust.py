"""Prediction and link adaptation for any policy."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from wplink._arrays import Complex
from wplink.errors import InputError
from wplink.physics.decoding import Pieces
from wplink.physics.outcome import Outcome
from wplink.physics.rate_selection import Selection, mean_outage, rate_for_goodput, rate_within
from wplink.physics.sinr import OUTAGE_SLACK
from wplink.physics.units import from_db
from wplink.policies.base import BuiltIn, Targeted
from wplink.policies.catalogue import LEAST_SAMPLED_OUTAGE
from wplink.policies.interface import Knowledge, Link, Plan, Schedule
from wplink.policies.interface.knowledge import usable
from wplink.policies.interface.schedule import selects_antennas
from wplink.policies.shared.predictor import learns
from wplink.policies.shared.sizing import fading_risk, within_limit
from wplink.policies.wrappers.base import logged, regrouped
from wplink.policies.wrappers.feedback import Feedback
from wplink.policies.wrappers.margins import margins_for
from wplink.policies.wrappers.predicted import Predicted
from wplink.policies.wrappers.sampling import Sampler, representative
from wplink.policies.wrappers.schedules import enforce_margins, outcome_of, put_together, taken_apart, understated


class _Mobile(NamedTuple):
    """One mobile's block, between the margins and the rates."""

    known: Knowledge  # as the BS has it
    shown: Knowledge  # to the policy
    sampler: Sampler
    draws: Complex | None  # of H, or None if nothing is uncertain
    feedback: Feedback
    log: dict[str, float]


@dataclass(kw_only=True, eq=False)
class Robust(Predicted):
    """Keeps the uplink's outage within a limit under old or noisy CSI, and seeks the highest downlink goodput.

    The policy is called once in each block, and its phases are kept as they are.

    1. **Predict.** As in `Predicted`, the past estimates give a Gaussian belief, from which max(100, 10/ρ) channels are
       drawn. The policy's `knowledge.channel` is the mean, raised to the power that a beam can expect and turned toward
       the error's strongest direction. `knowledge.belief` has the mean itself.
    2. **Margins.** `knowledge.uplink_margin` is the uplink's gain over its ρ-quantile, times the harvest's where the MS
       lives on that. `knowledge.downlink_margin` leads to the highest expected goodput. If the policy ignores them, its
       rates are lowered afterwards.
    3. **Rates.** The phases are evaluated on the draws, with old loops drawn too. The downlink gets the rate with the
       highest expected goodput. The uplink keeps its rate if the policy has a target, and else gets the ρ-quantile of
       what the phases carry. A rate that empties a queue, and that of a HARQ retransmission, stay as they are.
    4. **Feedback.** Acknowledgements correct the belief, so that the limit holds in the long run on any channel.

    A user's policy has a target if it has the attribute or the key `uplink_rate`. The limit is about the blocks whose
    target is feasible. The log has `policy_margin_db` for the uplink, `policy_downlink_margin_db` and
    `policy_prediction_error_db`. Where one schedule serves several mobiles, these are means over them.

    Attributes:
        max_outage: The limit ρ, at least 1e-4. A short codeword's own errors count toward it.
        margin_db: The correction that the feedback starts from, in both directions.

    >>> import wplink
    >>> old_csi = {"channel": {"fading": "jakes", "doppler_hz": 80}, "csi": {"delay_blocks": 2, "pilot_fraction": 0.02}}
    >>> policy = Robust(wplink.policies.Flexible(uplink_rate=1), max_outage=0.1)
    >>> round(float(wplink.run({**old_csi, "run": {"blocks": 1000}}, policy=policy).uplink_outage.mean()), 1)
    0.1
    """

    max_outage: float = 0.1
    margin_db: float = 0.0

    plans_for_distribution = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if steering := self.inside("adapt_margin"):
            raise InputError(f"Robust and the adaptive margin of {steering} would both steer the margin; keep one")
        if self.max_outage < LEAST_SAMPLED_OUTAGE:
            raise InputError(f"max_outage = {self.max_outage:g}: Robust needs at least {LEAST_SAMPLED_OUTAGE:g}")

    def __call__(self, knowledge: Knowledge) -> Plan | Schedule:
        """Plan one block: predict, set the margins, let the policy allocate the phases, and select the rates."""
        mobiles = [self._with_margins(own) for own in knowledge.mobiles]
        parts = taken_apart(self.policy(regrouped(knowledge, [mobile.shown for mobile in mobiles])), knowledge)
        for part, mobile in zip(parts, mobiles, strict=True):
            if not self.obeys_margins:
                enforce_margins(part, mobile.shown)
            if mobile.draws is None or not (part.uplink_rate or part.downlink_rate):
                continue
            channels = mobile.sampler.with_loops(mobile.draws, mobile.known, selects_antennas(part.phases))
            outcome = outcome_of(part, mobile.known, channels)
            if part.uplink_rate:
                _select_uplink(part, mobile, outcome, self._has_target)
            if part.downlink_rate and outcome.downlink:
                _select_downlink(part, mobile, outcome)
        return logged(put_together(parts), [mobile.log for mobile in mobiles])

    def _with_margins(self, known: Knowledge) -> _Mobile:
        offsets = self.memory(known).setdefault("feedback", {})
        feedback = Feedback(offsets, self.max_outage, self.margin_db, learns(known.link, self.learn))
        feedback.hear(known)
        sampler, belief = self.derived(known.link, self._sampler, known.mobile), self.belief(known)
        link, correlation = sampler.link, known.link.loop_correlation
        log = {"margin_db": 0.0, "downlink_margin_db": 0.0, "prediction_error_db": belief.prediction.error_db}
        if known.csi_age == 0 and link.estimation_noise == 0 and correlation == 1:
            return _Mobile(known, known.changed(link=link, belief=belief), sampler, None, feedback, log)

        draws = sampler.channels(belief.prediction, known.block)
        expected_loop_gain = correlation**2 * known.ms_loop_gain + (1 - correlation**2) * link.mean_ms_loop_gain
        channel = representative(belief.mean, belief.covariance, draws[0])
        shown = usable(known.changed(link=link, belief=belief, channel=channel, ms_loop_gain=expected_loop_gain))
        margins = margins_for(shown, draws, sampler.risk, offsets["spending_j"])
        log["margin_db"] = feedback.uplink_margin_db(10 * math.log10(margins.uplink))
        log["downlink_margin_db"] = 10 * math.log10(margins.downlink) + offsets["downlink_error_db"]
        shown.uplink_margin *= from_db(log["margin_db"])
        shown.downlink_margin *= from_db(log["downlink_margin_db"])
        return _Mobile(known, shown, sampler, draws, feedback, log)

    def _sampler(self, link: Link) -> Sampler:
        link = replace(link, code=within_limit(link.code, self.max_outage))
        return Sampler(link, fading_risk(link.code, self.max_outage))

    @property
    def _has_target(self) -> bool:
        """Whether the policy fixes the uplink's rate in each block, so that only its margin can keep the limit."""
        policy = self.layers[-1]
        if isinstance(policy, BuiltIn):
            return isinstance(policy, Targeted) and getattr(policy, "uplink_weight", None) is None
        return hasattr(policy, "uplink_rate") or "uplink_rate" in getattr(policy, "keywords", ())


def _select_uplink(part: Schedule, mobile: _Mobile, outcome: Outcome, has_target: bool) -> None:
    known, feedback, link = mobile.known, mobile.feedback, mobile.sampler.link
    heard = understated(outcome.uplink, from_db(feedback.state["uplink_error_db"]))
    if has_target or known.uplink_codeword or not heard:
        outage = mean_outage(link.code, heard, part.uplink_rate, known.uplink_codeword)
    else:
        best = rate_within(link.code, heard, feedback.corrected_risk(mobile.sampler.risk))
        queued = _queued(link, known.uplink_queued_bits, link.uplink_packet_bits)
        part.uplink_rate, outage = _for_queue(best, part.uplink_rate, queued, link, heard)
    part.expected_uplink_outage = outage
    drawn_w = sum(share * (power_w + link.circuit_power_w) for share, power_w in outcome.planned_ms_powers)
    feedback.expect_uplink(outage, bool(part.feasible) or not has_target, drawn_w * link.block_s)


def _select_downlink(part: Schedule, mobile: _Mobile, outcome: Outcome) -> None:
    known, feedback, link = mobile.known, mobile.feedback, mobile.sampler.link
    heard = understated(outcome.downlink, from_db(feedback.state["downlink_error_db"]))
    if known.downlink_codeword:
        outage = mean_outage(link.code, heard, part.downlink_rate, known.downlink_codeword)
    else:
        best = rate_for_goodput(link.code, heard)
        queued = _queued(link, known.downlink_queued_bits, link.downlink_packet_bits)
        part.downlink_rate, outage = _for_queue(best, part.downlink_rate, queued, link, heard)
    part.expected_downlink_rate = float(link.code.capacity(outcome.downlink).sum()) / mobile.sampler.count
    feedback.expect_downlink(outage)


def _queued(link: Link, queued_bits: float | None, packet_bits: int) -> float:
    """The rate that empties a queue, or that carries one packet if none waits yet. It is endless without traffic."""
    return math.inf if queued_bits is None else (queued_bits or packet_bits) / link.code.uses


def _for_queue(best: Selection, planned: float, queued: float, link: Link, heard: Pieces) -> Selection:
    """The `best` rate, unless the queue says otherwise.

    A higher rate than the queue needs gains nothing. And if the policy has sized its phases to empty the queue, a
    slightly lower rate would leave the end of a packet behind in every block.
    """
    rate = min(max(best.rate, queued), planned) if planned >= queued * OUTAGE_SLACK else min(best.rate, queued)
    return best if rate == best.rate else Selection(rate, mean_outage(link.code, heard, rate))
