"""Nakagami-m fading, made from Gaussian fading so that it can have a Doppler and a spatial correlation."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import gammainccinv, gammaincinv

from wplink._arrays import Complex

_LOG_POWERS = np.linspace(-46.0, 4.5, 4096)  # of a CN(0, 1) entry; it lies outside with a probability of 1e-20


def nakagami(gaussian: Complex, m: float, mean_gain: float = 1.0) -> Complex:
    """Map each entry's power from the exponential law to the same quantile of the law Gamma(m, 1/m).

    The entries are complex Gaussian with the variance `mean_gain`. They keep that mean power, their phase and most of
    their correlation. m = 1 is Rayleigh fading, and a larger m fades less.

    >>> from wplink.physics.streams import complex_normal
    >>> powers = abs(nakagami(complex_normal(np.random.default_rng(0), 100_000), m=4)) ** 2
    >>> round(float(powers.mean()), 2), round(float(powers.var()), 2)
    (1.0, 0.25)
    """
    powers = (gaussian.real**2 + gaussian.imag**2) / mean_gain
    log_powers = np.log(np.clip(powers, *np.exp(_LOG_POWERS[[0, -1]])))
    return np.asarray(gaussian * np.exp(_log_amplitude_gain(m)(log_powers)))


@lru_cache(maxsize=32)
def _log_amplitude_gain(m: float) -> Any:
    """ln(new amplitude / old) against ln(old power). The spline is within 1e-9, and much faster than the inverse."""
    from scipy.interpolate import CubicSpline

    powers = np.exp(_LOG_POWERS)
    # Each tail is inverted from its own side, where its probability is not lost in rounding.
    mapped = np.where(powers < 1, gammaincinv(m, -np.expm1(-powers)), gammainccinv(m, np.exp(-powers))) / m
    return CubicSpline(_LOG_POWERS, (np.log(mapped) - _LOG_POWERS) / 2)
