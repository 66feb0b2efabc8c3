"""The design for channels known only in distribution: the paper's second problem, with an optional mean."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wplink._arrays import Complex, Real
from wplink._jit import borrowing
from wplink.optimize.common._beams import inner
from wplink.optimize.common._eigen import form
from wplink.optimize.common._energy import top_beam
from wplink.optimize.common._setting import Setting, Solution
from wplink.optimize.common._time_split import least_ratio
from wplink.optimize.uncertain._fading_search import best_beam
from wplink.optimize.uncertain._sampled import safest_ratio
from wplink.physics.outage import CHERNOFF, PRECISE, QUICK, Gaussian, cold_quantile, tail
from wplink.physics.sinr import downlink_sinr, required_sinr, squared
from wplink.physics.statistics import ChannelStatistics

_HEADROOM = 1 - 1e-9  # keeps rounding from lifting the outage above its limit


@borrowing
def _downlink_powers(mean: Complex, covariance: Complex, beam: Complex) -> tuple[float, float]:
    """The part that is known, and the part that fades."""
    return squared(inner(mean, beam)), max(form(covariance, beam, beam).real, 0.0)


class FadingSinr(NamedTuple):
    """The distribution of the uplink's SINR: `snr` times the gain of `physics.outage`."""

    mean: Complex
    variances: Real
    interference: Complex
    snr: float

    def below(self, sinr: float) -> float:
        """The probability that the SINR is below that level."""
        return tail(sinr / self.snr, *self[:3], PRECISE) if self.snr > 0 else 1.0

    def quantile(self, probability: float) -> float:
        """The inverse of `below`."""
        return self.snr * cold_quantile(probability, *self[:3], QUICK)[0]


