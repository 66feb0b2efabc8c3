"""Prediction of the present channel from past estimates, for a known model of the fading."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from wplink._arrays import Complex, Real
from wplink._jit import kernel
from wplink.physics.estimation import shrinkage
from wplink.physics.fading import Fading
from wplink.physics.statistics import ChannelStatistics, Prediction, eigenmodes, from_modes


class WienerPredictor:
    r"""The LMMSE prediction of H (M × N), by one Wiener filter for each spatial mode of each row.

    Take a mode with the variance λ and the shrinkage c = λ/(λ + ν). Let R hold the fading's correlations between the
    past estimates e, and r those with the present. The prediction is :math:`a^T e`, with
    :math:`a = (c R + (1 - c) I)^{-1} r`, and its error has the variance :math:`λ (1 - c\, a^T r)`. See Kay,
    "Fundamentals of Statistical Signal Processing: Estimation Theory" (1993), on Wiener prediction.

    Args:
        statistics: The distribution of H across the array.
        fading: Its correlation in time.
        noise: ν, the variance of the pilots' noise on each entry.

    >>> statistics = ChannelStatistics(np.zeros((1, 1), complex), np.ones((1, 1, 1), complex))
    >>> fading = Fading("jakes", 0.1)
    >>> prediction = WienerPredictor(statistics, fading, 0.0)({}, 1, [(0, np.ones((1, 1), complex))])
    >>> bool(np.isclose(prediction.mean[0, 0], fading.correlation([1])[0]))
    True
    """

    def __init__(self, statistics: ChannelStatistics, fading: Fading, noise: float) -> None:
        self._mean, self._fading, self._noise = np.array(statistics.mean, np.complex128), fading, noise
        self._variances, self._modes = eigenmodes(statistics.covariance)
        self._filters = lru_cache(maxsize=64)(self._design)

    def __call__(self, state: dict[str, Any], block: int, past: Sequence[tuple[int, Complex]]) -> Prediction:
        """The distribution of H in that block.

        Args:
            state: Where a predictor keeps what it learns. This one learns nothing.
            block: The block's number.
            past: Pairs of a block's number and the estimate (M × N) that was made in it, newest last.
        """
        blocks, estimates = zip(*past, strict=True)
        taps, error = self._filters(tuple([block - then for then in blocks]))
        return error.around(_filtered(np.array(estimates, np.complex128), self._mean, self._modes, taps))

    def _design(self, ages: tuple[int, ...]) -> tuple[Real, ChannelStatistics]:
        """The taps (M × N × ages) on the estimates, and the error's statistics."""
        kept = shrinkage(self._variances, self._noise)[..., None, None]
        across = self._fading.correlation(np.subtract.outer(ages, ages))
        ahead = self._fading.correlation(ages)
        system = kept * across + (1 - kept) * np.eye(len(ages))
        taps = np.linalg.pinv(system, rcond=1e-12, hermitian=True) @ ahead
        unexplained = np.maximum(1 - kept[..., 0, 0] * (taps @ ahead), 0)
        return taps, ChannelStatistics(0 * self._mean, from_modes(self._variances * unexplained, self._modes))


@kernel
def _filtered(estimates: Complex, mean: Complex, modes: Complex, taps: Real) -> Complex:
    """Project the estimates (ages × M × N) on each mode, filter them in time, and add the modes up again."""
    predicted = mean.copy()
    for row in range(mean.shape[0]):
        for mode in range(mean.shape[1]):
            amplitude = 0j
            for antenna in range(mean.shape[1]):
                filtered = 0j
                for age in range(len(estimates)):
                    filtered += taps[row, mode, age] * (estimates[age, row, antenna] - mean[row, antenna])
                amplitude += modes[row, antenna, mode].conjugate() * filtered
            for antenna in range(mean.shape[1]):
                predicted[row, antenna] += modes[row, antenna, mode] * amplitude
    return predicted
