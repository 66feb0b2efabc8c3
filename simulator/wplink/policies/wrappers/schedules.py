"""A wrapped policy's schedule, taken apart into one for each mobile and put together again."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from wplink.physics.decoding import Pieces
from wplink.physics.evaluator import Channels, sends
from wplink.physics.outcome import Outcome, carry_out
from wplink.physics.sinr import OUTAGE_SLACK
from wplink.policies.interface import Knowledge, Plan, Schedule
from wplink.policies.interface.schedule import selects_antennas

_FOR_EACH = ("uplink_rate", "downlink_rate", "feasible", "expected_downlink_rate", "expected_uplink_outage")


def taken_apart(plan: Plan | Schedule, knowledge: Knowledge) -> list[Schedule]:
    """For each of `knowledge.mobiles`, a new schedule with all the phases, and with that mobile's own numbers."""
    if not isinstance(plan, Plan | Schedule):
        raise TypeError(f"the wrapped policy returned {type(plan).__name__}; it must return a Schedule or a Plan")
    schedule = plan.schedule(knowledge) if isinstance(plan, Plan) else plan
    parts = []
    for own in knowledge.mobiles:
        numbers = {name: _entry(name, getattr(schedule, name), own) for name in _FOR_EACH}
        part = Schedule(schedule.phases, log=schedule.log, **numbers)
        if knowledge.group:  # a single rate is only for the mobiles that have a phase in that direction
            phases = [phase for phase in schedule.phases if phase.mobile == own.mobile]
            if not np.ndim(schedule.uplink_rate) and not any(sends(phase) for phase in phases):
                part.uplink_rate = part.expected_uplink_outage = 0.0
            if not np.ndim(schedule.downlink_rate) and not any(phase.downlink for phase in phases):
                part.downlink_rate, part.expected_downlink_rate = 0.0, None
        parts.append(part)
    return parts


def _entry(name: str, value: Any, own: Knowledge) -> Any:
    if not isinstance(value, list | tuple | np.ndarray) or not np.ndim(value):
        return value
    if len(value) != 1 and len(value) <= own.mobile:
        raise ValueError(f"{name} has {len(value)} entries; it must have one for each mobile")
    return value[own.mobile if len(value) > 1 else 0]


def put_together(parts: Sequence[Schedule]) -> Schedule:
    """The inverse of `taken_apart`."""
    if len(parts) == 1:
        return parts[0]
    for part in parts:
        if part.expected_downlink_rate is None:
            part.expected_downlink_rate = part.downlink_rate
    numbers = {name: [getattr(part, name) for part in parts] for name in _FOR_EACH}
    return Schedule(parts[0].phases, log=parts[0].log, **numbers)


def outcome_of(part: Schedule, knowledge: Knowledge, channels: Channels) -> Outcome:
    """The SINRs that the phases give one mobile on those channels, with the power that it could really afford."""
    link, phases, held_j = knowledge.link, part.phases, knowledge.battery_j
    if held_j is not None and all(phase.spend is None for phase in phases):
        drawn_w = link.leakage_w + sum(phase.share * (phase.ms_power_w + link.circuit_power_w) for phase in phases)
        if held_j >= drawn_w * link.block_s:  # the battery pays for all, so the harvest need not be evaluated
            phases = [phase for phase in phases if phase.downlink or phase.ms_power_w]
    return carry_out(phases, channels, link, held_j, None if link.shared else knowledge.mobile)


def understated(heard: Pieces, margin: float) -> Pieces:
    """The pieces with their SINRs divided by a linear margin."""
    return heard if margin == 1 else [(share, sinr / margin) for share, sinr in heard]


def enforce_margins(part: Schedule, knowledge: Knowledge) -> None:
    """Lower the rates of a policy that has ignored the margins, to what the known channel carries with them.

    A target that the policy has declared infeasible stays scheduled, and so does a codeword that HARQ sends again.
    """
    code = knowledge.link.code
    outcome = outcome_of(part, knowledge, knowledge.channels(selects_antennas(part.phases)))
    uplink_rate = code.carried(understated(outcome.uplink, knowledge.uplink_margin))
    if part.feasible and knowledge.uplink_codeword is None and uplink_rate < part.uplink_rate * OUTAGE_SLACK:
        part.uplink_rate = uplink_rate
    downlink_rate = code.carried(understated(outcome.downlink, knowledge.downlink_margin))
    if knowledge.downlink_codeword is None and downlink_rate < part.downlink_rate * OUTAGE_SLACK:
        part.downlink_rate = downlink_rate
