"""What an agent sees by default."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from wplink.optimize.common import block_gains
from wplink.policies.interface import Knowledge
from wplink.policies.shared.channels import reduction_of


def default_observation(knowledge: Knowledge) -> NDArray[np.float32]:
    """For each mobile, numbers from −1 to 1 that do not depend on the link's units.

    Five are gains against their means: of the energy beam, the downlink, the uplink, the share of the uplink that
    MRT's loop interference leaves, and the MS's loop. Three are the estimate's age and the two acknowledgements. A
    battery adds two, its fill and its charge in blocks of harvest. Traffic adds each queue's length, wait and age of
    information, and HARQ what each codeword still misses.

    The numbers are the same for any array. The gains are those with the MS's weights that `default_action` uses.
    """
    values: list[float] = []
    for own in knowledge.mobiles:
        link = own.link
        mean_gain = link.mean_gain
        channel = reduction_of(own, full_duplex=link.full_duplex).channel
        harvest, downlink, uplink, left = block_gains(channel, own.bs_loop, link.power_w, link.bs_noise_w)
        if channel is not own.channel:  # all the MS's antennas harvest, each by itself
            harvest = float(np.linalg.norm(own.channel, 2)) ** 2 / link.antennas
        values += (
            _about_one(harvest / mean_gain),
            _about_one(downlink / mean_gain),
            _about_one(uplink / mean_gain),
            2 * left - 1 if link.full_duplex else 1.0,
            _about_one(own.ms_loop_gain / link.mean_ms_loop_gain),
            _from_zero(own.csi_age),
            _ACKS[own.uplink_ack],
            _ACKS[own.downlink_ack],
        )
        if own.battery_j is not None:
            block_j = link.energy_power_w * mean_gain * link.antennas * link.block_s
            values += 2 * own.battery_j / (link.capacity_j or math.inf) - 1, _from_zero(own.battery_j / block_j)
        if own.uplink_backlog is not None:
            times = own.uplink_wait_s, own.uplink_age_s, own.downlink_wait_s, own.downlink_age_s
            values += _from_zero(own.uplink_backlog), _from_zero(own.downlink_backlog or 0)
            values += [_from_zero((time or 0.0) / link.block_s) for time in times]
        if link.code.rounds > 1:
            values += _from_zero(own.uplink_missing_rate), _from_zero(own.downlink_missing_rate)
    return np.array(values, np.float32)


def cell_observation(knowledge: Knowledge) -> NDArray[np.float32]:
    """`default_observation`, followed by three numbers from −1 to 1 for each mobile, which say who it is.

    They are the mean SNR of its uplink if it sends at the power that one of its antennas receives, the mean SNR of
    its downlink, and its weight. An agent needs them where one set of inputs serves near and far mobiles in turn:
    under `policy.share`, or when each episode is a new drop.
    """
    values: list[float] = []
    for own in knowledge.mobiles:
        link = own.link
        uplink_snr = link.energy_power_w * link.mean_gain**2 / link.bs_noise_w
        downlink_snr = link.power_w * link.mean_gain / link.ms_noise_w
        # The tenth root makes ±48 dB into ±½.
        values += _about_one(uplink_snr**0.1), _about_one(downlink_snr**0.1), _about_one(link.weight)
    return np.concatenate([default_observation(knowledge), values], dtype=np.float32)


_ACKS = {True: 1.0, None: 0.0, False: -1.0}


def _about_one(ratio: float) -> float:
    """Maps 0, 1 and infinity to −1, 0 and 1."""
    return (ratio - 1) / (ratio + 1)


def _from_zero(amount: float) -> float:
    """Maps 0, about 6 and infinity to 0, ½ and 1."""
    return 1 - 1 / (1 + math.log1p(amount) / 2)
