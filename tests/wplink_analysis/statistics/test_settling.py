"""A run that has not settled is not reliable, and a warm-up enters no statistic."""

import numpy as np
import pytest
import xarray as xr

import synthetic
import wplink
import wplink_analysis as wa
from synthetic import result

DRAINING = {"battery": {"capacity_j": 1e-4, "initial_j": 1e-4}, "policy": {"name": "accumulate", "ms_power_dbm": -5}}
PRECISE = {"precision": 0.05, "precision_of": "uplink_goodput"}
SEEDS = ("run_seed", "replication", "block")


def notes(data):
    return " ".join(wa.format_summary(wa.summary(data)).split())


def test_a_point_that_lives_on_its_initial_charge_neither_stops_nor_is_reliable():
    data = wplink.run({"run": {"blocks": 3000, **PRECISE}, **DRAINING})
    assert data.sizes["block"] == 3000
    for blocks in (20, 64, 300, 500, 3000):
        assert not wa.mean(data.isel(block=slice(blocks)), "uplink_goodput")["reliable"], blocks
    assert not wa.quantile(data.isel(block=slice(300)), "uplink_rate", 0.5)["reliable"]
    assert "has not settled: the charge at the start" in notes(data)


def test_after_a_warm_up_it_stops_at_the_steady_value():
    data = wplink.run({"run": {"blocks": 20_000, "warmup_blocks": 400, **PRECISE}, **DRAINING})
    found = wa.mean(data, "uplink_goodput")
    assert data.sizes["block"] < 3000 and found["reliable"]
    # In the steady state, the MS spends what it harvests.
    steady = data.isel(block=slice(400, None))
    assert steady["transmit_energy"].sum() / steady["harvested_energy"].sum() == pytest.approx(1, abs=0.03)
    assert found["estimate"] == pytest.approx(1.5, rel=0.07)


def test_a_mobile_that_is_still_saving_has_not_settled_but_one_with_a_surplus_has():
    charge, rng = np.linspace(0, 1e-6, 1000), np.random.default_rng(1)
    common = {"battery_energy": charge, "harvested_energy": np.full(1000, 1e-9), "downlink_rate": rng.random(1000)}
    saving, sending = (result(common | {"uplink_rate": np.full(1000, rate)}) for rate in (0.0, 1.0))
    assert not wa.mean(saving, "downlink_rate")["reliable"] and "still saving" in notes(saving)
    assert wa.mean(sending, "downlink_rate")["reliable"]


def test_a_filling_queue_has_no_reliable_drop_probability():
    traffic = {"uplink_packets_per_s": 2500, "downlink_packets_per_s": 0, "queue_packets": 10_000}
    data = wplink.run({"run": {"blocks": 1000}, "channel": {"distance_m": 5}, "traffic": traffic})
    assert estimate_is(wa.mean(data, "uplink_drop_probability"), 0, reliable=False)
    assert wa.mean(data, "uplink_throughput")["reliable"]
    assert "queue is still filling" in notes(data)


def estimate_is(found, value, reliable):
    return found["estimate"] == value and found["reliable"] == reliable


def test_a_margin_that_still_moves_has_not_settled():
    rate = np.random.default_rng(2).random(1000)
    for margin, settled in [(np.linspace(0, 6, 1000), False), (6 + rate, True)]:
        assert (
            wa.mean(result({"downlink_rate": rate, "policy_margin_db": margin}), "downlink_rate")["reliable"] == settled
        )


def test_a_start_up_that_all_replications_share_is_found_and_steady_runs_are_left_alone():
    rng, seeds = np.random.default_rng(3), ("run.seed", list(range(100)))
    steady = abs(synthetic.gauss_markov(rng, (100, 20, 400), 0.05)) ** 2
    for values, least, most in [
        (steady, 0.98, 1),
        (steady < 0.005, 0.9, 1),
        (steady + 2 * (np.arange(400) < 40), 0, 0),
    ]:
        found = wa.mean(result({"uplink_rate": values}, SEEDS, run_seed=seeds), "uplink_rate")
        assert least <= found["reliable"].mean() <= most


def test_a_warm_up_is_left_out_of_every_statistic(toy_sweep):
    warmed = toy_sweep.assign_attrs(scenario=toy_sweep.attrs["scenario"].replace("[run]", "[run]\nwarmup_blocks = 70"))
    cut = wa.select(toy_sweep, {"block": slice(70, None)})
    for statistic in [
        lambda data: wa.mean(data, "uplink_rate"),
        lambda data: wa.quantile(data, "uplink_rate", 0.3),
        lambda data: wa.paired_difference(data, "uplink_outage", "optimal", "zf"),
        lambda data: wa.packet_delay(data, level=0.5),
        wa.burst_length,
        wa.energy_per_bit,
    ]:
        xr.testing.assert_allclose(statistic(warmed), statistic(cut))
        xr.testing.assert_allclose(statistic(wa.select(warmed, {"block": slice(30, None)})), statistic(cut))
    assert "warm-up of 70 blocks is left out" in notes(warmed)
    assert "No block has finished after the warm-up" in notes(warmed.isel(block=slice(50)))


@pytest.mark.parametrize(("draining", "settled"), [(1, True), (4, False)])
def test_one_marginal_drop_does_not_unsettle_a_study(draining, settled):
    charge = np.where(np.arange(8)[:, None] < draining, np.linspace(1e-6, 0, 400), 1e-7)
    variables = {"battery_energy": charge, "uplink_rate": np.random.default_rng(4).random((8, 400))}
    data = result(variables, ("replication", "block"), {"placement": {"radius_m": 10}})
    assert wa.mean(data, "uplink_rate")["reliable"] == settled


@pytest.mark.parametrize("blocks", [292, 300, 330])
def test_turns_are_no_start_up(blocks):
    turns = np.random.default_rng(5).normal(2, 0.01, (20, blocks)) * (np.arange(blocks) % 4 == 0)
    assert wa.mean(result({"uplink_rate": turns}, SEEDS[1:]), "uplink_rate")["reliable"]
