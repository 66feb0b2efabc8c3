import numpy as np
import pytest
from numpy.testing import assert_allclose

import wplink
from support import EVERYTHING, assert_mean, assert_same, complex_of, simulate
from wplink.optimize import TdmaProblem, tdma_max_min, tdma_sum_rate
from wplink.policies import TdmaMaxMin, TdmaSumRate

SOLVERS = {"tdma-sum-rate": tdma_sum_rate, "tdma-max-min": tdma_max_min}
MOBILES = [{"channel": {"distance_m": distance}} for distance in (6, 9, 13)]
LOGISTIC = {"model": "logistic", "saturation_w": 2e-5, "steepness_per_w": 1.5e5, "midpoint_w": 1.4e-5}
pytestmark = pytest.mark.parametrize("name", SOLVERS)


def run(name, keys, blocks=25):
    return simulate({"mobiles": MOBILES, "policy.name": name, **keys}, blocks)


def test_blocks_carry_the_solvers_rates(name):
    keys = {"run.log_channels": True, "ms.circuit_power_w": 1e-6, "mobiles.1.harvester.efficiency": 0.3}
    result = run(name, {**keys, "policy.margin_db": 2, "coding.gap_db": 1})
    for block, channels in enumerate(complex_of(result.channel)):
        design = SOLVERS[name](TdmaProblem(channels, 4, 0.01, 1e-10 * 10**0.3, [0.5, 0.3, 0.5], 1e-6))
        assert_allclose(result.uplink_goodput[block], design.uplink_rates, rtol=1e-6)
        assert_allclose(result.alpha[block], design.alpha, rtol=1e-6)
    assert not result.downlink_scheduled_rate.any()


