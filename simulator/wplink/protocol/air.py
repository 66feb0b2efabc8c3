"""The medium between the terminals. It alone holds the true channels, so it decides what a plan achieves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import simpy

from wplink.physics.sinr import OUTAGE_SLACK, data_gains, downlink_sinr, propagate, rate, squared
from wplink.physics.timeline import Timeline
from wplink.policies.interface import Knowledge, Link, Plan
from wplink.protocol.log import ArrayTable, Table
from wplink.protocol.plan_check import too_strong

_POWER_SLACK = 1 + 1e-6  # lets a beam that was normalised in single precision pass


@dataclass(frozen=True)
class Channels:
    """H, H_B and h_m for every block."""

    channel: Timeline
    bs_loop: Timeline
    ms_loop: Timeline


class Air:
    """Carries the two signals of a block, `pilots` and `grant`, and the beams."""

    pilots: simpy.Event  # from the MS: whether it sent pilots, its charge and its backlog
    grant: simpy.Event  # from the BS: the plan
    data_phase: simpy.Event  # ends when the block does
    received_w: tuple[float, float]  # the energy beam's power at the MS's antennas
    ms_power_w: float  # what the MS sends at
    ms_has_data: bool
    acks: tuple[bool | None, bool | None]  # of the uplink and the downlink, at the block's end

    def __init__(self, link: Link, channels: Channels, log_channels: bool) -> None:
        self.link, self.channels = link, channels
        self.block_end = -1.0
        self.log = Table(
            *("uplink_scheduled_rate", "downlink_scheduled_rate", "uplink_sinr", "downlink_sinr"),
            *("uplink_rate", "downlink_rate", "uplink_outage", "downlink_outage"),
            *(
                "uplink_goodput",
                "downlink_goodput",
                "energy_outage",
                "ms_power",
                "bs_energy",
                "data_fraction",
            ),
        )
        self.channel_log = None
        if log_channels:
            self.channel_log = ArrayTable(
                *("channel", "channel_estimate", "bs_loop", "ms_loop"),
                *("energy_beam", "isotropic", "data_beam", "data_beam_extension"),
            )

    def start(self, block: int) -> None:
        channels = self.channels
        timelines = channels.channel, channels.bs_loop, channels.ms_loop
        self._blocks = zip(*(timeline.starting_at(block) for timeline in timelines), strict=True)

    def carry(self, plan: Plan) -> None:
        """Send the plan's beams through the next block's channels, and the plan itself to the MS."""
        link = self.link
        self._channel, self._bs_loop, self._ms_loop = next(self._blocks)
        self._data_beam = plan.data_beam
        self._energy_w, self._data_w, first_w, second_w, self._uplink_gain, self._signal_w = propagate(
            self._channel,
            self._bs_loop,
            plan.energy_beam,
            plan.data_beam,
            link.bs_noise_w,
            plan.isotropic,
            plan.half_duplex,
            plan.ms_combining,
        )
        if not self._energy_w <= link.energy_power_w * _POWER_SLACK:
            raise too_strong("energy_beam", self._energy_w, link.energy_power_w)
        if not self._data_w <= link.power_w * _POWER_SLACK:
            raise too_strong("data_beam", self._data_w, link.power_w)
        self.received_w = first_w, second_w
        self.grant.succeed(plan)

    def mute_downlink(self, plan: Plan) -> None:
        """The BS has nothing to send, so the uplink is free of its loop."""
        self._data_beam, self._data_w = np.zeros_like(plan.data_beam), 0.0
        self._uplink_gain, self._signal_w = data_gains(
            self._channel,
            self._bs_loop,
            self._data_beam,
            self.link.bs_noise_w,
            plan.half_duplex,
            plan.ms_combining,
        )

    def outcome(self, knowledge: Knowledge, plan: Plan, bs_has_data: bool) -> tuple[bool | None, bool | None]:
        """Log what the block achieved. Returns the two acknowledgements, None where nothing was scheduled."""
        link, ms_power_w = self.link, self.ms_power_w
        data_fraction = 1.0 - knowledge.training_fraction - plan.alpha
        time = data_fraction / 2 if plan.half_duplex else data_fraction
        ms_loop_gain = 0.0 if plan.half_duplex else squared(self._ms_loop)
        up_wanted = plan.uplink_rate if self.ms_has_data else 0.0
        down_wanted = plan.downlink_rate if bs_has_data else 0.0
        up_sinr = ms_power_w * self._uplink_gain
        down_sinr = downlink_sinr(self._signal_w, link.ms_noise_w, ms_power_w, ms_loop_gain)
        up_rate, down_rate = rate(time, up_sinr), rate(time, down_sinr)
        up_lost, down_lost = up_rate < up_wanted * OUTAGE_SLACK, down_rate < down_wanted * OUTAGE_SLACK
        starved = up_lost and rate(time, plan.ms_power_w * self._uplink_gain) >= up_wanted * OUTAGE_SLACK
        up_goodput, down_goodput = 0.0 if up_lost else up_wanted, 0.0 if down_lost else down_wanted
        bs_energy = (self._energy_w * plan.alpha + self._data_w * time) * link.block_s
        self.log.add(
            up_wanted, down_wanted, up_sinr, down_sinr, up_rate, down_rate, up_lost, down_lost,
            up_goodput, down_goodput, starved, ms_power_w, bs_energy, data_fraction,
        )  # fmt: skip
        if self.channel_log is not None:
            self._log_channels(self.channel_log, knowledge, plan)
        return not up_lost if up_wanted else None, not down_lost if down_wanted else None

    def _log_channels(self, log: ArrayTable, knowledge: Knowledge, plan: Plan) -> None:
        weights, transmit = np.zeros(self.link.antennas, np.complex128), self.link.tx_antennas
        weights[: len(self._data_beam)] = self._data_beam
        beams = plan.energy_beam.copy(), plan.isotropic, weights[:transmit], weights[transmit:]
        log.add(self._channel, knowledge.channel, self._bs_loop, self._ms_loop, *beams)
