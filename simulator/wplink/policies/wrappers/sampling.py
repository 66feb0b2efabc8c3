"""Draws of the present block's channels, given what the BS knows."""

from __future__ import annotations

import math

import numpy as np

from wplink._arrays import Complex
from wplink._jit import kernel
from wplink.errors import InputError
from wplink.physics.evaluator import Channels
from wplink.physics.sinr import power_of
from wplink.physics.statistics import Prediction
from wplink.physics.streams import Stream, complex_normal
from wplink.policies.interface import Knowledge, Link

_FAILURES = 10  # a quantile rests on at least this many draws below it
_LEAST_DRAWS = 100
_SPARE_DRAWS = 4093  # a prime, so that the window comes to start at every place
_SPARE_ENTRIES = 2**20  # the most that the spare draws of a large array may hold
_MOST_ENTRIES = 10**7  # of one block's draws, which then take 160 MB
_ITERATIONS = 8  # of the power method


class Sampler:
    """Draws enough channels to find a quantile at the probability `risk`.

    Fresh random numbers would cost more than the rest of the block. So white noise is drawn once, and each block
    colours another window of it. The draws then depend on the block's number alone, and a resumed run repeats them.
    """

    def __init__(self, link: Link, risk: float) -> None:
        failures = max(_FAILURES, math.ceil(_LEAST_DRAWS * risk - 1e-9))
        self.link, self.risk, self.count = link, risk, math.ceil(failures / risk - 1e-9) - 1
        self._white: dict[tuple[str, tuple[int, ...]], Complex] = {}

    def channels(self, prediction: Prediction, block: int) -> Complex:
        """Draws of H, count × M × N."""
        white = self._window("channel", prediction.mean.shape, block)
        return _coloured(prediction.mean, prediction.shape.root, math.sqrt(prediction.scale), white)

    def with_loops(self, channels: Complex, knowledge: Knowledge, whole_loop: bool) -> Channels:
        """Those draws with the two loops. A loop that was measured a while ago is drawn too, given that measurement."""
        link, known = self.link, knowledge.channels(whole_loop)
        kept = link.loop_correlation
        if kept == 1:
            return Channels(channels, known.bs_loop, known.ms_loop)

        def drawn(name: str, measured: Complex, mean_gain: float) -> Complex:
            white = self._window(name, measured.shape, knowledge.block)
            return kept * measured + math.sqrt((1 - kept**2) * mean_gain) * white

        bs_loops = drawn("bs loop", known.bs_loop, link.mean_bs_loop_gain)
        return Channels(channels, bs_loops, drawn("ms loop", known.ms_loop, link.mean_ms_loop_gain))

    def _window(self, name: str, shape: tuple[int, ...], block: int) -> Complex:
        white = self._white.get((name, shape))
        if white is None:
            if self.count * math.prod(shape) > _MOST_ENTRIES:
                raise InputError(
                    f"robust would draw {self.count} matrices of {shape[0]} × {shape[1]} in every block, and allows "
                    f"{_MOST_ENTRIES:.0e} entries in all; raise max_outage, or use fewer antennas"
                )
            spare = min(_SPARE_DRAWS, _SPARE_ENTRIES // math.prod(shape) | 1)
            rng = Stream(0)["belief"][name].generator()
            white = self._white[name, shape] = complex_normal(rng, self.count + spare, *shape)
        start = block * self.count % (len(white) - self.count)
        return white[start : start + self.count]


@kernel
def _coloured(mean: Complex, root: Complex, amplitude: float, white: Complex) -> Complex:
    channels = np.empty_like(white)
    for draw in range(len(white)):
        for row in range(mean.shape[0]):
            for i in range(mean.shape[1]):
                error = 0j
                for j in range(mean.shape[1]):
                    error += root[row, i, j] * white[draw, row, j]
                channels[draw, row, i] = mean[row, i] + amplitude * error
    return channels


@kernel
def representative(mean: Complex, covariance: Complex, draw: Complex) -> Complex:
    """The one channel (M × N) that stands for a belief best, for a policy that takes it for the truth.

    Each row is √λ·u, for the top eigenvalue λ and eigenvector u of that row's second moment m·m^H + C. A beam that is
    matched to it thus has the highest mean power, and the policy expects just that power. The mean m itself would do
    while the error is small, but it shrinks to nothing as the CSI ages. The power method starts from the mean, or from
    the `draw` where the mean is 0.
    """
    channel, product = mean.copy(), np.empty(mean.shape[1], np.complex128)
    for row in range(mean.shape[0]):
        vector = channel[row]
        if power_of(vector) == 0:
            vector[:] = draw[row]
        for _ in range(_ITERATIONS):
            overlap = 0j
            for j in range(len(vector)):
                overlap += mean[row, j].conjugate() * vector[j]
            for i in range(len(vector)):
                product[i] = mean[row, i] * overlap
                for j in range(len(vector)):
                    product[i] += covariance[row, i, j] * vector[j]
            norms = math.sqrt(math.sqrt(power_of(product)) * math.sqrt(power_of(vector)))
            for i in range(len(vector)):
                vector[i] = product[i] / norms if norms > 0 else 0j
    return channel
