"""A checked schedule, laid out in time: the frame that the BS grants to the mobiles."""

from __future__ import annotations

from wplink.physics.evaluator import sends
from wplink.policies.interface import Knowledge, Phase
from wplink.protocol.messages import DATA, DOWNLINK, HARVEST, IDLE, UPLINK, Frame, Slot
from wplink.protocol.plan_check import ROUNDING, Checked, Order

_UNSERVED = Order()


def frame(schedule: Checked, knowledge: Knowledge, mobiles: int) -> Frame:
    """The schedule is for the mobiles in `knowledge`. The others of the cell's `mobiles` are not served."""
    slots: list[Slot] = []
    start = knowledge.training_fraction
    for phase in schedule.phases:
        until = start + phase.share
        until = 1.0 if until > 1.0 - ROUNDING else until
        slots.append(Slot(phase, _kind(phase), len(slots), start, until))
        start = until
    if start < 1.0:
        slots.append(Slot(Phase(1.0 - start, mobile=knowledge.mobile), IDLE, len(slots), start, 1.0))
    orders = schedule.orders
    if len(orders) < mobiles:
        orders = [orders[0] if mobile == knowledge.mobile else _UNSERVED for mobile in range(mobiles)]
    return Frame(slots, orders, schedule.from_plan)


def _kind(phase: Phase) -> int:
    if sends(phase):
        return DATA if phase.downlink else UPLINK
    if phase.downlink:
        return DOWNLINK
    return IDLE if phase.beam is None else HARVEST
