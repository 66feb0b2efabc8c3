"""Statistics measured from the generators' output, against theory."""

import numpy as np
import pytest
from scipy import special, stats

from support import assert_mean
from wplink.physics.fading import Fading
from wplink.physics.statistics import ChannelStatistics, spatial_covariance
from wplink.physics.streams import Stream

MODELS = [Fading(), Fading("gauss-markov", 0.05), Fading("jakes", 0.02), Fading("jakes", 0.3)]


def by_process(values):
    """Independent processes first, so that each is a batch."""
    return values.mean(axis=0)


@pytest.mark.parametrize("fading", MODELS, ids=str)
@pytest.mark.parametrize("rician_k", [0.0, 4.0])
def test_power_is_rayleigh_or_rice_down_to_the_one_percent_tail(fading, rician_k):
    statistics = ChannelStatistics.of_array(10, 1.0, (5, 15), None, rician_k)
    channel = fading.realise(Stream(1), 20).map(statistics.colour).window(-2000, 30_000)
    power = np.abs(channel.reshape(-1, 20)) ** 2
    assert_mean(by_process(power), 1.0)
    for level in (0.01, 0.1, 0.5, 0.99):
        threshold = stats.ncx2.ppf(level, 2, 2 * rician_k) / (2 + 2 * rician_k)
        assert_mean(by_process(power < threshold), level)


@pytest.mark.parametrize("doppler", [0.002, 0.02, 0.1, 0.4, 3.3])
@pytest.mark.parametrize("model", ["gauss-markov", "jakes"])
def test_autocorrelation_at_many_lags(model, doppler):
    values = Fading(model, doppler).realise(Stream(2), 40).window(-3000, 20_000)
    for lag in (1, 2, 3, 5, 8, 13, 30, 70, 200, 1000):
        step = 2 * np.pi * doppler
        expected = special.j0(step * lag) if model == "jakes" else special.j0(step) ** lag
        taper = 0.02 if model == "jakes" and doppler * lag > 20 else 0  # the documented limit at very long lags
        products = by_process(values[lag:] * values[:-lag].conj())
        assert abs(products.mean() - expected) < 4.5 * products.std() / np.sqrt(40) + taper


@pytest.mark.parametrize("model", ["gauss-markov", "jakes"])
@pytest.mark.parametrize("seam", [-1024, 0, 1024, 3072, 73_728])
def test_the_channel_is_continuous_across_pages_and_into_its_past(model, seam):
    before, after = Fading(model, 0.01).realise(Stream(3), 60).window(seam - 1, seam + 1)
    assert_mean(np.abs(after - before) ** 2, 2 * (1 - special.j0(2 * np.pi * 0.01)))


def test_very_slow_gauss_markov_fading_keeps_its_memory_across_many_pages():
    fading = Fading("gauss-markov", 0.003)
    timeline = fading.realise(Stream(4), 400)
    for first, second in [(0, 5000), (-3000, 2500), (7000, 13_000)]:
        expected = special.j0(2 * np.pi * 0.003) ** (second - first)
        assert_mean((timeline[first] * timeline[second].conj()).real, expected)


@pytest.mark.parametrize("model", ["gauss-markov", "jakes"])
def test_no_doppler_is_a_fixed_channel(model):
    values = Fading(model, 0.0).realise(Stream(1), 3).window(-1500, 1500)
    assert np.all(values == values[0]) and np.all(values != 0)


def test_rows_have_the_papers_covariances():
    statistics = ChannelStatistics.of_array(4, 1.0, (5, 15), 10, 0.0)
    channels = statistics.draw(np.random.default_rng(5), 40_000)
    offset = np.pi * np.subtract.outer(np.arange(4), np.arange(4))
    for vectors, angle in [(channels[:, 0].conj(), np.radians(5)), (channels[:, 1], np.radians(15))]:
        paper = np.exp(1j * offset * np.sin(angle)) * np.exp(-((offset * np.radians(10) * np.cos(angle)) ** 2) / 2)
        assert_mean(vectors[:, :, None] * vectors[:, None, :].conj(), paper)
    assert_mean(channels[:, 0] * channels[:, 1].conj(), 0.0)


def test_a_spread_of_zero_on_many_antennas_is_a_plane_wave():
    channel = ChannelStatistics.of_array(64, 1.0, (5, 15), 0, 0.0).draw(np.random.default_rng(1), 1)[0]
    np.testing.assert_allclose(channel[1] / channel[1, 0], spatial_covariance(64, 15, 0)[:, 0], atol=1e-4)
