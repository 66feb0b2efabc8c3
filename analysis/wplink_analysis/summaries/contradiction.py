"""Whether the measured uplink outage contradicts the plans, and the likely cause."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from wplink_analysis._numbers import percent
from wplink_analysis.reading import scenario
from wplink_analysis.reading.grid import Grid
from wplink_analysis.reading.points import Chunk, Point
from wplink_analysis.statistics.measuring import Measured
from wplink_analysis.statistics.metrics import Metric
from wplink_analysis.statistics.questions import can_give, metric_of
from wplink_analysis.statistics.series import Condition

OPENING = "The uplink outage contradicts"

_CONFIDENCE = 0.999  # A sweep has many points, of which some would contradict a 95% interval by chance.
_FACTOR = 1.1  # A long run resolves smaller differences too, but they matter to nobody.
_GROSS_FACTOR = 2  # So large an excess is told on weaker evidence.
_LEAST_OUTAGES = 5  # Fewer are no pattern, even if the plans ruled them out.
# The policies with fixed phases, each with the setting that gives a margin something to move.
_LOOSENED_BY = {
    "harvest-then-transmit": "policy.uplink_fraction = 1 in place of policy.uplink_rate, so that the rate adapts",
    "fixed": 'policy.name = "optimal", so that α adapts',
}


def _in_second_half(chunk: Chunk) -> NDArray[np.bool_]:
    return np.asarray(np.r_[chunk.blocks] >= (chunk.point.start + chunk.lengths[:, None]) / 2)


_BLOCKS: dict[str, Condition] = {
    "feasible": lambda chunk: chunk["feasible"] == 1,
    "late": lambda chunk: (chunk["feasible"] == 1) & _in_second_half(chunk),
    "infeasible": lambda chunk: chunk["feasible"] == 0,
}


def evidence(grid: Grid) -> dict[str, Metric]:
    """What must be measured. A plan need not count on what HARQ has stored, so only first rounds are compared."""
    if not all(can_give(grid, name) for name in ("uplink_outage", "expected_uplink_outage", "feasible")):
        return {}
    found = {"csi_age": metric_of(grid, "csi_age")} if can_give(grid, "csi_age") else {}
    for name in ("uplink_outage", "expected_uplink_outage"):
        metric = metric_of(grid, name)
        measure = metric.measure
        if grid.has("uplink_round"):
            measure = measure.only(lambda chunk: ~(chunk["uplink_round"] > 1))
        found |= {f"{name} {kind}": metric.measuring(measure.only(keep)) for kind, keep in _BLOCKS.items()}
    return found


class Case:
    """One link's plans against what happened."""

    def __init__(self, measured: Measured, link: Point) -> None:
        self._measured, self._link = measured, link
        self._policy = str(link.setting("policy.name"))
        self._is_statistical = self._policy.startswith("statistical")
        self._is_users = ":" in self._policy
        self._is_robust = bool(link.setting("policy.robust"))
        self._has_belief = self._is_robust or self._policy == "age-aware"
        self._predicts = self._has_belief or bool(link.setting("policy.predict"))
        keeps_own_limit = self._is_statistical or self._policy == "age-aware"
        self._adapts = (self._is_robust or bool(link.setting("policy.adapt_margin"))) and not keeps_own_limit
        has_fixed_rate = link.setting("policy.uplink_fraction") is None
        self._loosening = _LOOSENED_BY.get(self._policy, "") if has_fixed_rate else ""

    def notes(self) -> list[str]:
        """The contradiction with its likely causes, or nothing."""
        if "uplink_outage feasible" not in self._measured.metrics:
            return []
        if self._adapts:
            return self._of_outage_limit() or self._of_idle_margin()
        return self._of_blocks("feasible") or self._of_blocks("infeasible")

    def _of_blocks(self, kind: str) -> list[str]:
        found = self._measured.interval(f"uplink_outage {kind}", _CONFIDENCE, self._link)
        expected = self._mean(f"expected_uplink_outage {kind}")
        blocks = f"{kind} {'first rounds' if self._link.setting('coding.harq') else 'blocks'}"
        facts = f"{OPENING} the plan: {percent(found.estimate)} in {blocks}, where it expected {percent(expected)}."
        if (chance := self._excess(f"uplink_outage {kind}", expected)) is not None:
            warm_up = self._warm_up(found.estimate, self._mean("expected_uplink_outage late")) * (kind == "feasible")
            return [facts + _likely([*warm_up, *self._harms(kind, expected), *self._mismatches(True)]) + chance]
        if kind == "feasible" and expected > max(found.high, _FACTOR * found.estimate):
            margin = ["the margin (policy.margin_db)"] * bool(self._link.setting("policy.margin_db"))
            return [f"{facts} It errs on the safe side." + _likely([*margin, *self._mismatches(False)])]
        return []

    def _excess(self, name: str, expected: float) -> str | None:
        """None if the outage is no higher than expected, or else what must be said about chance.

        A few outages are enough if the plans ruled them out. A gross excess is told even if the run is too uneven for
        a tight interval, as it is while a policy fails.
        """
        if (tally := self._measured.tally(name, self._link)).sums.sum() < _LEAST_OUTAGES:
            return None
        strict, usual = (self._measured.interval(name, level, self._link) for level in (_CONFIDENCE, 0.95))
        if strict.estimate > _FACTOR * expected and (strict.low > expected or not expected):
            return ""
        if not usual.estimate > max(_GROSS_FACTOR * expected, expected + 5 * math.sqrt(expected / tally.count)):
            return None
        return "" if usual.low > expected else None if usual.reliable else " The run is too short to rule out chance."

    def _of_outage_limit(self) -> list[str]:
        """Under `robust` and `adapt_margin`, feedback moves the margin, and the promise is `max_outage`."""
        limit = self._limit
        if (chance := self._excess("uplink_outage_feasible", limit)) is None:
            return []
        outage = self._mean("uplink_outage_feasible")
        whose = "robust policy's" if self._is_robust else "adaptive margin's"
        facts = f"{OPENING} the {whose} limit of {percent(limit)}: it is {percent(outage)}"
        causes = self._warm_up(outage, limit)
        if self._loosening:
            causes.append(f"the fixed phases and rate, which no margin moves. Set {self._loosening}")
        if not causes and self.flaws and self._mean("feasible") < 0.9:
            name = next((name for name in self._measured.metrics if name.startswith("policy_margin_db")), "")
            shown = "" if math.isnan(margin := self._mean(name)) else f" ({name} averages {margin:.3g} dB)"
            remedy = "raise policy.max_outage" if self._is_robust else "set policy.robust = true, which predicts too"
            causes = [
                f"{' and '.join(self.flaws)}, for the harvest as for the data: no margin both keeps the uplink target "
                f"within reach and holds the limit{shown}. Lower the target, or {remedy}"
            ]
        causes = causes or [*self._harms("feasible", limit), *self._mismatches(True)]
        return [f"{facts} in feasible blocks.{_likely(causes)}{chance}"]

    def _of_idle_margin(self) -> list[str]:
        """With fixed phases and a fixed rate, the feasible blocks keep the limit while the link is no better."""
        if not (self._loosening and (outage := self._mean("uplink_outage")) > self._limit):
            return []
        return [
            f"The uplink outage is {percent(outage)}, as policy.max_outage is about feasible blocks: with fixed phases "
            f"and a fixed rate, a margin only marks blocks infeasible. Set {self._loosening}."
        ]

    @property
    def _limit(self) -> float:
        return float(self._link.setting("policy.max_outage") or 0.1)

    @property
    def flaws(self) -> list[str]:
        """What is wrong with the estimates from which this policy plans."""
        link, found = self._link, []
        if self._mean("csi_age") > 0 and scenario.doppler_hz(link.settings) != 0:
            found.append("old CSI")
        if link.setting("csi.pilot_fraction"):
            found.append("noisy pilots")
        return [] if self._is_statistical else found

    def _harms(self, kind: str, expected: float) -> Iterator[str]:
        link, tally = self._link, self._measured.tally(f"uplink_outage {kind}", self._link)
        starved = self._measured.tally("energy_outage", link).sums.sum() >= tally.count * (tally.mean - expected) / 2
        if starved and link.logs("battery_energy"):
            yield "an empty battery: the MS could not afford the planned power"
        elif starved and not self.flaws:
            yield "the lack of a battery: the MS had less than the plan counted on"
        if self.flaws and not self._has_belief:
            trusted = "prediction" if self._predicts else "estimate"
            if link.setting("channel.fading") == "iid" and "old CSI" in self.flaws:
                yield 'old CSI, which says nothing of the present channel under channel.fading = "iid"'
            else:
                also = self._loosening and f", and {self._loosening}"
                yield (
                    f"{' and '.join(self.flaws)}: the plan trusts its {trusted}, for the harvest as for the data. Set "
                    f"policy.robust = true{also}. That keeps the outage of feasible blocks within policy.max_outage"
                )
        if (
            link.setting("csi.loop_delay_blocks")
            and link.setting("channel.loop_doppler_hz") != 0
            and not self._is_robust
        ):
            yield "old knowledge of the loop channels (csi.loop_delay_blocks)"
        if not expected and link.setting("coding.model") == "finite-blocklength":
            yield "the errors of short codewords, which the plan leaves out"
        if not expected and self._is_users:
            yield "a policy that does not set expected_uplink_outage"

    def _mismatches(self, is_higher: bool) -> Iterator[str]:
        """The ways in which the channel differs from the model of a policy that has one."""
        link, is_trace = self._link, self._link.setting("channel.fading") == "trace"
        if self._is_statistical and (is_trace or link.setting("channel.rician_k_db") is not None):
            yield f"{'a trace' if is_trace else 'a Rician channel'}, where the policy assumes Rayleigh fading"
        if (self._is_statistical or self._has_belief) and link.setting("channel.nakagami_m") not in (None, 1):
            yield "Nakagami fading, where the policy assumes a Gaussian channel"
        if not self._has_belief:
            return
        factor = link.setting("policy.doppler_factor")
        learns = is_trace if link.setting("policy.learn") is None else link.setting("policy.learn")
        if learns:
            yield f"a {'trace' if is_trace else 'channel'} that the policy has not learnt well enough in this time"
        elif is_trace:
            yield "a trace that does not follow the policy's model (policy.learn = true needs none)"
        elif factor is not None and factor != 1 and (factor < 1) == is_higher:
            way = "low" if is_higher else "high"
            yield f"too {way} an assumed Doppler (policy.doppler_factor; policy.learn = true needs none)"

    def _warm_up(self, overall: float, expected: float) -> list[str]:
        """The warm-up as a cause, if something has a state that must settle and the second half has no excess."""
        link = self._link
        charges = link.logs("battery_energy") and self._mean("energy_outage") > 0
        has_state = self._adapts or charges or self._is_users or self._policy == "age-aware"
        late = self._measured.interval("uplink_outage late", 0.95, link)
        gone = late.low <= expected and late.estimate - expected < (overall - expected) / 4
        enough = self._measured.tally("uplink_outage feasible", link).sums.sum() >= 8
        cause = "the warm-up: the second half agrees, so leave out the first blocks with run.warmup_blocks"
        return [cause] if has_state and gone and enough else []

    def _mean(self, name: str) -> float:
        metric = self._measured.metrics.get(name)
        return self._measured.tally(name, self._link if metric and metric.by_mobile else None).mean


def _likely(causes: list[str]) -> str:
    if not causes:
        return " No setting explains it."
    return f" The likely cause is {causes[0]}." + "".join(f" Another is {cause}." for cause in causes[1:])
