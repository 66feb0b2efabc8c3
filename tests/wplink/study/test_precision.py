import warnings
from functools import partial

import numpy as np
import psutil
import pytest
import xarray as xr

import wplink
import wplink_analysis
from crashes import assert_same_files, counted, interrupt, sweep_into
from support import assert_same, simulate
from wplink.results.store import Store

KEYS = {
    "run.blocks": 10**9,
    "run.precision": 0.06,
    "run.precision_of": "harvested_energy",
    "run.log_events": True,
    "policy.name": "fixed",
    "traffic.uplink_packets_per_s": 300,
}


def precision(result, variable="harvested_energy"):
    mean = wplink_analysis.mean(result, variable)
    return ((mean.high - mean.low) / 2 / mean.estimate).values


def test_a_run_stops_soon_after_its_interval_is_tight():
    result = simulate(KEYS, KEYS["run.blocks"])
    energy, blocks = result.harvested_energy.values, result.sizes["block"]
    assert precision(result) <= 0.06 and result.attrs["status"] == "complete"
    assert all(precision(result.isel(block=slice(earlier))) > 0.06 for earlier in range(64, int(blocks / 1.5), 5))
    assert 1 / 2 < blocks / (2.13 * energy.std() / energy.mean() / 0.06) ** 2 < 2  # Student's t; independent blocks
    assert_same(result, simulate({**KEYS, "run.precision": "none", "run.blocks": blocks}))


@pytest.mark.slow
def test_each_point_stops_on_all_its_replications_wherever_it_is_interrupted(tmp_path):
    keys = KEYS | {"run.blocks": 150, "sweep.run.precision": [0.08, 0.001], "sweep.replications": 2}
    del keys["run.precision"]
    sweep_into(tmp_path / "whole.h5", keys)
    for parts, blocks in [(3, 25), (5, 7)]:
        interrupt(parts, partial(sweep_into, tmp_path / "s.h5", keys, resume=True), blocks)
    sweep_into(tmp_path / "s.h5", keys, resume=True)
    assert_same_files(tmp_path / "s.h5", tmp_path / "whole.h5")
    result = xr.load_dataset(tmp_path / "s.h5")
    (first, second), ceiling = result.completed_blocks.values.tolist()
    assert first == second < 150 and ceiling == [150, 150] and result.alpha[0, :, first:].isnull().all()
    assert precision(result)[0] <= 0.08 and result.attrs["status"] == "complete"


def test_an_extension_to_a_tighter_precision_stops_where_a_fresh_sweep_does(tmp_path):
    more = {"run.precision": 0.04}
    sweep_into(tmp_path / "s.h5", KEYS)
    old = xr.load_dataset(tmp_path / "s.h5").sizes["block"]
    with counted() as blocks:
        sweep_into(tmp_path / "s.h5", KEYS | more, extend=True)
    sweep_into(tmp_path / "fresh.h5", KEYS | more)
    assert_same_files(tmp_path / "s.h5", tmp_path / "fresh.h5")
    new = xr.load_dataset(tmp_path / "s.h5").sizes["block"]
    assert new > old and blocks[0] == new - old


@pytest.mark.parametrize(
    ("old", "more"),
    [({"run.blocks": 1000, "run.precision": "none"}, {}), ({}, {"sweep.replications": 3})],
    ids=["a first precision", "more replications"],
)
def test_an_extension_that_is_precise_sooner_keeps_every_stored_block(tmp_path, old, more):
    sweep_into(tmp_path / "fresh.h5", KEYS | more)
    with warnings.catch_warnings(action="ignore", category=wplink.ScenarioWarning):
        sweep_into(path := tmp_path / "s.h5", KEYS | old)
    before = xr.load_dataset(path)
    assert xr.load_dataset(tmp_path / "fresh.h5").sizes["block"] < before.sizes["block"]
    interrupt(2 if more else 1, partial(sweep_into, path, KEYS | more, extend=True))
    sweep_into(path, KEYS | more, resume=True)
    after = xr.load_dataset(path)
    xr.testing.assert_equal(after.isel(replication=[0]), before)
    assert (after.completed_blocks == before.sizes["block"]).all() and precision(after) <= 0.06


def test_no_point_stops_before_its_least_blocks():
    assert simulate(KEYS).sizes["block"] < 450 == simulate(KEYS | {"run.min_blocks": 450}).sizes["block"]


def test_an_extension_may_change_the_warm_up_and_the_least_blocks_without_computing_again(tmp_path):
    sweep_into(path := tmp_path / "s.h5", KEYS)
    with counted() as blocks:
        old = xr.load_dataset(path).sizes["block"]
        sweep_into(path, KEYS | {"run.min_blocks": 600, "run.warmup_blocks": 10}, extend=True)
    assert xr.load_dataset(path).sizes["block"] == 600 and blocks.total() == 600 - old


def test_a_policys_own_number_will_do_and_one_that_stays_0_runs_to_the_ceiling():
    def draws(knowledge):
        return wplink.Plan(log={"draw": knowledge.rng.normal(1, 0.5), "zero": 0})

    keys = {"run.precision": 0.1, "run.blocks": 400}
    assert precision(result := simulate(keys | {"run.precision_of": "policy_draw"}, policy=draws), "policy_draw") <= 0.1
    assert result.sizes["block"] < 200
    assert simulate(keys | {"run.precision_of": "policy_zero"}, policy=draws).sizes["block"] == 400


def test_every_mobile_must_be_that_precise():
    keys = KEYS | {"run.precision": 0.1, "mobiles": [{"channel.rician_k_db": 30}, {}]}
    assert np.all(precision(simulate(keys)) <= 0.1)


@pytest.mark.parametrize(
    ("name", "hint"), [("downlink_godput", "did you mean downlink_goodput"), ("battery_energy", "it has alpha")]
)
def test_a_variable_that_the_scenario_lacks_is_refused(name, hint):
    with pytest.raises(wplink.InputError, match=hint):
        simulate({"run.precision": 0.1, "run.precision_of": name})


def test_a_point_that_outgrows_the_memory_stops_with_the_cause(monkeypatch):
    memory = psutil.virtual_memory()
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory._replace(available=10**5))
    monkeypatch.setattr(Store, "_longest_checked", 100)
    with pytest.raises(wplink.InputError, match="GB of memory"):
        simulate(KEYS | {"run.precision": 1e-6})
