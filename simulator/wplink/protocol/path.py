"""The true channel between the BS and one mobile, and what their signals achieve on it."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wplink._arrays import Complex
from wplink.physics.elementwise import Values
from wplink.physics.evaluator import SILENCE, Channels, Response, sends
from wplink.physics.loops import with_default_loop
from wplink.physics.outcome import Exchange, time_average
from wplink.physics.timeline import Timeline
from wplink.policies.interface import Link, Phase
from wplink.protocol.harq import Decoder
from wplink.protocol.log import ArrayTable, Table, first_in_each_block
from wplink.protocol.messages import Feedback


@dataclass(frozen=True)
class Timelines:
    """For every block: H, H_B, G, the rest of the BS's N × N loop, and the luck of short codewords.

    The luck is a standard normal draw for each direction: the real part for the uplink, and the imaginary part for the
    downlink. Endless codewords need none.
    """

    channel: Timeline
    bs_loop: Timeline
    ms_loop: Timeline
    whole_bs_loop: Timeline
    luck: Timeline | None = None


@dataclass(slots=True)
class Transmission:
    """A phase as it went on the air: without its beam if the BS had nothing to send, and with the MS's real power."""

    phase: Phase
    response: Response = SILENCE
    ms_power_w: Values = 0.0


class Path:
    """It holds the `channels` of the present block and, once that is decoded, both directions' `feedback`."""

    channels: Channels
    bs_loop: Complex  # of the default transmit antennas
    feedback: tuple[Feedback, Feedback]

    def __init__(self, number: int, link: Link, timelines: Timelines, log_channels: bool) -> None:
        self.number, self.link, self.timelines = number, link, timelines
        self.uplink, self.downlink = Decoder(link.code, "uplink"), Decoder(link.code, "downlink")
        self.log = Table("energy_outage", "ms_power", "planned_ms_power", "data_fraction")
        logged = ("channel", "ms_loop", "ms_beam") if link.ms_tx_antennas > 1 else ("channel", "ms_loop")
        self.channel_log = ArrayTable(*logged) if log_channels else None

    def start(self, block: int) -> None:
        """Get ready for a stretch of blocks that begins with this one."""
        lines = self.timelines
        luck = itertools.repeat(0j) if lines.luck is None else lines.luck.starting_at(block)
        channels = (timeline.starting_at(block) for timeline in (lines.channel, lines.bs_loop, lines.ms_loop))
        self._blocks = zip(*channels, luck, strict=False)

    def next_block(self, block: int, whole_loop: bool) -> None:
        """Move on to this block's channels."""
        channel, self.bs_loop, ms_loop, self._luck = next(self._blocks)
        bs_loop = with_default_loop(self.timelines.whole_bs_loop[block], self.bs_loop) if whole_loop else self.bs_loop
        self.channels = Channels(channel, bs_loop, ms_loop)

    def decode(self, sent: Sequence[Transmission], uplink_rate: float, downlink_rate: float) -> None:
        """Decode and log the block, for the rates that the two ends had data for."""
        exchange, ms_sent, bs_sent, short_of_power = Exchange(), False, False, False
        for each in sent:
            phase = each.phase
            if phase.mobile == self.number and (phase.downlink or sends(phase)):
                exchange.add(phase, each.response, each.ms_power_w)
                ms_sent |= phase.share * each.ms_power_w > 0.0
                bs_sent |= phase.downlink and phase.beam is not None and phase.share > 0.0
                short_of_power |= each.ms_power_w < phase.ms_power_w
        luck = self._luck
        rescuable = short_of_power and self.uplink.would_decode(exchange.planned_uplink, uplink_rate, luck.real)
        up = self.uplink.decode(exchange.uplink, uplink_rate, ms_sent, luck.real)
        self.feedback = up, self.downlink.decode(exchange.downlink, downlink_rate, bs_sent, luck.imag)
        self.log.add(path_row(exchange, energy_outage=rescuable and up.ack is False))
        if self.channel_log is not None:
            own = [each.phase for each in sent if each.phase.mobile == self.number]
            self.channel_log.add(channel_row(self.channels, own))


def path_row(exchange: Exchange, energy_outage: Values) -> tuple[Values, ...]:
    """The entries of `Path.log`, for one block or a stack."""
    powers_w = time_average(exchange.ms_powers), time_average(exchange.planned_ms_powers)
    return energy_outage, *powers_w, exchange.data_fraction


def channel_row(channels: Channels, phases: Sequence[Phase]) -> tuple[Any, ...]:
    """The entries of `Path.channel_log`, for one block or a stack. Of several MS beams, the first is logged."""
    *stack, receiving, sending = channels.ms_loop.shape
    if sending == 1:
        return channels.channel, channels.ms_loop[..., 0, 0][()] if receiving == 1 else channels.ms_loop
    first_antenna = np.eye(sending, dtype=np.complex128)[0]
    beams = [(sends(phase), first_antenna if phase.ms_beam is None else phase.ms_beam) for phase in phases]
    return channels.channel, channels.ms_loop, first_in_each_block(beams, np.tile(first_antenna, (*stack, 1)))
