"""A terminal's view of simulated time."""

from __future__ import annotations

import simpy

from wplink.protocol.log import Table


def event_table() -> Table:
    return Table("time", "duration", "block", "actor", "phase")


class Clock:
    """Times phases from the start of their block, so that rounding never adds up, and logs them if asked."""

    def __init__(self, env: simpy.Environment, block_s: float, actor: int, events: Table | None) -> None:
        self.env, self.block_s, self.actor, self.events = env, block_s, actor, events

    def phase(self, phase: int, block: int, until: float) -> simpy.Timeout:
        """A phase that lasts from now until that share of the block has passed."""
        now = self.env.now
        duration = abs((block + until) * self.block_s - now)  # an empty phase may round to −1 ulp
        if self.events is not None:
            self.events.add(now, duration, block, self.actor, phase)
        return simpy.Timeout(self.env, duration)
