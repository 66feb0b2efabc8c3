"""The true channel between the BS and one mobile, and what their signals achieve on it."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

from wplink._arrays import Complex
from wplink.physics.antennas import decoder_sinr
from wplink.physics.sinr import squared
from wplink.physics.timeline import Timeline
from wplink.policies.interface import Link
from wplink.policies.interface.prediction import uplink_gain_in
from wplink.protocol.harq import Decoder
from wplink.protocol.log import Table
from wplink.protocol.messages import DOWNLINK, Feedback, Slot


@dataclass(frozen=True)
class Channels:
    """For every block: H, H_B, h_m, and standard normal draws for the uplink (real) and downlink codewords."""

    channel: Timeline
    bs_loop: Timeline
    ms_loop: Timeline
    luck: Timeline | None = None


class Path:
    """`blocks` gives the channels of one block after another, which the air takes in turn."""

    channel: Complex
    bs_loop: Complex
    ms_loop: complex
    luck: complex

    def __init__(self, number: int, link: Link, channels: Channels) -> None:
        self.number, self.link, self.channels = number, link, channels
        self.uplink, self.downlink = Decoder(link.code, "uplink"), Decoder(link.code, "downlink")
        self.log = Table("energy_outage", "ms_power", "planned_ms_power", "data_fraction")

    def start(self, block: int) -> None:
        channels = self.channels
        luck = itertools.repeat(0j) if channels.luck is None else channels.luck.starting_at(block)
        timelines = channels.channel, channels.bs_loop, channels.ms_loop
        self.blocks = zip(*(timeline.starting_at(block) for timeline in timelines), luck, strict=False)

    def outcome(self, slots: list[Slot], uplink_rate: float, downlink_rate: float) -> tuple[Feedback, Feedback]:
        """Decode and log the block, for the rates that the ends had data for."""
        uplink, downlink, radiated = [], [], False
        time = energy = power_w = planned_w = 0.0
        for slot in slots:
            if slot.data_for != self.number:
                continue
            phase, signal = slot.phase, slot.signal
            share = phase.share
            time += share
            if slot.kind != DOWNLINK:
                power_w, planned_w = slot.ms_power_w, phase.ms_power_w
                uplink.append((share, power_w * uplink_gain_in(phase, signal, self.channel, self.bs_loop, self.link)))
                energy += share * power_w
            if not phase.downlink:
                continue
            if signal is None:
                downlink.append((share, 0.0))
            else:
                sinr = decoder_sinr(
                    signal[1],
                    phase.harvest,
                    phase.ms_combining,
                    self.link.ms_noise_w,
                    slot.ms_power_w,
                    squared(self.ms_loop),
                )
                downlink.append((share, sinr))
                radiated = radiated or share > 0.0

        rescuable, luck = False, self.luck
        if len(uplink) > 1 or planned_w > power_w * (1 + 1e-12):
            rescuable, power_w, planned_w = self._against_the_plan(slots, uplink_rate)
        up = self.uplink.decode(uplink, uplink_rate, energy > 0.0, luck.real)
        self.log.add((rescuable and up.ack is False, power_w, planned_w, time))
        return up, self.downlink.decode(downlink, downlink_rate, radiated, luck.imag)

    def _against_the_plan(self, slots: list[Slot], rate: float) -> tuple[bool, float, float]:
        """Whether the planned powers would be decoded, and the MS's mean power: as it was, and as planned."""
        sent = [slot for slot in slots if slot.data_for == self.number and slot.kind != DOWNLINK]
        gains = [uplink_gain_in(slot.phase, slot.signal, self.channel, self.bs_loop, self.link) for slot in sent]
        planned = [(slot.phase.share, slot.phase.ms_power_w * gain) for slot, gain in zip(sent, gains, strict=True)]
        rescuable, time = self.uplink.would_decode(planned, rate, self.luck.real), sum(share for share, _ in planned)
        if len(sent) == 1 or not time:
            return rescuable, sent[-1].ms_power_w, sent[-1].phase.ms_power_w
        power_w = sum(slot.phase.share * slot.ms_power_w for slot in sent) / time
        return rescuable, power_w, sum(slot.phase.share * slot.phase.ms_power_w for slot in sent) / time
