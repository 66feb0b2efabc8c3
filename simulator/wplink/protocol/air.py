"""The medium. It carries the terminals' messages and signals, and it alone holds the true channels."""

from __future__ import annotations

from dataclasses import replace

import simpy

from wplink.physics.elementwise import Values
from wplink.physics.evaluator import evaluate
from wplink.protocol.beam_log import BeamLog
from wplink.protocol.events import time_until
from wplink.protocol.meeting import Meeting
from wplink.protocol.messages import IDLE, Frame, Report, Slot
from wplink.protocol.path import Path, Transmission


class Air:
    """A block has three messages: the mobiles `report`, the BS sends a `grant`, and all `finish` to get feedback.

    Each is delivered once every sender has spoken, so nothing rests on the order of simultaneous events.
    """

    _ends: list[simpy.Timeout]  # of the present block's slots
    _sent: list[Transmission]  # in each of them

    def __init__(self, paths: list[Path], log: BeamLog) -> None:
        self.paths, self.link, self.log = paths, paths[0].link, log

    def start(self, env: simpy.Environment, block: int) -> None:
        """Get ready for a stretch of blocks that begins with this one."""
        self._env, mobiles = env, len(self.paths)
        for path in self.paths:
            path.start(block)
        self._reports, self._grant, self._finish = Meeting(env, mobiles), Meeting(env, 1), Meeting(env, mobiles + 1)

    def report(self, mobile: int, report: Report) -> simpy.Event:
        """A mobile reports. The event brings it a list that holds the `Frame`."""
        self._reports.say(mobile, report)
        return self._grant.wait()

    def listen(self) -> simpy.Event:
        """The event brings each mobile's `Report` to the BS."""
        return self._reports.wait()

    def grant(self, block: int, frame: Frame) -> None:
        """Send the frame to the mobiles, and time its slots."""
        env, now, block_s = self._env, self._env.now, self.link.block_s
        self._reports.reopen()
        self._finish.reopen()
        self._grant.say(0, frame)
        self._ends, self._sent, whole_loop = [], [], False
        for slot in frame.slots:
            self._ends.append(simpy.Timeout(env, time_until(now, block_s, block, slot.until)))
            self._sent.append(Transmission(slot.phase))
            whole_loop |= slot.phase.transmit is not None
        for path in self.paths:
            path.next_block(block, whole_loop)

    def end_of(self, step: int) -> simpy.Event:
        """The event of a slot's end."""
        return self._ends[step]

    def radiate(self, slot: Slot, muted: bool) -> simpy.Event:
        """The BS sends the slot's beam, unless it is `muted`, until the event returned."""
        sent = self._sent[slot.step]
        if muted:
            sent.phase = replace(slot.phase, beam=None)
        if slot.kind != IDLE:
            path = self.paths[slot.phase.mobile]
            sent.response = evaluate(sent.phase, path.channels, path.link)
        return self._ends[slot.step]

    def transmit(self, slot: Slot, power_w: float) -> None:
        """The slot's mobile sends at that power."""
        self._sent[slot.step].ms_power_w = power_w

    def harvest_w(self, mobile: int, slot: Slot) -> Values:
        """The DC power that a mobile harvested in a slot that has ended."""
        sent = self._sent[slot.step]
        if mobile == sent.phase.mobile:
            return sent.response.harvest_w
        path = self.paths[mobile]
        return evaluate(sent.phase, path.channels, path.link, served=False).harvest_w

    def finish_uplink(self, mobile: int, rate: float) -> simpy.Event:
        """A mobile is done, and had data for that rate. After the event, each path holds its `feedback`."""
        return self._finished(mobile, rate)

    def finish_downlinks(self, rates: list[float]) -> simpy.Event:
        """The same for the BS, which has a rate for each mobile."""
        return self._finished(len(self.paths), rates)

    def _finished(self, speaker: int, rates: float | list[float]) -> simpy.Event:
        if self._finish.say(speaker, rates):
            *uplink_rates, downlink_rates = self._finish.news
            for path in self.paths:
                path.decode(self._sent, uplink_rates[path.number], downlink_rates[path.number])
            self.log.add(self._sent, self.paths[0].bs_loop)
            self._grant.reopen()
        return self._finish.wait()
