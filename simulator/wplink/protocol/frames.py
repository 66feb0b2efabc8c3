"""From what a policy returned to the slots of a block, if it can be carried out."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from wplink.physics.antennas import split
from wplink.policies.interface import Knowledge, Link, Phase, Plan, Schedule
from wplink.policies.interface.schedule import phases_of
from wplink.protocol import plan_check
from wplink.protocol.messages import DATA, DOWNLINK, HARVEST, IDLE, UPLINK, Frame, Slot
from wplink.protocol.plan_check import PlanError, as_beam, as_flag, as_number

_ROUNDING = 1e-9  # by which the shares may miss the block's end
_END = 1.0 - _ROUNDING
_UNSERVED = Schedule((), expected_downlink_rate=0.0)
_INF, _COMPLEX = float("inf"), np.dtype(np.complex128)


def frame(plan: Any, knowledge: Knowledge, mobiles: int) -> Frame:
    """The plan is for the mobiles in `knowledge`, and the others are not served."""
    link, first, group, start = knowledge.link, knowledge.mobile, knowledge.group, knowledge.training_fraction
    orders: list[Plan | Schedule]
    if isinstance(plan, Plan):
        if group:
            raise PlanError("a Plan is for one mobile; set policy.share, or return a Schedule for them all")
        plan = plan_check.checked(plan, link, 1.0 - start)
        slots, orders = _slots(phases_of(plan, knowledge), start, first), [plan]
    elif isinstance(plan, Schedule):
        count = len(group) or 1
        slots = _slots(_checked_phases(plan.phases, link, 1.0 - start, first, count), start, first)
        orders, plan = _orders(plan, slots, count), None
    else:
        raise PlanError(f"the policy returned {type(plan).__name__}, not a wplink.Schedule or a wplink.Plan")
    if mobiles == 1:
        return Frame(slots, orders, (slots,), plan)
    if not group:
        orders = [*[_UNSERVED] * first, *orders, *[_UNSERVED] * (mobiles - first - 1)]
    parts: list[list[Slot]] = [[] for _ in orders]
    for slot in slots:
        for part in (parts[slot.mobile],) if slot.phase.beam is None else parts:
            part.append(slot)
    return Frame(slots, orders, parts, plan)


def _slots(phases: list[Phase], start: float, first: int) -> list[Slot]:
    slots = []
    for phase in phases:
        until, mobile = start + phase.share, phase.mobile or first
        if until > _END:
            until = 1.0
        if phase.ms_power_w > 0.0 or phase.spend is not None:
            slots.append(Slot(phase, mobile, DATA if phase.downlink else UPLINK, mobile, start, until))
        elif phase.downlink:
            slots.append(Slot(phase, mobile, DOWNLINK, mobile, start, until))
        else:
            slots.append(Slot(phase, mobile, IDLE if phase.beam is None else HARVEST, None, start, until))
        start = until
    if start < 1.0:
        slots.append(Slot(Phase(1.0 - start), first, IDLE, None, start, 1.0))
    return slots


def _checked_phases(phases: Any, link: Link, time: float, first: int, count: int) -> list[Phase]:
    if not isinstance(phases, list | tuple):
        raise PlanError(f"phases is {type(phases).__name__}; it must be a list of wplink.Phase")
    checked, total, mobiles = [], 0.0, range(first, first + count)
    for number, phase in enumerate(phases):
        try:
            phase = phase if _is_plain(phase, link, mobiles) else _converted(phase, link, mobiles)
            total += phase.share
            if total > time + _ROUNDING:
                left = "training has left" if time < 1 else "a block has"
                raise PlanError(f"the shares so far add up to {total:.10g}, and {left} {time:g}")
        except PlanError as error:
            raise PlanError(f"phase {number}: {error}") from None
        checked.append(phase)
    return checked


def _is_plain(phase: Any, link: Link, mobiles: range) -> bool:
    """One quick test for the usual phase. All others are converted, and tested a field at a time."""
    if type(phase) is not Phase:
        return False
    beam, power_w, spend = phase.beam, phase.ms_power_w, phase.spend
    return (
        type(phase.share) is type(power_w) is float
        and phase.share >= 0.0 <= power_w < _INF
        and phase.isotropic is phase.ms_combining is phase.bs_combining is False
        and phase.harvest is None
        and type(phase.downlink) is bool
        and (spend is None or (type(spend) is float and 0.0 <= spend <= 1.0))
        and type(phase.mobile) is int
        and (phase.mobile == 0 or phase.mobile in mobiles)
        and (
            beam is None
            or (
                type(beam) is np.ndarray
                and beam.dtype == _COMPLEX  # not `is`: a cached kernel brings its own copy
                and beam.ndim == 1
                and (len(beam) == link.tx_antennas or (len(beam) == link.antennas and not power_w and spend is None))
            )
        )
    )


def _converted(given: Any, link: Link, mobiles: range) -> Phase:
    if not isinstance(given, Phase):
        raise PlanError(f"it is {type(given).__name__}, not a wplink.Phase")
    if not isinstance(given.mobile, numbers.Integral) or (given.mobile != 0 and int(given.mobile) not in mobiles):
        allowed = f"from 0 to {mobiles[-1]}" if len(mobiles) > 1 else f"{mobiles[0]}, the one mobile that it plans for"
        raise PlanError(f"mobile is {given.mobile!r}; it must be {allowed}")
    phase = Phase(
        as_number("share", given.share, 1.0),
        None if given.beam is None else as_beam("beam", given.beam, link.tx_antennas, link.antennas),
        ms_power_w=as_number("ms_power_w", given.ms_power_w),
        mobile=int(given.mobile),
        spend=None if given.spend is None else as_number("spend", given.spend, 1.0),
    )
    for flag in ("downlink", "isotropic", "ms_combining", "bs_combining"):
        setattr(phase, flag, as_flag(flag, getattr(given, flag)))
    sending, radiating = phase.ms_power_w > 0 or phase.spend is not None, phase.beam is not None
    for impossible, cause in [
        (
            sending and radiating and len(phase.beam) == link.antennas,
            f"the beam has {link.antennas} weights, which leaves the BS no antenna to receive on",
        ),
        (sending and radiating and phase.bs_combining, "with bs_combining all antennas receive, so none can send"),
        (
            sending and phase.downlink and phase.ms_combining,
            "with ms_combining the mobile cannot both send and receive",
        ),
        (phase.downlink and phase.isotropic, "an isotropic beam has independent signals, so it cannot carry data"),
    ]:
        if impossible:
            raise PlanError(cause)
    try:
        phase.harvest = None if given.harvest is None else split(given.harvest, sending, phase.ms_combining)
    except ValueError as error:
        raise PlanError(str(error)) from None
    return phase


def _orders(schedule: Schedule, slots: list[Slot], count: int) -> list[Plan | Schedule]:
    """Each mobile's rates, and what is logged for it."""
    uplink, downlink, expected = schedule.uplink_rate, schedule.downlink_rate, schedule.expected_downlink_rate
    outage, feasible = schedule.expected_uplink_outage, schedule.feasible
    if count == 1 and _are_plain(uplink, downlink, expected, outage, feasible):
        return [schedule]
    sending = receiving = {0}
    if count > 1:
        sending = {slot.mobile for slot in slots if slot.kind in (DATA, UPLINK)}
        receiving = {slot.mobile for slot in slots if slot.kind in (DATA, DOWNLINK)}
    rows = zip(
        _each("uplink_rate", uplink, count, sending, 0.0),
        _each("downlink_rate", downlink, count, receiving, 0.0),
        _each("expected_downlink_rate", expected, count, receiving, None),
        _each("expected_uplink_outage", outage, count, sending, 0.0),
        _each("feasible", feasible, count, sending, True),
        strict=True,
    )
    orders: list[Plan | Schedule] = []
    for uplink, downlink, expected, outage, feasible in rows:
        if not _are_plain(uplink, downlink, expected, outage, feasible):
            uplink, downlink = as_number("uplink_rate", uplink), as_number("downlink_rate", downlink)
            expected = None if expected is None else as_number("expected_downlink_rate", expected)
            outage, feasible = as_number("expected_uplink_outage", outage, 1.0), as_flag("feasible", feasible)
        orders.append(Schedule((), uplink, downlink, None, feasible, expected, outage))
    return orders


def _are_plain(uplink: Any, downlink: Any, expected: Any, outage: Any, feasible: Any) -> bool:
    return (
        type(uplink) is type(downlink) is type(outage) is float
        and 0.0 <= uplink < _INF > downlink >= 0.0 <= outage <= 1.0
        and (expected is None or (type(expected) is float and 0.0 <= expected < _INF))
        and type(feasible) is bool
    )


def _each(name: str, value: Any, count: int, served: set[int], otherwise: Any) -> list[Any]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return [value if mobile in served else otherwise for mobile in range(count)]
    if len(value) != count:
        raise PlanError(f"{name} has {len(value)} entries; it must be one value, or {count}, one for each mobile")
    return list(value)
