import numpy as np
import pytest
from scipy import stats

import wplink
from support import NOISE_W, assert_mean, complex_of, simulate

GAIN, EFFICIENCY = 1e-3, 0.5
HTT = {"policy.name": "harvest-then-transmit", "policy.alpha": 0.4, "policy.uplink_rate": 2}


def test_the_shipped_outage_curves_lie_on_the_gamma_law():
    blocks = 20_000
    result = wplink.sweep("outage-curve", overrides={"run.blocks": blocks}, workers=1).squeeze("replication")
    power_w, antennas, m = np.meshgrid(
        10 ** (result.bs_power_dbm / 10 - 3), result.bs_antennas, result.channel_nakagami_m, indexing="ij"
    )
    least_norm = np.sqrt(3 * NOISE_W / (EFFICIENCY * power_w)) / GAIN  # α = ½, so a rate of 1 needs an SNR of 3
    theory = stats.gamma.cdf(least_norm, antennas * m, scale=1 / m)
    lost = result.uplink_outage.sum("block").transpose("bs_power_dbm", "bs_antennas", "channel_nakagami_m").values
    low, high = stats.binom.interval(1 - 1e-5, blocks, theory)
    assert ((low <= lost) & (lost <= high)).all()
    assert ((theory > 0.003) & (theory < 0.9)).sum() > 20


def test_the_shipped_rate_energy_regions_lie_on_their_integrals():
    result = wplink.sweep("rate-energy", overrides={"run.blocks": 4000}, workers=1).squeeze("replication")
    (shares,) = set(result.downlink_goodput.dims) - {"policy_name", "block"}
    norm, snr = stats.gamma(6), 1e-2 * GAIN / NOISE_W

    def ergodic(kept):
        return norm.expect(lambda x: np.log2(1 + kept * snr * x))

    for share in result[shares].values:
        rates = {"time-switching": (1 - share) * ergodic(1), "power-splitting": ergodic(1 - share)}
        for name, rate in rates.items():
            point = result.sel({shares: share, "policy_name": name})
            assert_mean(point.downlink_goodput, rate)
            assert_mean(point.harvested_energy, share * EFFICIENCY * 1e-2 * GAIN * 6 * 1e-3)


@pytest.mark.parametrize(("antennas", "sending"), [(1, 1), (2, 1), (4, 2)])
def test_each_block_follows_the_formula_on_any_array(antennas, sending):
    keys = {"ms.antennas": antennas, "ms.tx_antennas": sending, "run.log_channels": True}
    result = simulate({**keys, **HTT}, 200)
    channel = complex_of(result.channel)
    top, uplink = (np.linalg.svd(rows, compute_uv=False)[:, 0] ** 2 for rows in (channel, channel[:, -sending:]))
    snr = EFFICIENCY * 1e-2 * top * 0.4 / 0.6 * uplink / NOISE_W
    np.testing.assert_allclose(result.uplink_sinr, snr, rtol=1e-9)
    np.testing.assert_array_equal(result.uplink_outage, 0.6 * np.log2(1 + snr) < 2)
    np.testing.assert_array_equal(result.feasible, ~result.uplink_outage)
    split = simulate({**keys, "policy.name": "power-splitting", "policy.split": 0.8}, 200)
    np.testing.assert_allclose(split.downlink_goodput, np.log2(1 + 0.2 * 1e-2 * top / NOISE_W), rtol=1e-9)
    np.testing.assert_allclose(split.harvested_energy, 0.8 * EFFICIENCY * 1e-2 * top * 1e-3, rtol=1e-9)


def test_a_battery_keeps_enough_for_the_next_pilots():
    keys = {**HTT, "csi.pilot_fraction": 0.02, "csi.pilot_power_dbm": -30}
    result = simulate({**keys, "battery.capacity_j": 1e-6, "battery.initial_j": 1e-9}, 300)
    assert (result.csi_age == 0).mean() > 0.95 and result.uplink_goodput.mean() > 1.8


def test_the_expected_outage_of_short_packets_is_the_one_that_happens():
    keys = {**HTT, "bs.power_dbm": -8, "coding.model": "finite-blocklength", "channel.bandwidth_hz": 1e5}
    result = simulate(keys, 20_000)
    assert 0.05 < result.uplink_outage.mean() < 0.95
    assert_mean(result.uplink_outage - result.expected_uplink_outage, 0)


def test_power_splitting_still_gives_energy_when_there_is_nothing_to_send():
    result = simulate({"policy.name": "power-splitting", "traffic.downlink_packets_per_s": 100}, 200)
    assert result.harvested_energy.all() and result.downlink_delivered.sum() > 5


def test_a_margin_that_follows_the_uplink_is_refused_where_there_is_none():
    with pytest.raises(wplink.InputError, match=r"has none; use policy\.robust"):
        simulate({"policy.name": "time-switching", "policy.adapt_margin": True})
