"""Packets: their arrivals, as SimPy processes, and their queues."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import simpy

from wplink.physics.sinr import OUTAGE_SLACK
from wplink.protocol.air import Air
from wplink.protocol.log import Table

DIRECTIONS = ("uplink", "downlink")
_COLUMNS = ("arrived", "delivered", "dropped", "backlog", "delivered_bits", "delay", "age")


def packet_table() -> Table:
    return Table("time", "delay", "direction")


@dataclass(frozen=True)
class Flow:
    """The traffic in one direction."""

    direction: str
    periodic: bool
    packets_per_s: float
    packet_bits: float
    queue_packets: int
    max_retries: int
    channel_uses: float  # in one block


@dataclass(slots=True)
class _Packet:
    arrival: float
    bits_left: float
    failures: int = 0


class Queue:
    """First in, first out. A block carries as many bits as its rate allows, so packets may share or span blocks."""

    def __init__(self, flow: Flow, rng: np.random.Generator, packets: Table | None) -> None:
        self.flow, self._rng, self._packet_log = flow, rng, packets
        self.waiting: deque[_Packet] = deque()
        self._generated = self._arrived = self._dropped = self._ready = 0
        self._freshest = 0.0  # the arrival time of the newest packet delivered
        self._due = 0.0 if flow.periodic or not flow.packets_per_s else rng.exponential(1 / flow.packets_per_s)
        self.log = Table(*(f"{flow.direction}_{column}" for column in _COLUMNS))

    def arrivals(self, env: simpy.Environment, air: Air) -> Generator[simpy.Event, Any, None]:
        """The source. A packet that is due on a block boundary belongs to the block that starts there."""
        flow = self.flow
        while flow.packets_per_s:
            yield env.timeout(max(self._due - env.now, 0))
            if self._due == air.block_end:
                yield air.data_phase
            self._generated += 1
            self._arrived += 1
            if len(self.waiting) < flow.queue_packets:
                self.waiting.append(_Packet(self._due, flow.packet_bits))
            else:
                self._dropped += 1
            if flow.periodic:
                self._due = _snapped(self._generated / flow.packets_per_s, air.link.block_s)
            else:
                self._due += self._rng.exponential(1 / flow.packets_per_s)

    def begin_sending(self) -> bool:
        """Whether there is anything to send. Packets that arrive from now on wait for the next block."""
        self._ready = len(self.waiting)
        return self._ready > 0

    def close_block(self, now: float, rate: float, acknowledged: bool | None) -> None:
        """Settle the packets that the block carried at `rate`: delivered, to be sent again, or dropped."""
        bits, delays, finished = rate * self.flow.channel_uses, [], 0
        for packet in islice(self.waiting, self._ready):
            if bits <= rate * self.flow.channel_uses * (1 - OUTAGE_SLACK):
                break
            whole = bits >= packet.bits_left * OUTAGE_SLACK
            sent, bits = min(bits, packet.bits_left), bits - packet.bits_left
            if not acknowledged:
                packet.failures += 1
                if packet.failures > self.flow.max_retries:
                    self._dropped += 1
                    finished += 1
            elif whole:
                delays.append(now - packet.arrival)
                self._freshest = packet.arrival
                finished += 1
                if self._packet_log is not None:
                    self._packet_log.add(packet.arrival, delays[-1], DIRECTIONS.index(self.flow.direction))
            else:
                packet.bits_left, packet.failures = packet.bits_left - sent, 0
        self._remove(finished, bool(acknowledged))
        delivered, mean_delay = len(delays), sum(delays) / max(len(delays), 1)
        counts = self._arrived, delivered, self._dropped, len(self.waiting)
        self.log.add(*counts, delivered * self.flow.packet_bits, mean_delay, now - self._freshest)
        self._arrived = self._dropped = 0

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
        waiting = [[packet.arrival, packet.bits_left, packet.failures] for packet in self.waiting]
        return waiting, self._generated, self._arrived, self._dropped, self._freshest, self._due, self._rng

    @state.setter
    def state(self, state: Any) -> None:
        waiting, self._generated, self._arrived, self._dropped, self._freshest, self._due, self._rng = state
        self.waiting = deque(_Packet(*packet) for packet in waiting)


def _snapped(time: float, block_s: float) -> float:
    """`time`, or the block boundary from which only rounding separates it."""
    boundary = round(time / block_s) * block_s
    return boundary if abs(time - boundary) <= 1e-13 * time else time
