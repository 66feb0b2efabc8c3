"""The one check of what a policy returned. A `Plan` first becomes the phases that it stands for."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from wplink.physics.elementwise import Values, anywhere
from wplink.physics.evaluator import sends
from wplink.policies.interface import Knowledge, Phase, Plan, Schedule
from wplink.policies.interface.schedule import phases_of
from wplink.protocol.phase_check import checked_phase
from wplink.protocol.value_check import PlanError, as_flag, as_number

ROUNDING = 1e-9  # by which the shares may miss the block's end


@dataclass(slots=True)
class Order:
    """One mobile's part of a schedule: its two rates, and what is logged about them."""

    uplink_rate: Values = 0.0
    downlink_rate: Values = 0.0
    feasible: Values = True
    expected_downlink_rate: Values = 0.0
    expected_uplink_outage: Values = 0.0


@dataclass(slots=True)
class Checked:
    """A schedule that can be carried out, with an order for each mobile that the policy planned for."""

    phases: list[Phase]
    orders: list[Order]
    from_plan: bool  # the event log shows a `Plan`'s data time as one phase


def checked(given: Any, knowledge: Knowledge, blocks: int | None = None) -> Checked:
    """Raises `PlanError` with the cause. `blocks` is their number, if the policy planned a stack of them."""
    if isinstance(given, Plan):
        return Checked(_phases_of_plan(given, knowledge, blocks), [_order(given, blocks)], from_plan=True)
    if not isinstance(given, Schedule):
        raise PlanError(f"the policy returned {type(given).__name__}, not a wplink.Schedule or a wplink.Plan")
    phases = _checked_phases(given.phases, knowledge, blocks)
    each_mobiles = [given] if blocks is not None else _for_each_mobile(given, phases, len(knowledge.mobiles))
    return Checked(phases, [_order(own, blocks) for own in each_mobiles], from_plan=False)


def _phases_of_plan(plan: Plan, knowledge: Knowledge, blocks: int | None) -> list[Phase]:
    """The plan's phases, checked like any others, after the fields from which they are computed."""
    antennas = knowledge.link.antennas
    if knowledge.group:
        raise PlanError("a Plan is for one mobile; set policy.share, or return a Schedule for them all")
    alpha = as_number("alpha", plan.alpha, 1.0 - knowledge.training_fraction, blocks)
    power_w = as_number("ms_power_w", plan.ms_power_w, math.inf, blocks)
    if alpha is not plan.alpha or power_w is not plan.ms_power_w:
        plan = dataclasses.replace(plan, alpha=alpha, ms_power_w=power_w)
    if plan.energy_beam is not None and (shape := _shape("energy_beam", plan.energy_beam))[-1:] != (antennas,):
        raise PlanError(f"energy_beam has the shape {shape}; it must be ({antennas},)")
    if as_flag("ms_combining", plan.ms_combining) and _shape("data_beam", plan.data_beam)[-1:] != (antennas,):
        raise PlanError(f"ms_combining needs a data_beam of {antennas} weights")
    if as_flag("half_duplex", plan.half_duplex):
        as_flag("spend_all", plan.spend_all)
        _shape("data_beam", plan.data_beam)
    harvest, *data = phases_of(plan, knowledge)
    phases = [checked_phase(harvest, knowledge, blocks, "energy_beam")]  # a message names the policy's own field
    for phase in data:
        phases.append(checked_phase(phase, knowledge, blocks, "data_beam"))
    return phases


def _shape(name: str, beam: Any) -> tuple[int, ...]:
    try:
        return np.asarray(beam).shape
    except ValueError:
        raise PlanError(f"{name} is not an array of numbers") from None


def _checked_phases(given: Any, knowledge: Knowledge, blocks: int | None) -> list[Phase]:
    if not isinstance(given, (list, tuple)):
        raise PlanError(f"phases is {type(given).__name__}; it must be a list of wplink.Phase")
    phases, total, time = [], 0.0, 1.0 - knowledge.training_fraction
    for number, each in enumerate(given):
        try:
            phases.append(checked_phase(each, knowledge, blocks))
        except PlanError as error:
            raise PlanError(f"phase {number}: {error}") from None
        total = total + phases[-1].share
        if anywhere(total > time + ROUNDING):
            left = f"{'training has left' if np.min(time) < 1 else 'a block has'} {np.min(time):g}"
            raise PlanError(f"phase {number}: the shares so far add up to {np.max(total):.10g}, and {left}")
    return phases


_PER_MOBILE = {  # a field of `Schedule`: whether it concerns the uplink, and its value for a mobile that is not served
    "uplink_rate": (True, 0.0),
    "downlink_rate": (False, 0.0),
    "expected_downlink_rate": (False, None),
    "expected_uplink_outage": (True, 0.0),
    "feasible": (True, True),
}
_per_mobile = attrgetter(*_PER_MOBILE)


def _for_each_mobile(schedule: Schedule, phases: list[Phase], count: int) -> list[Schedule]:
    """The schedule's rates, mobile by mobile. A single value is for each mobile that has a phase in that direction."""
    if count == 1 and {*map(type, _per_mobile(schedule))} <= {float, int, bool, type(None)}:
        return [schedule]
    own = [Schedule(()) for _ in range(count)]
    sending, receiving = {p.mobile for p in phases if sends(p)}, {p.mobile for p in phases if p.downlink}
    for name, (is_uplink, otherwise) in _PER_MOBILE.items():
        values = getattr(schedule, name)
        values = values.tolist() if isinstance(values, np.ndarray) else values
        if not isinstance(values, (list, tuple)):
            served = range(1) if count == 1 else sending if is_uplink else receiving
            values = [values if mobile in served else otherwise for mobile in range(count)]
        if len(values) != count:
            raise PlanError(f"{name} has {len(values)} entries; it must be one value, or {count}, one for each mobile")
        for each, value in zip(own, values, strict=True):
            setattr(each, name, value)
    return own


def _order(schedule: Plan | Schedule, blocks: int | None) -> Order:
    order, expected = Order(), schedule.expected_downlink_rate
    order.uplink_rate = as_number("uplink_rate", schedule.uplink_rate, math.inf, blocks)
    order.downlink_rate = as_number("downlink_rate", schedule.downlink_rate, math.inf, blocks)
    order.expected_downlink_rate = order.downlink_rate
    if expected is not None:
        order.expected_downlink_rate = as_number("expected_downlink_rate", expected, math.inf, blocks)
    order.expected_uplink_outage = as_number("expected_uplink_outage", schedule.expected_uplink_outage, 1.0, blocks)
    order.feasible = as_flag("feasible", schedule.feasible, blocks)
    return order
