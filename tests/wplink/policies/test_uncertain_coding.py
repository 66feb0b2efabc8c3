import numpy as np
import pytest
from scipy import integrate, stats

from support import AMPLE, NOISE_W, assert_mean, complex_of, simulate
from wplink.physics.decoding import Code, Codeword
from wplink.physics.ergodic import capped_rate, rician_rate
from wplink.policies.uncertain.outlook import expected_outage

STATISTICAL = {"channel.loop_doppler_hz": 0, "channel.spatial": "gaussian", "policy.max_outage": 0.2, **AMPLE}
AGEING = {"channel.fading": "gauss-markov", "channel.doppler_hz": 70, "csi.delay_blocks": 1, "policy.max_outage": 0.2}
SHORT = {"coding.model": "finite-blocklength", "coding.block_error": 0.1, "channel.bandwidth_hz": 1.5e5}
REAL = {"coding.gap_db": 3, "coding.max_bits": 9}
CASES = {
    "statistical": ({"policy.name": "statistical", **STATISTICAL}, 800),
    "chernoff": ({"policy.name": "statistical-chernoff", **STATISTICAL, "policy.max_outage": 0.5}, 800),
    "half duplex": (
        {"policy.name": "statistical-hd-ac", **STATISTICAL, "policy.max_outage": 0.5, "ms.noise_dbm": -45},
        800,
    ),
    "age-aware": ({"policy.name": "age-aware", **AGEING, **AMPLE}, 300),
    "age-aware, sampled": ({"policy.name": "age-aware", **AGEING}, 300),
}


def assert_predicted(result):
    """Outages are independent given their probabilities, as each block's surprise is new."""
    expected = result.expected_uplink_outage.values
    assert abs(float(result.uplink_outage.sum()) - expected.sum()) < 4 * np.sqrt(np.sum(expected * (1 - expected)))


@pytest.mark.parametrize("case", CASES)
def test_the_predictions_hold_for_a_real_code_with_short_words_and_harq(case):
    keys, blocks = CASES[case]
    result = simulate({**keys, **SHORT, **REAL, "coding.harq": "chase", "policy.uplink_rate": 0.6}, blocks)
    assert result.feasible.mean() > 0.95
    assert (result.expected_uplink_outage[result.feasible] <= keys["policy.max_outage"]).all()
    first, later = (result.isel(block=(result.uplink_round == 1) == wanted) for wanted in (True, False))
    assert_predicted(first)
    assert_predicted(later)
    assert later.expected_uplink_outage.mean() < first.expected_uplink_outage.mean()
    assert_mean(result.downlink_rate - result.expected_downlink_rate, 0.0)
    assert (result.downlink_scheduled_rate <= 9).all()


def outage_and_chernoff_bound(block, gap_db=2):
    """From the logged beam. Over two Rayleigh antennas the MMSE SINR is a weighted sum of two exponentials."""
    leak = complex_of(block.bs_loop) @ complex_of(block.data_beam)[:4]
    weak, strong = float(block.planned_ms_power) * 1e-3 / (NOISE_W + np.array([np.vdot(leak, leak).real, 0]))
    needed = (2 ** (0.5 / float(block.data_fraction)) - 1) * 10 ** (gap_db / 10)
    outage = integrate.quad(lambda x: -np.expm1((weak * x - needed) / strong) * np.exp(-x), 0, min(needed / weak, 40))
    betas = np.linspace(0, 2 / needed, 2000)
    return outage[0], np.min(np.exp(betas * needed) / (1 + betas * weak) / (1 + betas * strong))


@pytest.mark.parametrize("name", ["statistical", "statistical-sdr", "age-aware"])
def test_a_gap_is_a_margin_and_a_constellation_too_small_for_the_target_is_infeasible(name):
    keys = {**AGEING, "channel.loop_doppler_hz": 0, "policy.name": name, "policy.uplink_rate": 0.5}
    keys["run.log_channels"] = True
    gap, margin = (simulate({**keys, key: 2}, 3) for key in ("coding.gap_db", "policy.margin_db"))
    for variable in ("alpha", "downlink_scheduled_rate"):
        np.testing.assert_allclose(gap[variable], margin[variable], rtol=1e-9)
    if name == "statistical-sdr":  # it limits the Chernoff bound, and its coarse grids leave up to a third unused
        outages, bounds = np.transpose([outage_and_chernoff_bound(gap.isel(block=block)) for block in range(3)])
        np.testing.assert_allclose(gap.expected_uplink_outage, outages, rtol=1e-4)
        assert ((bounds > 0.13) & (bounds < 0.2 * (1 + 1e-4))).all()
    else:
        np.testing.assert_allclose(gap.expected_uplink_outage, 0.2, atol=1e-3)
    small = simulate({**keys, "coding.max_bits": 1, "policy.uplink_rate": 1.1}, 3)
    assert not small.feasible.any() and (small.expected_uplink_outage == 1).all() and small.uplink_outage.all()


@pytest.mark.parametrize("battery", [{}, AMPLE])
def test_a_small_constellation_is_left_the_time_that_it_needs(battery):
    keys = {**AGEING, **battery, "policy.name": "age-aware", "policy.uplink_rate": 1.99, "coding.max_bits": 2}
    result = simulate(keys, 40)
    assert 0 < result.feasible.sum() < 40 and (result.data_fraction >= 0.995 * (1 - 1e-9)).all()
    assert (result.expected_uplink_outage < 1).all()


def test_a_limit_below_the_block_error_holds_even_for_a_known_channel():
    keys = {**SHORT, "policy.name": "age-aware", "policy.max_outage": 0.02, "policy.uplink_rate": 0.5}
    np.testing.assert_allclose(simulate(keys, 10).expected_uplink_outage, 0.01, rtol=0.05)


@pytest.mark.parametrize("spread", [1.0, 0.1, 1e-3])
@pytest.mark.parametrize("pending", [None, Codeword(1.0, 2, [(0.7, 1.2)])])
@pytest.mark.parametrize("block_error", [0, 1e-3])
def test_the_expected_outage_is_the_mean_error_over_the_fading(spread, pending, block_error):
    code = Code(200, block_error, 1.5, harq="incremental", rounds=4)
    law = stats.lognorm(spread, scale=1.0 if pending else 2.7)
    errors = [code.error_probability([(0.8, sinr)], 1.0, pending) for sinr in law.ppf((np.arange(4000) + 0.5) / 4000)]
    assert expected_outage(code, law.cdf, 0.8, 1.0, pending) == pytest.approx(np.mean(errors), rel=0.02, abs=2e-4)


@pytest.mark.parametrize(
    ("steady", "fading", "cap"), [(0, 30, 15), (0, 1e6, 63), (20, 2, 15), (14, 0.01, 15), (3, 1, 4e3)]
)
def test_the_mean_rate_under_a_largest_constellation(steady, fading, cap):
    def survival(nats):
        return stats.ncx2.sf(2 * np.expm1(nats) / fading, 2, 2 * steady / fading)

    expected = integrate.quad(survival, 0, np.log1p(cap), points=[np.log1p(min(steady, cap))])[0] / np.log(2)
    assert rician_rate(steady, fading, cap) == pytest.approx(expected, rel=1e-6)
    assert steady or capped_rate(float(fading), float(cap)) == pytest.approx(expected, rel=1e-6)
