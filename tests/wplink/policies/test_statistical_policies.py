import numpy as np
import pytest
from scipy import optimize

import wplink_analysis
from support import AMPLE, assert_mean, complex_of, simulate
from wplink.optimize.uncertain._fading import FadingLink

FIXED_LOOP = {"channel.loop_doppler_hz": 0, "policy.uplink_rate": 1, **AMPLE}


@pytest.mark.parametrize("name", ["statistical", "statistical-chernoff", "statistical-sdr", "statistical-hd-ac"])
@pytest.mark.parametrize(("spatial", "transmit"), [("iid", 2), ("gaussian", 2), ("iid", 4), ("gaussian", 4)])
def test_with_an_ample_battery_the_predictions_hold(name, spatial, transmit):
    keys = {"policy.name": name, "channel.spatial": spatial, "bs.tx_antennas": transmit, "policy.max_outage": 0.2}
    result = simulate({**FIXED_LOOP, **keys}, 5000)
    assert result.feasible.all() and not result.energy_outage.any()
    assert_mean(result.uplink_outage, float(result.expected_uplink_outage[0]))
    assert_mean(result.downlink_rate, float(result.expected_downlink_rate[0]))
    assert_mean(result.harvested_energy, float(result.transmit_energy[0]) * (2 if "hd" in name else 1))


@pytest.mark.slow
def test_with_new_loops_in_every_block_the_limit_is_met_and_the_policies_are_ordered():
    keys = {"channel.spatial": "gaussian", "bs.tx_antennas": 3, "policy.uplink_rate": 1, **AMPLE}
    exact = simulate({**keys, "policy.name": "statistical"}, 1500)
    assert ((exact.expected_uplink_outage > 0.099) & (exact.expected_uplink_outage <= 0.1)).all()
    assert_mean(exact.uplink_outage, 0.1)
    assert_mean(exact.downlink_rate - exact.expected_downlink_rate, 0.0)
    bounded = simulate({**keys, "policy.name": "statistical-chernoff"}, 300).expected_downlink_rate
    grid = simulate({**keys, "policy.name": "statistical-sdr"}, 6).expected_downlink_rate
    assert (exact.expected_downlink_rate[:300] > bounded).all() and (bounded[:6] >= grid - 1e-5).all()


def test_a_plan_is_reused_only_while_its_inputs_are_identical(monkeypatch):
    calls, design = [], FadingLink.design
    monkeypatch.setattr(FadingLink, "design", lambda *arguments: calls.append(1) or design(*arguments))
    for loop_hz, expected in [(0, 1), (0.01, 30)]:
        calls.clear()
        simulate({"policy.name": "statistical", "channel.loop_doppler_hz": loop_hz}, 30)
        assert len(calls) == expected


@pytest.mark.slow
def test_the_scheduled_rate_has_the_highest_expected_goodput():
    result = simulate({**FIXED_LOOP, "policy.name": "statistical"}, 20_000)
    achievable = result.downlink_rate.values
    best = optimize.minimize_scalar(lambda rate: -rate * np.mean(achievable >= rate), bounds=(0, 12))
    assert_mean(result.downlink_goodput - best.x * (achievable >= best.x), 0.0)


@pytest.mark.parametrize("battery", [{"battery": False}, {"battery": True, "battery.capacity_j": 1e-10}])
def test_without_stored_energy_the_outage_rises_and_the_summary_says_why(battery):
    keys = {"policy.name": "statistical", "channel.loop_doppler_hz": 0, "channel.spatial": "gaussian"}
    result = simulate({**keys, "bs.tx_antennas": 2, **battery}, 4000)
    assert (result.transmit_energy <= result.harvested_energy + 1e-10 * battery["battery"] + 1e-20).all()
    assert result.uplink_outage.mean() > 0.15 and (result.energy_outage <= result.uplink_outage).all()
    assert "Energy, not fading, broke the plan" in wplink_analysis.format_summary(wplink_analysis.summary(result))


def test_correction_5_isotropic_energy_is_divided_among_all_antennas():
    result = simulate({**FIXED_LOOP, "policy.name": "statistical", "run.log_channels": True}, 50)
    total_gain = np.sum(np.abs(complex_of(result.channel)) ** 2, axis=(1, 2))
    np.testing.assert_allclose(result.harvested_energy, 0.5 * result.alpha * 1e-3 * 0.01 * total_gain / 6)
    assert result.isotropic.all()


@pytest.mark.parametrize("beam", ["isotropic", "eigen"])
def test_the_plan_counts_on_a_nonlinear_rectifiers_real_mean(beam):
    keys = {"policy.name": "statistical", "policy.energy_beam": beam, "channel.spatial": "gaussian"}
    result = simulate({**FIXED_LOOP, **keys, "harvester.sensitivity_dbm": -19}, 8000)
    assert_mean(result.harvested_energy, float(result.transmit_energy[0]))


def test_a_margin_is_planned_for_and_the_logged_prediction_stays_true():
    result = simulate({**FIXED_LOOP, "policy.name": "statistical", "policy.margin_db": 2}, 8000)
    assert result.expected_uplink_outage[0] < 0.07
    assert_mean(result.uplink_outage, float(result.expected_uplink_outage[0]))
    assert_mean(result.downlink_rate, float(result.expected_downlink_rate[0]))