def test_weights_margins_and_unlike_arrays_reach_the_solver(name):
    arrays = {"mobiles.0.ms.antennas": 1, "mobiles.2.ms": {"antennas": 4, "tx_antennas": 2}}
    keys = {**arrays, "mobiles.1.weight": 1.5, "mobiles.2.weight": 2}
    policy, seen = TdmaSumRate() if name == "tdma-sum-rate" else TdmaMaxMin(), []

    def with_margins(knowledge):
        seen.append([np.pad(own.channel, ((4 - len(own.channel), 0), (0, 0))) for own in knowledge.mobiles])
        return policy(knowledge.changed(group=[own.changed(uplink_margin=2.0) for own in knowledge.mobiles]))

    result = simulate({"mobiles": MOBILES, **keys}, 10, policy=with_margins)
    for channels, goodput in zip(seen, result.uplink_goodput, strict=True):
        problem = TdmaProblem(channels, 4, bs_noise_w=2e-10, weights=[1, 1.5, 2], ms_tx_antennas=[1, 1, 2])
        assert_allclose(goodput, SOLVERS[name](problem).uplink_rates, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("antennas", [1, 3])
def test_sensors_with_one_antenna_get_exactly_what_they_are_promised(name, antennas):
    result = run(name, {"ms.antennas": 1, "bs.antennas": antennas, "harvester": LOGISTIC, "bs.power_dbm": 20}, 10)
    assert_allclose(result.uplink_goodput, result.uplink_rate, rtol=1e-8, atol=1e-12)
    assert (result.uplink_goodput.sum("mobile") > 0).all()


@pytest.mark.filterwarnings("ignore::wplink.ScenarioWarning")
def test_a_mobile_that_must_save_for_pilots_gets_a_beam_while_the_others_send(name):
    far = {"distance_m": 4, "downlink_angle_deg": 40, "uplink_angle_deg": 50}
    keys = {"mobiles": [{"channel.distance_m": 2}, {"channel": far, "battery.initial_j": 0}], "traffic": False}
    keys |= {"policy": {"name": name, "margin_db": 6}, "run.blocks": 150}
    result = wplink.run("battery-sensor", overrides=keys)
    assert result.csi_age[:, 1].mean() < 2
    if name == "tdma-max-min":
        near, far = result.uplink_goodput.mean("block")
        assert 0.85 * near < far < near and far > 1.4


def test_a_mobile_that_is_out_of_reach_costs_the_others_little(name):
    keys = {"csi.pilot_fraction": 0.02, "policy.margin_db": 3, "battery.initial_j": 1e-8}
    dead = {"harvester.efficiency": 0, "battery.initial_j": 0}
    alone, beside = (
        run(name, {**keys, "mobiles": each}, 150).uplink_goodput[60:, 0].mean() for each in ([{}], [{}, dead])
    )
    assert beside > 0.93 * alone


def test_a_single_link_gets_its_highest_uplink_rate(name):
    keys = {"ms.circuit_power_w": 2e-6, "battery.initial_j": 1e-4, "battery.leakage_w": 1e-6}
    peak = simulate({**keys, "policy.name": "zf", "policy.uplink_fraction": 1}, 30)
    alone = simulate({**keys, "policy.name": name}, 30)
    assert "mobile" not in alone.dims
    assert_allclose(alone.uplink_goodput, peak.uplink_goodput, rtol=1e-6)


@pytest.mark.parametrize(
    "keys",
    [
        {"mobiles.0.harvester": LOGISTIC, "mobiles.2.harvester.sensitivity_dbm": -18, "bs.antennas": 16},
        {
            "coding.max_bits": 2,
            "ms.circuit_power_w": 1e-6,
            "mobiles.0.battery": {"capacity_j": 3e-9, "leakage_w": 2e-7},
            "mobiles.1.battery.leakage_w": 1e-7,
        },
    ],
)
def test_with_exact_csi_every_promise_is_kept(name, keys):
    result = run(name, keys)
    assert not result.uplink_outage.any() and (result.uplink_goodput.sum("mobile") > 0.3).all()
    assert_allclose(result.uplink_goodput, result.uplink_rate, rtol=1e-8)
    assert (result.feasible == (result.uplink_goodput > 0)).all()


def test_empty_batteries_save_up_for_pilots(name):
    keys = {"channel.fading": "jakes", "channel.doppler_hz": 1, "csi.pilot_fraction": 0.05, "policy.margin_db": 3}
    result = run(name, {**keys, "csi.pilot_power_dbm": -25, "battery.leakage_w": 1e-8}, 150)
    assert not result.uplink_scheduled_rate[0].any() and result.alpha[0] == pytest.approx(0.95)
    assert (result.csi_age[50:] == 0).mean() > 0.95 and (result.uplink_goodput[50:].mean("block") > 0).all()
    assert result.uplink_outage.mean() < 0.05


def test_only_mobiles_with_packets_get_a_slot(name):
    keys = {"traffic.downlink_packets_per_s": 0, "mobiles.0.traffic.uplink_packets_per_s": 0}
    result = run(name, {**keys, "traffic.uplink_packets_per_s": 300}, 200)
    assert not result.data_fraction[:, 0].any() and result.feasible.all()
    assert (result.uplink_delivered.sum("block")[1:] >= 0.9 * result.uplink_arrived.sum("block")[1:]).all()


def test_short_codewords_fail_as_expected(name):
    result = run(name, {"coding.model": "finite-blocklength", "coding.block_error": 0.1, "mobiles.1.weight": 1.1}, 300)
    sent = (result.uplink_scheduled_rate > 0).values
    assert_allclose(result.expected_uplink_outage.values[sent], 0.1, rtol=1e-4)
    assert_mean(result.uplink_outage.values[sent], 0.1)
    if name == "tdma-max-min":
        levels = result.uplink_scheduled_rate / [1, 1.1, 1]
        assert_allclose(levels.max("mobile"), levels.min("mobile"), 2e-3)


def test_harq_saves_codewords_that_old_csi_loses(name):
    keys = {"channel.fading": "jakes", "channel.doppler_hz": 20, "csi.delay_blocks": 1, "coding.harq": "chase"}
    result = run(name, keys, 100)
    first, second = (result.uplink_outage.values[result.uplink_round == number].mean() for number in (1, 2))
    assert first > 0.3 and second < first / 2
    assert result.expected_uplink_outage.values[result.uplink_round == 2].mean() == pytest.approx(second, abs=0.05)


def test_all_effects_together_and_in_parts(name, monkeypatch):
    keys = {key: value for key, value in EVERYTHING.items() if key != "policy.uplink_rate"}
    keys |= {"coding.model": "finite-blocklength", "coding.harq": "incremental", "coding.max_bits": 6}
    whole = run(name, keys, 50)
    assert whole.uplink_delivered.any()
    monkeypatch.setattr("wplink.study.job.PART_BLOCKS", 7)
    assert_same(run(name, keys, 50), whole)
