"""Unit-power complex Gaussian fading in time: each model's autocorrelation, and its realisations."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.special import j0

from wplink._arrays import Complex, Real
from wplink.physics.streams import Stream, complex_normal
from wplink.physics.timeline import PAGE, Timeline

# An exactly band-limited channel could be predicted for ever. This white share (−60 dB) of Jakes fading lies
# above the generator's own error, so a predictor's model of the channel is exact.
JAKES_FLOOR = 1e-6
_JAKES_TAPS = 8192
_STILL = 1e-12  # a Doppler, in cycles per block, that no run is long enough to notice


@dataclass(frozen=True)
class Fading:
    """A model of fading in time. `doppler` is f_d·T, in cycles per block."""

    model: Literal["iid", "gauss-markov", "jakes"] = "iid"
    doppler: float = 0.0

    def correlation(self, lags: ArrayLike) -> Real:
        """E[h(k + lag) h(k)*], for whole lags in blocks."""
        lag = np.abs(np.asarray(lags))
        if self.model == "iid":
            return np.where(lag == 0, 1.0, 0.0)
        if self.doppler < _STILL:
            return np.ones(lag.shape)
        if self.model == "gauss-markov":
            return np.asarray(j0(2 * np.pi * self.doppler) ** lag)
        return np.where(lag == 0, 1.0, (1 - JAKES_FLOOR) * j0(2 * np.pi * self.doppler * lag))

    def realise(self, stream: Stream, width: int) -> Timeline:
        """`width` independent processes, as a timeline of vectors."""
        if self.model == "iid":
            return _white(stream, width)
        lag_one = float(self.correlation(1))
        if lag_one == 1:
            value = complex_normal(stream.generator(), width)
            return Timeline(lambda _: np.broadcast_to(value, (PAGE, width)))
        if self.model == "gauss-markov":
            return _gauss_markov(stream, width, lag_one)
        return _jakes(stream, width, self.doppler)


def _white(stream: Stream, width: int) -> Timeline:
    return Timeline(lambda page: complex_normal(stream[page].generator(), PAGE, width))


def _gauss_markov(stream: Stream, width: int, lag_one: float) -> Timeline:
    """h(k) = ρ·h(k − 1) + noise, in a form that can be entered at any page.

    The pages' first values are drawn by bisection (Lévy's construction), and each page is the recursion
    conditioned on arriving at the next page's first value. The joint law is that of the plain recursion.
    """
    from scipy.signal import lfilter

    innovations = _white(stream["innovations"], width)

    @lru_cache(maxsize=256)
    def first_value(page: int) -> Complex:
        noise = complex_normal(stream["pages"][page].generator(), width)
        step = page & -page
        if page == 0:
            return noise
        if abs(page) == step:  # a power of two extends the path outward
            inner = int(page / 2)
            memory = lag_one ** (PAGE * abs(page - inner))
            return memory * first_value(inner) + math.sqrt(1 - memory**2) * noise
        memory = lag_one ** (PAGE * step)
        middle = memory * (first_value(page - step) + first_value(page + step)) / (1 + memory**2)
        return middle + math.sqrt((1 - memory**2) / (1 + memory**2)) * noise

    steps = np.arange(PAGE + 1)
    pull = lag_one ** (PAGE - steps) * (1 - lag_one ** (2 * steps)) / (1 - lag_one ** (2 * PAGE))

    def make_page(page: int) -> Complex:
        drive = np.vstack([first_value(page), math.sqrt(1 - lag_one**2) * innovations.page(page)])
        free = lfilter([1.0], [1.0, -lag_one], drive, axis=0)
        return np.asarray(free + np.outer(pull, first_value(page + 1) - free[-1]))[:-1]

    return Timeline(make_page)


def _jakes(stream: Stream, width: int, doppler: float) -> Timeline:
    """Filtered white noise, at 8 to 16 samples per Doppler cycle if blocks are shorter, then interpolated.

    Unlike a sum of sinusoids, one realisation is Gaussian and ergodic.
    """
    stride = max(1, int(1 / (8 * doppler)))
    response = fft.fft(_jakes_filter(doppler * stride), 2 * _JAKES_TAPS)[:, None]
    noise, floor = _white(stream["filtered"], width), _white(stream["floor"], width)

    def filtered_page(page: int) -> Complex:
        drive = noise.window((page - 1) * _JAKES_TAPS, (page + 1) * _JAKES_TAPS)
        return np.asarray(fft.ifft(fft.fft(drive, axis=0) * response, axis=0)[_JAKES_TAPS:])

    coarse = Timeline(filtered_page, _JAKES_TAPS)

    def make_page(page: int) -> Complex:
        # The offset keeps a run's first blocks and their past within one filtered page.
        first = page * PAGE + stride * _JAKES_TAPS // 4
        smooth = coarse.window(first, first + PAGE) if stride == 1 else _interpolate(coarse, first, stride)
        return math.sqrt(1 - JAKES_FLOOR) * smooth + math.sqrt(JAKES_FLOOR) * floor.page(page)

    return Timeline(make_page)


def _jakes_filter(doppler: float) -> Real:
    """Taps whose autocorrelation is J0, tapered by a Gaussian a fifth of the filter wide."""
    lags = fft.fftfreq(4 * _JAKES_TAPS, 1 / (4 * _JAKES_TAPS))
    target = j0(2 * np.pi * doppler * lags) * np.exp(-0.5 * (5 * lags / _JAKES_TAPS) ** 2)
    root = fft.ifft(np.sqrt(np.maximum(fft.fft(target).real, 0))).real
    taps = np.roll(root, _JAKES_TAPS // 2)[:_JAKES_TAPS]
    return np.asarray(taps / np.sqrt(np.sum(taps**2)))


def _interpolate(coarse: Timeline, first: int, stride: int) -> Complex:
    """One page from every `stride`-th block's value, by eight-point Lagrange interpolation."""
    nodes = np.arange(-3, 5)
    sample, phase = np.divmod(first + np.arange(PAGE), stride)
    basis = np.linalg.inv(np.vander(nodes.astype(float), increasing=True))
    weights = np.vander(phase / stride, len(nodes), increasing=True) @ basis
    values = coarse.window(int(sample[0] + nodes[0]), int(sample[-1] + nodes[-1] + 1)).view(np.float64)
    neighbours = np.lib.stride_tricks.sliding_window_view(values, len(nodes), axis=0)[sample - sample[0]]
    return np.ascontiguousarray(np.einsum("bwn,bn->bw", neighbours, weights)).view(np.complex128)