class FadingLink:
    """Gaussian h_B and h_M, and the limit on the uplink's outage: exact, or on its Chernoff bound.

    The BS sends on its first `transmit` antennas. With None, all of them do both, and `bs_loop` is None too.
    `correction` multiplies the uplink's SINR. In a `Solution`, the SINR is the downlink's mean.
    """

    def __init__(
        self,
        statistics: ChannelStatistics,
        transmit: int | None,
        max_outage: float,
        exact: bool = True,
        correction: float = 1.0,
    ) -> None:
        self.downlink_mean = statistics.mean[0, :transmit].conj()
        self.downlink_covariance = statistics.covariance[0, :transmit, :transmit].conj()
        variances, self.to_modes = statistics.uplink_modes(transmit or 0)
        mean = statistics.mean[1, transmit:]
        power = max(float(np.add.reduce(variances) + np.vdot(mean, mean).real), 1e-200)
        mean = self.to_modes @ mean / math.sqrt(power)
        # The contour needs some spread. This little moves a known channel's quantile by about 1e-5.
        least_variance = 1e-18 + 1e-11 * float(np.vdot(mean, mean).real)
        self.uplink = Gaussian(mean, np.maximum(variances / power, least_variance))
        self.power, self.no_loop = power * correction, np.zeros(len(variances), np.complex128)
        self.max_outage, self.step = max_outage * _HEADROOM, PRECISE if exact else CHERNOFF
        self.clear_gain, self.beta = cold_quantile(self.max_outage, *self.uplink, self.no_loop, self.step)

    @cached_property
    def downlink_moment(self) -> Complex:
        """E[h_B·h_B^H], N_t × N_t."""
        return np.asarray(self.downlink_covariance + self.downlink_mean[:, None] * self.downlink_mean.conj())

    def loop_in_modes(self, bs_loop: Complex, noise_w: float) -> Complex:
        """The map from a beam to u, in h_M's eigenbasis and in units of the noise."""
        return np.asarray(self.to_modes @ bs_loop / math.sqrt(noise_w))

    def _interference(self, bs_loop: Complex | None, beam: Complex, noise_w: float) -> Complex:
        return self.no_loop if bs_loop is None else self.to_modes.dot(bs_loop.dot(beam)) / math.sqrt(noise_w)

    def mean_snr(self, setting: Setting) -> float:
        """The mean of the paper's b̃."""
        return setting.supply_w * self.power / (setting.bs_noise_w * setting.margin)

    def _least_ratio(self, gain: float, setting: Setting) -> float:
        """For that quantile of the uplink's gain, or inf if the target is out of reach."""
        ratio = least_ratio(self.mean_snr(setting) * gain, setting.target)
        fits = ratio < math.inf and required_sinr(1 / (1 + ratio), setting.target) <= setting.max_sinr * (1 + 1e-10)
        return ratio if fits else math.inf

    def reachable(self, setting: Setting) -> bool:
        """Whether the limit can be met at all, which is when the BS's loop does no harm."""
        return self._least_ratio(self.clear_gain, setting) < math.inf

    def uplink_sinr(self, bs_loop: Complex | None, beam: Complex, noise_w: float, ms_power_w: float) -> FadingSinr:
        """The distribution of the uplink's SINR while the BS sends that beam."""
        return FadingSinr(*self.uplink, self._interference(bs_loop, beam, noise_w), ms_power_w * self.power / noise_w)

    def with_ratio(self, beam: Complex, setting: Setting, feasible: bool, ratio: float) -> Solution:
        """The solution for a given beam and time ratio."""
        signal_w, ms_power_w = (
            sum(_downlink_powers(self.downlink_mean, self.downlink_covariance, beam)) / setting.margin,
            ratio * setting.supply_w,
        )
        sinr = downlink_sinr(signal_w, setting.ms_noise_w, ms_power_w, setting.ms_loop_gain)
        return Solution(feasible, ratio, beam, sinr)

    def with_beam(self, bs_loop: Complex | None, beam: Complex, setting: Setting) -> Solution:
        """The least ratio for a given beam, or the one with the least outage if the limit is out of reach."""
        interference = self._interference(bs_loop, beam, setting.bs_noise_w)
        ratio = self._least_ratio(cold_quantile(self.max_outage, *self.uplink, interference, self.step)[0], setting)
        if ratio < math.inf:
            return self.with_ratio(beam, setting, True, ratio)
        return self.with_ratio(beam, setting, False, safest_ratio(setting.target, setting.max_sinr))

    def steady_and_fading(self, beam: Complex, mean_sinr: float) -> tuple[float, float]:
        """The downlink's mean SINR, split into the part that is known and the part that fades."""
        steady, fading = _downlink_powers(self.downlink_mean, self.downlink_covariance, beam)
        scale = mean_sinr / (steady + fading) if mean_sinr else 0.0
        return scale * steady, scale * fading

    def strongest_beam(self, power_w: float) -> Complex:
        """The beam with the highest mean downlink power, whatever it does to the uplink."""
        return top_beam(self.downlink_moment, power_w)

    def downlink_alone(self, setting: Setting) -> tuple[Complex, float]:
        """The best beam and its mean SINR, with the MS silent."""
        beam = self.strongest_beam(setting.power_w)
        return beam, self.with_ratio(beam, setting, True, 0.0).sinr

    def harmless_beam(self, bs_loop: Complex, power_w: float) -> Complex:
        """The best beam in the loop's null space. Without one, only silence leaves the uplink untouched."""
        null = null_space(bs_loop)
        if null.shape[1] == 0:
            return np.zeros(len(null), np.complex128)
        return np.asarray(null @ top_beam(null.conj().T @ self.downlink_moment @ null, power_w))

    def design(self, bs_loop: Complex, setting: Setting, goodput: bool = False) -> Solution:
        """The beam and ratio with the highest ergodic downlink rate, or the highest expected `goodput`."""
        if setting.target <= 0:
            return Solution(True, 0.0, *self.downlink_alone(setting))
        if self.reachable(setting):
            solution = self.with_beam(bs_loop, self._search(bs_loop, setting, goodput), setting)
            if solution.feasible and solution.sinr > 0:
                return solution
        return self.with_beam(bs_loop, self.harmless_beam(bs_loop, setting.power_w), setting)

    def _search(self, bs_loop: Complex, setting: Setting, goodput: bool) -> Complex:
        power_w, ms_noise_w = setting.power_w, setting.ms_noise_w
        loop = self.loop_in_modes(bs_loop, setting.bs_noise_w / power_w)
        downlink = self.downlink_mean, self.downlink_covariance, power_w / (ms_noise_w * setting.margin)
        snrs = self.mean_snr(setting), setting.supply_w * setting.ms_loop_gain / ms_noise_w
        limits = float(setting.target), self.max_outage, setting.max_sinr, QUICK if self.step else CHERNOFF, goodput
        beam = best_beam(loop, self.uplink, downlink, (*snrs, *limits), (self.clear_gain, self.beta))
        return beam * math.sqrt(power_w)

    def half_duplex(self, setting: Setting) -> Solution:
        """No loop at either end. The caller doubles the target, as each end has half the time."""
        beam, snr = self.downlink_alone(setting)
        return self.with_beam(None, beam, setting)._replace(sinr=snr)


def null_space(matrix: Complex) -> Complex:
    """An orthonormal basis of the null space, in columns."""
    _, singular, right = np.linalg.svd(matrix)
    return np.asarray(right[np.count_nonzero(singular > 1e-13 * singular[0]) :].conj().T)
