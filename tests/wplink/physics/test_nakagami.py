import numpy as np
import pytest
from scipy import special, stats

import wplink
from support import assert_mean, complex_of, normal, simulate
from wplink.physics.nakagami import nakagami


@pytest.mark.parametrize("m", [0.5, 1, 2.5, 1000])
def test_each_power_keeps_its_quantile_and_its_phase(m):
    gaussian = 3 * np.concatenate([normal(np.random.default_rng(1), 2000), [1e-7j, -4.0]])
    mapped, powers = nakagami(gaussian, m, mean_gain=9), np.abs(gaussian) ** 2 / 9
    law = stats.gamma(m, scale=1 / m)
    expected = np.where(powers < 1, law.ppf(stats.expon.cdf(powers)), law.isf(stats.expon.sf(powers)))
    np.testing.assert_allclose(np.abs(mapped) ** 2 / 9, expected, rtol=2e-9)
    np.testing.assert_allclose(np.angle(mapped / gaussian), 0, atol=1e-12)


def test_with_a_doppler_it_has_the_gamma_moments_and_most_of_the_correlation():
    keys = {
        "channel.nakagami_m": 3,
        "channel.fading": "jakes",
        "channel.doppler_hz": 100,
        "channel.spatial": "gaussian",
    }
    result = simulate({**keys, "policy.name": "time-switching", "run.log_channels": True}, 20_000)
    channel = complex_of(result.channel).reshape(20_000, -1) / np.sqrt(1e-3)
    assert_mean((np.abs(channel) ** 2).mean(1), 1)
    assert_mean((np.abs(channel) ** 4).mean(1), 1 + 1 / 3)
    correlation = (channel[2:] * channel[:-2].conj()).real.mean()
    assert 0.85 < correlation / special.j0(2 * np.pi * 0.2) < 1


def test_one_is_rayleigh_and_a_second_law_is_refused():
    rayleigh, same = simulate({}, 20), simulate({"channel.nakagami_m": 1}, 20)
    np.testing.assert_array_equal(rayleigh.downlink_rate, same.downlink_rate)
    with pytest.raises(wplink.InputError, match=r"nakagami_m and channel\.rician_k_db"):
        simulate({"channel.nakagami_m": 2, "channel.rician_k_db": 3})
