"""The distribution of the channel matrix H across the array."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wplink._arrays import Complex, Real
from wplink.physics.antennas import receive_antennas
from wplink.physics.streams import complex_normal


def spatial_covariance(antennas: int, angle_deg: float, spread_deg: float) -> Complex:
    """The paper's covariance for a Gaussian angular spread, with unit diagonal.

    [R]_mn = exp(jπ(m − n) sin θ) · exp(−(π(m − n) σ cos θ)²/2), for a half-wavelength line array.
    """
    angle, spread = math.radians(angle_deg), math.radians(spread_deg)
    offset = np.pi * np.subtract.outer(np.arange(antennas), np.arange(antennas))
    return np.asarray(np.exp(1j * offset * math.sin(angle) - (offset * spread * math.cos(angle)) ** 2 / 2))


def eigenmodes(covariance: Complex) -> tuple[Real, Complex]:
    """Ascending variances and their directions (columns). Rounding below zero is cut off."""
    variances, modes = np.linalg.eigh(covariance)
    return np.maximum(variances, 0), np.asarray(modes, dtype=np.complex128)


def from_modes(weights: Real, modes: Complex) -> Complex:
    """U·diag(weights)·U^H, for one matrix or a stack."""
    return np.asarray((modes * weights[..., None, :]) @ modes.conj().swapaxes(-1, -2))


def each_row(matrices: Complex, channels: Complex, offset: Complex) -> Complex:
    """Multiply row r of each channel (blocks × M × N) by `matrices[r]`, and add `offset`."""
    result = np.empty(channels.shape, np.complex128)
    for row in range(len(matrices)):
        np.matmul(channels[:, row], matrices[row].T, out=result[:, row])
    result += offset
    return result


@dataclass(frozen=True)
class ChannelStatistics:
    """H (M × N) with independent complex Gaussian rows.

    With two MS antennas, row 0 is conj(h_B), so its covariance is the conjugate of the paper's R_B. Row 1 has R_M.

    Attributes:
        mean: E[H], M × N.
        covariance: That of each row, M × N × N, in units of power gain.
    """

    mean: Complex
    covariance: Complex

    @classmethod
    def of_array(
        cls,
        antennas: int,
        gain: float,
        angles_deg: tuple[float, float],
        spread_deg: float | None,
        rician_k: float,
        ms_antennas: int = 2,
        ms_tx_antennas: int = 1,
    ) -> ChannelStatistics:
        """Scatter (uncorrelated without a spread) and a fixed line of sight, from the down- and uplink angles."""
        receiving = receive_antennas(ms_antennas, ms_tx_antennas)
        # The sign conjugates the rows that receive.
        row_angles = [-angles_deg[0]] * receiving + [angles_deg[1]] * (ms_antennas - receiving)
        sight = np.array([spatial_covariance(antennas, angle, 0)[:, 0] for angle in row_angles])
        white = np.eye(antennas, dtype=np.complex128)
        scatter = np.array(
            [white if spread_deg is None else spatial_covariance(antennas, a, spread_deg) for a in row_angles]
        )
        return cls(math.sqrt(gain * rician_k / (1 + rician_k)) * sight, gain / (1 + rician_k) * scatter)

    @classmethod
    def of_samples(cls, channels: Complex) -> ChannelStatistics:
        """The zero-mean Gaussian with the same second moments as `channels` (samples × M × N)."""
        moments = np.array([channels[:, row].T @ channels[:, row].conj() for row in range(channels.shape[1])]) / len(
            channels
        )
        return cls(np.zeros(channels.shape[1:], dtype=np.complex128), moments)

    @cached_property
    def second_moment(self) -> Complex:
        """E[row·row^H] for each row, M × N × N."""
        return np.asarray(self.covariance + self.mean[:, :, None] * self.mean[:, None, :].conj())

    @cached_property
    def total_variance(self) -> float:
        """E‖H − mean‖², summed over all entries."""
        return float(np.einsum("rnn->", self.covariance).real)

    @cached_property
    def largest_variance(self) -> float:
        """Over all entries of H."""
        return float(np.abs(self.covariance).max())

    @cached_property
    def root(self) -> Complex:
        """The Hermitian square root of each row's covariance, M × N × N."""
        variances, modes = eigenmodes(self.covariance)
        return from_modes(np.sqrt(variances), modes)

    @cached_property
    def real_root(self) -> Real:
        """`root` for standard normal real and imaginary parts, in alternate places."""
        root = self.root / math.sqrt(2)
        return np.asarray(np.kron(root.real, np.eye(2)) + np.kron(root.imag, [[0, -1], [1, 0]]))

    @cached_property
    def _uplink_modes(self) -> dict[int, tuple[Real, Complex]]:
        return {}

    def uplink_modes(self, first: int) -> tuple[Real, Complex]:
        """The variances of row 1's modes on the antennas from `first` on, and the map from those antennas to them."""
        if first not in self._uplink_modes:
            variances, modes = eigenmodes(self.covariance[1, first:, first:])
            self._uplink_modes[first] = variances, modes.conj().T
        return self._uplink_modes[first]

    def colour(self, white: Complex) -> Complex:
        """Channels with these statistics, from CN(0, 1) entries (M·N for each channel)."""
        return each_row(self.root, white.reshape(-1, *self.mean.shape), self.mean)

    def draw(self, rng: np.random.Generator, count: int) -> Complex:
        """Independent channels, count × M × N."""
        return self.colour(complex_normal(rng, count, self.mean.size))

    def scaled(self, gain: float) -> ChannelStatistics:
        """The statistics of a channel with `gain` times the power."""
        return ChannelStatistics(math.sqrt(gain) * self.mean, gain * self.covariance)

    def around(self, mean: Complex, scale: float = 1.0) -> Prediction:
        """Another mean, with `scale` times this covariance."""
        return Prediction(mean, self.covariance if scale == 1 else scale * self.covariance, self, scale)


