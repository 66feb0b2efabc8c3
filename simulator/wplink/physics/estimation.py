"""LMMSE estimation of H from pilots, and its prediction from past estimates."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from wplink._arrays import Complex, Real
from wplink.physics.fading import Fading
from wplink.physics.statistics import Belief, ChannelStatistics, each_row, eigenmodes, from_modes
from wplink.physics.streams import Stream
from wplink.physics.timeline import Timeline


def pilot_noise(noise_w: float, pilot_power_w: float, symbols: float, antennas: int = 2) -> float:
    """The noise variance ν on each despread entry of H, when the MS's `antennas` share the pilot power."""
    return antennas * noise_w / (pilot_power_w * symbols)


def _shrinkage(variances: Real, noise: float) -> Real:
    return variances / (variances + noise) if noise else np.ones_like(variances)


def estimates(channel: Timeline, statistics: ChannelStatistics, noise: float, stream: Stream) -> Timeline:
    """What each block's pilots would tell the BS. A mode of variance λ keeps the error λν/(λ + ν)."""
    if noise == 0:
        return channel
    variances, modes = eigenmodes(statistics.covariance)
    filters = from_modes(_shrinkage(variances, noise), modes)
    white = Fading().realise(stream, statistics.mean.size)

    def make_page(page: int) -> Complex:
        truth = channel.page(page)
        observed = truth + np.sqrt(noise) * white.page(page).reshape(truth.shape)
        return each_row(filters, observed - statistics.mean, statistics.mean)

    return Timeline(make_page)


class Predictor:
    """The distribution of the present channel, given past estimates: one Wiener filter for each spatial mode."""

    def __init__(self, statistics: ChannelStatistics, fading: Fading, noise: float) -> None:
        self._mean, self._fading, self._noise = statistics.mean, fading, noise
        self._variances, self._modes = eigenmodes(statistics.covariance)
        self._filters = lru_cache(maxsize=64)(self._design)

    def __call__(self, block: int, past: Sequence[tuple[int, Complex]]) -> Belief:
        """`past` holds pairs of a block's number and the estimate made in it."""
        blocks, estimates = zip(*past, strict=True)
        taps, error = self._filters(tuple([block - then for then in blocks]))
        in_modes = np.einsum("rnm,krn->rmk", self._modes.conj(), np.array(estimates) - self._mean)
        return error.around(self._mean + np.einsum("rnm,rm->rn", self._modes, np.add.reduce(taps * in_modes, -1)))

    def _design(self, ages: tuple[int, ...]) -> tuple[Real, ChannelStatistics]:
        """The taps (2 × N × ages) on the estimates, and the error's statistics.

        With the shrinkage c, an estimate e has E[e·h*] = cλ·r and E[e·e^H] = cλ·(c·R + (1 − c)·I).
        """
        shrinkage = _shrinkage(self._variances, self._noise)[..., None, None]
        across = self._fading.correlation(np.subtract.outer(ages, ages))
        ahead = self._fading.correlation(ages)
        system = shrinkage * across + (1 - shrinkage) * np.eye(len(ages))
        taps = np.linalg.pinv(system, rcond=1e-12, hermitian=True) @ ahead
        unexplained = np.maximum(1 - shrinkage[..., 0, 0] * (taps @ ahead), 0)
        return taps, ChannelStatistics(0 * self._mean, from_modes(self._variances * unexplained, self._modes))
