"""A terminal's queue of packets."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from itertools import islice
from typing import Any

from wplink.physics.sinr import OUTAGE_SLACK
from wplink.protocol.log import Table
from wplink.protocol.messages import Backlog, Feedback
from wplink.protocol.source import Source

DIRECTIONS = ("uplink", "downlink")
_COLUMNS = ("arrived", "delivered", "dropped", "backlog", "delivered_bits", "delay", "age")


def packet_table() -> Table:
    return Table("time", "delay", "direction", "mobile", "delivered")


@dataclass(slots=True)
class _Packet:
    arrival: float
    bits_left: float
    failures: int = 0


class Queue:
    """A codeword carries as many bits as its rate allows, oldest first, so packets may share or span codewords.

    Each method first takes in the packets that have arrived by its time `now`.
    """

    def __init__(self, source: Source, packets: Table | None) -> None:
        self.flow, self._source, self._packet_log = source.flow, source, packets
        self.waiting: deque[_Packet] = deque()
        self._arrived = self._dropped = 0
        self._on_air = 0  # the leading packets, from which the present codeword is made
        self._freshest = 0.0  # the arrival time of the newest packet delivered
        self._carried: float | None = 0.0  # the rate at which the last scheduled codeword carried packets' bits
        self._quiet = True  # nothing has arrived since the sending began
        self.log = Table(*(f"{self.flow.direction}_{column}" for column in _COLUMNS))

    def backlog(self, now: float) -> Backlog:
        """The queue as a policy sees it. A source that sends at will always has a packet."""
        self._admit(now)
        flow, waiting, age_s = self.flow, self.waiting, now - self._freshest
        if not waiting:
            packets, bits, wait_s = int(flow.at_will), float(flow.at_will * flow.packet_bits), 0.0
        else:
            packets, wait_s = len(waiting), now - waiting[0].arrival
            bits = waiting[0].bits_left + (packets - 1.0) * flow.packet_bits
        return Backlog(packets=packets, bits=bits, wait_s=wait_s, age_s=age_s, carried=self._carried)

    def begin_sending(self, now: float, rate: float) -> bool:
        """Whether there is anything to send. Packets that arrive from now on wait for the next codeword."""
        self._admit(now)
        if not self._on_air:
            flow, waiting = self.flow, self.waiting
            if flow.at_will and rate and (not waiting or (flow.freshest and not self._half_sent())):
                self._join(now)
            self._on_air = len(waiting)
        self._quiet = True
        return self._on_air > 0

    def close_block(self, now: float, feedback: Feedback) -> None:
        """Settle the codeword, unless HARQ will send it again."""
        # A packet that is due on the boundary joins after the block has been settled, except at a mobile that has
        # had no other since it began to send. Periodic scenarios keep their numbers by this rule.
        self._admit(math.nextafter(now, 0))
        if self._quiet and self.flow.direction == "uplink":
            self._admit(now)
        delays = []
        if feedback.rate:
            self._carried = 0.0
        if feedback.pending is None:
            if self._on_air and feedback.rate and feedback.sent:
                delays = self._settle(now, feedback.rate * self.flow.channel_uses, bool(feedback.ack))
            self._on_air = 0
            if self.flow.freshest:
                self._drop_stale()
        delivered, mean_delay = len(delays), sum(delays) / max(len(delays), 1)
        counts = self._arrived, delivered, self._dropped, len(self.waiting)
        self.log.add((*counts, delivered * self.flow.packet_bits, mean_delay, now - self._freshest))
        self._arrived = self._dropped = 0

    def _admit(self, now: float) -> None:
        while self._source.due <= now:
            self._join(self._source.pop())

    def _join(self, arrival: float) -> None:
        self._arrived += 1
        self._quiet = False
        if self.flow.freshest or len(self.waiting) < self.flow.queue_packets:
            self.waiting.append(_Packet(arrival, self.flow.packet_bits))
        else:
            self._dropped += 1
        if self.flow.freshest:
            self._drop_stale()

    def _half_sent(self) -> bool:
        return bool(self.waiting) and self.waiting[0].bits_left < self.flow.packet_bits

    def _drop_stale(self) -> None:
        """Keep the newest packet, and those that are on the air or partly delivered."""
        kept = max(self._on_air, self._half_sent())
        while len(self.waiting) > kept + 1:
            del self.waiting[kept]
            self._dropped += 1

    def _settle(self, now: float, room: float, decoded: bool) -> list[float]:
        """The packets in a codeword of `room` bits are delivered, stay, or are dropped. Returns the delays."""
        flow, bits, delays, finished = self.flow, room, [], 0
        for packet in islice(self.waiting, self._on_air):
            if bits <= room * (1 - OUTAGE_SLACK):
                break
            whole = bits >= packet.bits_left * OUTAGE_SLACK
            sent, bits = min(bits, packet.bits_left), bits - packet.bits_left
            self._carried = (room - max(bits, 0.0)) / flow.channel_uses if decoded else 0.0
            if not decoded:
                packet.failures += 1
                if packet.failures > flow.max_retries:
                    self._dropped += 1
                    finished += 1
            elif whole:
                delays.append(now - packet.arrival)
                self._freshest = packet.arrival
                finished += 1
                if self._packet_log is not None:
                    self._packet_log.add(
                        (packet.arrival, delays[-1], DIRECTIONS.index(flow.direction), flow.mobile, now)
                    )
            else:
                packet.bits_left, packet.failures = packet.bits_left - sent, 0
        self._remove(finished, decoded)
        return delays

    def _remove(self, count: int, delivered: bool) -> None:
        """Take out the delivered packets, which lead the queue, or those past the retry limit, which may not."""
        kept = []
        while count:
            packet = self.waiting.popleft()
            if delivered or packet.failures > self.flow.max_retries:
                count -= 1
            else:
                kept.append(packet)
        self.waiting.extendleft(reversed(kept))

    @property
    def state(self) -> Any:
        source, waiting = self._source, [[p.arrival, p.bits_left, p.failures] for p in self.waiting]
        due = source.due if source.due < math.inf else None
        counts = source.generated, self._arrived, self._dropped
        return waiting, *counts, self._freshest, due, source.rng, self._on_air, self._carried

    @state.setter
    def state(self, state: Any) -> None:
        source = self._source
        waiting, source.generated, self._arrived, self._dropped, self._freshest, due, source.rng = state[:7]
        # Older checkpoints end sooner: those of release 1.0 before `_on_air`, and those of 1.1 before `_carried`.
        self._on_air = state[7] if len(state) > 7 else 0
        self._carried = state[8] if len(state) > 8 else None
        source.due = due if source.due < math.inf else math.inf
        self.waiting = deque(_Packet(*packet) for packet in waiting)
