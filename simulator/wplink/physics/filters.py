"""A bank of Wiener predictors, for a channel whose behaviour in time is unknown. Time is in training periods."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.special import j0

from wplink._arrays import Real

# Each model is a shape in time, with a share of white noise on top. The first holds the newest estimate, and the
# last predicts nothing.
_MARKOV = np.array(
    [
        (loss, noise)
        for loss in (1e-7, 1e-4, 1e-3, 0.003, 0.01, 0.03, 0.06, 0.1, 0.2, 0.35, 0.5, 0.7)  # 1 − ρ
        for noise in (0, 1e-3, 0.01, 0.1, 0.3)
    ]
)
_JAKES = np.array(
    [
        (doppler, noise)
        for doppler in (0, 0.001, 0.002, 0.004, 0.008, 0.013, 0.02, 0.027, 0.036, 0.047, *np.geomspace(0.06, 0.5, 20))
        for noise in (1e-6, 1e-5, 1e-4, 1e-3, 0.007, 0.05, 0.3)
    ]
    + [(0, 1)]
)
_NOISE = np.concatenate([_MARKOV[:, 1], _JAKES[:, 1]])
MODELS = len(_NOISE)


def _correlation(lags: Real) -> Real:
    """Models × lags, between different samples."""
    shapes = np.concatenate([(1 - _MARKOV[:, :1]) ** lags, j0(2 * np.pi * _JAKES[:, :1] * lags)])
    return np.asarray((1 - _NOISE[:, None]) * shapes)


@lru_cache(maxsize=128)
def _whitener(ages: tuple[float, ...]) -> Real:
    """The inverse Cholesky factor of each model's covariance of the samples."""
    lags, places = np.unique(np.abs(np.subtract.outer(ages, ages)).ravel(), return_inverse=True)
    covariance = _correlation(lags)[:, places.reshape(len(ages), -1)] + _NOISE[:, None, None] * np.eye(len(ages))
    return np.asarray(np.linalg.inv(np.linalg.cholesky(covariance)))


@lru_cache(maxsize=256)
def predictors(ages: tuple[float, ...], horizon: float) -> tuple[Real, Real]:
    """Each model's Wiener taps (models × ages), and the share of the power that they miss.

    The samples are `ages` older than the newest, and the one to predict comes `horizon` after it.
    """
    whitener = _whitener(ages)
    explained = whitener @ _correlation(np.add(ages, horizon))[..., None]
    taps = np.ascontiguousarray((whitener.swapaxes(1, 2) @ explained)[..., 0])
    return taps, np.maximum(1 - np.sum(explained**2, axis=(1, 2)), 1e-9)
