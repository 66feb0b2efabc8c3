"""What the BS keeps for one mobile: its CSI, the packets for it, and how its last block went."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from wplink._arrays import Complex
from wplink.physics.decoding import Codeword
from wplink.physics.elementwise import Values
from wplink.physics.loops import mean_gain
from wplink.policies.interface import Knowledge, Link
from wplink.protocol.csi import Csi
from wplink.protocol.log import ArrayTable, Table
from wplink.protocol.messages import Backlog, Feedback, Report
from wplink.protocol.plan_check import Order
from wplink.protocol.traffic import Queue


class OnDemand(partial[Complex]):
    """Draws a channel when it is called. It belongs to the running simulation, so a pickled knowledge has None."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    def __deepcopy__(self, memo: Any) -> OnDemand:
        return self


class Contact:
    """It turns a mobile's report into the `Knowledge` from which the policy plans."""

    def __init__(
        self, number: int, link: Link, csi: Csi, rng: np.random.Generator, queue: Queue | None, log_channels: bool
    ) -> None:
        self.number, self.link, self.csi, self.rng, self.queue = number, link, csi, rng, queue
        self.feedback = Feedback(), Feedback()
        self.log = Table("feasible", "expected_downlink_rate", "expected_uplink_outage", "csi_age")
        self.estimate_log = ArrayTable("channel_estimate") if log_channels else None

    def start(self, block: int) -> None:
        """Get ready for a stretch of blocks that begins with this one."""
        self._loops = self.csi.loops_from(block)

    def learn(self, block: int, delta: float, report: Report) -> Knowledge:
        """What the BS knows of this mobile after the block's training, which took the share `delta`."""
        csi, (up, down) = self.csi, self.feedback
        trained, self._estimate = csi.newest(block, report.heard)
        self._age = block - trained
        known = self.channel_knowledge(block, delta, self._estimate, self._age, *next(self._loops))
        known.past_estimates = csi.usable
        known.pilots_missed = not report.heard and csi.missed_latest(block)
        known.battery_j = report.battery_j
        known._whole_loop = OnDemand(csi.truth.whole_bs_loop.__getitem__, block - csi.training.loop_delay)

        known.uplink_ack, known.downlink_ack = up.ack, down.ack
        known.uplink_sinr, known.downlink_sinr = up.sinr, down.sinr
        known.uplink_codeword, known.downlink_codeword = up.pending, down.pending
        known.uplink_scheduled_rate, known.downlink_scheduled_rate = up.rate, down.rate
        uplink = report.backlog
        downlink = None if self.queue is None else self.queue.backlog((block + delta) * self.link.block_s)
        known.uplink_delivered, known.downlink_delivered = _delivered(up, uplink), _delivered(down, downlink)
        if uplink is not None and downlink is not None:
            known.uplink_backlog, known.downlink_backlog = uplink.packets, downlink.packets
            known.uplink_queued_bits, known.downlink_queued_bits = uplink.bits, downlink.bits
            known.uplink_wait_s, known.downlink_wait_s = uplink.wait_s, downlink.wait_s
            known.uplink_age_s, known.downlink_age_s = uplink.age_s, downlink.age_s
        return known

    def channel_knowledge(
        self, block: Values, delta: Values, estimate: Complex, age: Values, bs_loop: Complex, ms_loop: Complex
    ) -> Knowledge:
        """The knowledge of the channels alone, for one block or a stack: no battery, queues or feedback."""
        matrix = ms_loop if self.link.ms_antennas > 2 else None
        gain = mean_gain(ms_loop)
        return Knowledge(
            link=self.link,
            block=block,
            channel=estimate,
            csi_age=age,
            past_estimates=(),
            bs_loop=bs_loop,
            ms_loop_gain=gain,
            training_fraction=delta,
            pilots_missed=False,
            battery_j=None,
            uplink_backlog=None,
            downlink_backlog=None,
            uplink_ack=None,
            downlink_ack=None,
            rng=self.rng,
            mobile=self.number,
            ms_loop=matrix,
            _checked=(estimate, bs_loop, matrix, gain),
        )

    def close_block(self, block: int, order: Order, feedback: tuple[Feedback, Feedback], planned: bool) -> None:
        """Take the block's feedback. A mobile that was not `planned` for keeps that of its last turn."""
        if planned:
            self.feedback = feedback
        if self.queue is not None:
            self.queue.close_block((block + 1) * self.link.block_s, feedback[1])
        self.log.add(contact_row(order, self._age))
        if self.estimate_log is not None:
            self.estimate_log.add((self._estimate,))

    @property
    def state(self) -> Any:
        """Plain data for a checkpoint."""
        return [(way.ack, way.sinr, way.pending and tuple(way.pending), way.rate) for way in self.feedback], self.rng

    @state.setter
    def state(self, state: Any) -> None:
        ways, self.rng = state
        up, down = (_restored(*way) for way in ways)
        self.feedback = up, down


def contact_row(order: Order, csi_age: Values) -> tuple[Values, ...]:
    """The entries of `Contact.log`, for one block or a stack."""
    return order.feasible, order.expected_downlink_rate, order.expected_uplink_outage, csi_age


def _delivered(feedback: Feedback, backlog: Backlog | None) -> float | None:
    if feedback.rate is None:
        return None
    if not feedback.ack:
        return 0.0
    return feedback.rate if backlog is None else backlog.carried


def _restored(ack: bool | None, sinr: float | None, pending: Any, rate: float | None = None) -> Feedback:
    """The checkpoints of releases 1.0 and 1.1 lack the rate."""
    return Feedback(ack, sinr=sinr, rate=rate, pending=pending and Codeword(*pending))