@dataclass(frozen=True)
class Prediction(ChannelStatistics):
    """The distribution of one block's H, given past estimates.

    Attributes:
        shape: The error's distribution, up to a factor. Many blocks share it, and so its decompositions.
        scale: That factor on the covariance.
    """

    shape: ChannelStatistics
    scale: float

    @property
    def certain(self) -> bool:
        """Whether the covariance is only rounding."""
        return (
            self.scale * self.shape.largest_variance
            <= 1e-12 * float(np.vdot(self.mean, self.mean).real) / self.mean.size
        )

    @property
    def error_db(self) -> float:
        """The error's share of the channel's expected power (the normalised mean square error), from −100 dB to 0."""
        error = self.scale * self.shape.total_variance
        power = error + float(np.vdot(self.mean, self.mean).real)
        return 10 * math.log10(max(error / power, 1e-10)) if power else 0.0

    @cached_property
    def root(self) -> Complex:
        return math.sqrt(self.scale) * self.shape.root

    @cached_property
    def real_root(self) -> Real:
        return self.shape.real_root if self.scale == 1 else math.sqrt(self.scale) * self.shape.real_root

    def uplink_modes(self, first: int) -> tuple[Real, Complex]:
        variances, to_modes = self.shape.uplink_modes(first)
        return self.scale * variances, to_modes


@dataclass(slots=True)
class Belief:
    """What the BS believes about the present channel: a Gaussian H with independent rows.

    Attributes:
        prediction: The distribution, with its decompositions.
        rng: The random stream that `draw` uses.
    """

    prediction: Prediction
    rng: np.random.Generator

    @property
    def mean(self) -> Complex:
        """The predicted channel, M × N."""
        return self.prediction.mean

    @property
    def covariance(self) -> Complex:
        """That of the prediction's error in each row, M × N × N."""
        return self.prediction.covariance

    def draw(self, n: int) -> Complex:
        """That many channels that the present one may be, n × M × N."""
        return self.prediction.draw(self.rng, n)
