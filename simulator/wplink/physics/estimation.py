"""LMMSE estimation of H from pilots."""

from __future__ import annotations

import numpy as np

from wplink._arrays import Complex, Real
from wplink.physics.fading import Fading
from wplink.physics.statistics import ChannelStatistics, each_row, eigenmodes, from_modes
from wplink.physics.streams import Stream
from wplink.physics.timeline import Timeline


def pilot_noise(noise_w: float, pilot_power_w: float, symbols: float, antennas: int = 2) -> float:
    """The noise variance ν on each despread entry of H, when the MS's `antennas` share the pilot power."""
    return antennas * noise_w / (pilot_power_w * symbols)


def shrinkage(variances: Real, noise: float) -> Real:
    """λ/(λ + ν): the factor by which the LMMSE estimate scales what the pilots show of a mode with the variance λ."""
    return variances / (variances + noise) if noise else np.ones_like(variances)


def estimates(channel: Timeline, statistics: ChannelStatistics, noise: float, stream: Stream) -> Timeline:
    """What each block's pilots would tell the BS. A mode of variance λ keeps the error λν/(λ + ν)."""
    if noise == 0:
        return channel
    variances, modes = eigenmodes(statistics.covariance)
    filters = from_modes(shrinkage(variances, noise), modes)
    white = Fading().realise(stream, statistics.mean.size)

    def make_page(page: int) -> Complex:
        truth = channel.page(page)
        observed = truth + np.sqrt(noise) * white.page(page).reshape(truth.shape)
        return each_row(filters, observed - statistics.mean, statistics.mean)

    return Timeline(make_page)
