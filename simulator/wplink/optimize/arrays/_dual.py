"""The blocks of the long-term dual, `phased.least_dual`, for any number of antennas."""

from __future__ import annotations

from functools import partial

import numpy as np

from wplink._arrays import frozen
from wplink.optimize import full_csi
from wplink.optimize.arrays._channels import KnownChannels
from wplink.optimize.arrays._reduction import reduced
from wplink.optimize.arrays._solvers import priced
from wplink.optimize.common._energy import best_energy_beam, energy_options
from wplink.optimize.common._setting import Setting
from wplink.optimize.phased._dual import Block
from wplink.physics.rectifier import Rectifier


def block_of(
    channels: KnownChannels, setting: Setting, energy_power_w: float, rectifier: Rectifier, limited: bool
) -> Block:
    """The block as `priced` plans it. Where the BS's mean power is `limited`, the energy beam may back off.

    For an MS with more than two antennas in full duplex, the modes are local optima. The dual's prices are then good
    ones to plan with, but its value is no bound.
    """
    channel, transmit = reduced(channels, full_duplex=False).channel, channels.bs_loop.shape[1]
    if limited:
        energy_powers_w, harvests_w = energy_options(channels.channel, energy_power_w, rectifier)
    else:
        energy_powers_w = np.array([energy_power_w])
        harvests_w = np.array([best_energy_beam(channels.channel, energy_power_w, rectifier)[1]])
    return Block(
        downlink_alone=partial(full_csi.downlink_alone, channel, transmit, setting),
        sending=partial(priced, channels, setting),
        energy_powers_w=energy_powers_w,
        harvests_w=harvests_w,
    )


def bounding_block_of(
    channels: KnownChannels, setting: Setting, energy_power_w: float, rectifier: Rectifier, limited: bool
) -> Block:
    """A block that is worth at least as much as the real one at any prices, so that the dual is a bound.

    Where `priced` is a proven optimum, it is the real one. Otherwise both loops are removed. That lowers no SINR, and
    the two directions then no longer interact, so each one's top singular vectors are optimal.
    """
    block = block_of(channels, setting, energy_power_w, rectifier, limited)
    if channels.has_papers_shape or not channels.full_duplex:
        return block
    channel, no_loop = reduced(channels, full_duplex=False).channel, frozen(np.zeros(channels.bs_loop.shape))
    return block._replace(sending=partial(full_csi.priced, channel, no_loop, setting._replace(ms_loop_gain=0.0)))
