"""A terminal's view of simulated time, and its rows in the event log."""

from __future__ import annotations

import simpy

from wplink.protocol.log import Table
from wplink.protocol.messages import DATA, HARVEST, IDLE, TRAINING, WITH_DATA, Frame, Slot

BS, MS = 0, 1
NO_MOBILE = -1


def event_table() -> Table:
    """An empty event log."""
    return Table("time", "duration", "block", "actor", "phase", "mobile", "step")


def time_until(now: float, block_s: float, block: int, until: float) -> float:
    """Phases are timed from the start of their block, so that rounding never adds up."""
    duration = (block + until) * block_s - now
    return duration if duration > 0.0 else 0.0


class Clock:
    """The clock of the mobile with this number, or of the BS."""

    def __init__(self, env: simpy.Environment, block_s: float, mobile: int, events: Table | None) -> None:
        self.env, self.block_s, self.mobile, self.events = env, block_s, mobile, events

    def training(self, block: int, until: float) -> simpy.Timeout:
        """The event at which the block's pilots end."""
        if self.events is not None:
            self._log(self.events, block, until, TRAINING, self.mobile, -1)
        return simpy.Timeout(self.env, time_until(self.env.now, self.block_s, block, until))

    def note(self, events: Table, block: int, frame: Frame, slot: Slot) -> None:
        """Log a slot that begins now. A `Plan`'s data time is one phase, whoever sends in it."""
        kind, until, mobile = slot.kind, slot.until, self.mobile
        served = slot.phase.mobile
        if frame.from_plan and kind in WITH_DATA and mobile in (NO_MOBILE, served):
            if slot.step > 1:
                return
            kind, until = DATA, frame.slots[-1].until
        if mobile == NO_MOBILE:
            mobile = served if kind in WITH_DATA else NO_MOBILE
        elif mobile != served and kind != IDLE:
            kind = HARVEST
        self._log(events, block, until, kind, mobile, slot.step)

    def _log(self, events: Table, block: int, until: float, kind: int, mobile: int, step: int) -> None:
        actor = BS if self.mobile == NO_MOBILE else MS
        events.add(
            (self.env.now, time_until(self.env.now, self.block_s, block, until), block, actor, kind, mobile, step)
        )
