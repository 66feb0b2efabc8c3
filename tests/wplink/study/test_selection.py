from functools import partial

import numpy as np
import pytest
import xarray as xr

import wplink
from crashes import NEW, assert_same_files, counted, interrupt, sweep_into
from support import simulate


def test_only_the_listed_variables_are_stored_and_their_values_are_the_same():
    listed = ["uplink_outage", "battery_energy", "policy_margin_db", "ms_loop"]
    whole, some = simulate(NEW, 30), simulate(NEW | {"run.variables": listed}, 30)
    assert {name for name in some.data_vars if "block" in some[name].dims} == set(listed)
    xr.testing.assert_equal(some, whole[list(some.data_vars)])


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["uplink_outge"], "'uplink_outge', which is not a variable; did you mean uplink_outage"),
        (["alpha", "battery_energy"], "'battery_energy', which needs a battery"),
        (["channel"], "'channel', which needs run.log_channels"),
        (["alpha", "distance_m"], "'distance_m', which needs a placement"),
        (["policy_margin_db"], "'policy_margin_db', which the policy does not log"),
        (["time"], "only time"),
    ],
)
def test_a_name_that_the_scenario_does_not_give_is_refused(tmp_path, names, cause):
    with pytest.raises(wplink.InputError, match=cause):
        simulate({"run.variables": names}, output=tmp_path / "r.h5")
    assert not list(tmp_path.iterdir())


def test_one_point_of_a_sweep_is_enough_to_give_a_name():
    scenario = {"run": {"blocks": 3, "variables": ["battery_energy"]}, "sweep": {"battery": [False, {}]}}
    assert wplink.sweep(scenario, workers=1).battery_energy.isnull().values.mean(axis=(1, 2)).tolist() == [1, 0]


def test_a_name_that_a_users_policy_never_logs_is_named_after_the_run():
    scenario = {"run": {"blocks": 3, "variables": ["policy_a", "policy_typo"]}}
    with pytest.warns(wplink.ScenarioWarning, match="'policy_typo', but the policy never logged"):
        result = wplink.run(scenario, policy=lambda knowledge: wplink.Plan(log={"a": 1, "b": 2}))
    assert set(result.data_vars) == {"policy_a", "policy_typo"} and result.policy_typo.isnull().all()


@pytest.mark.parametrize(
    ("metric", "lacking"),
    [("downlink_goodput",) * 2, ("uplink_throughput", "uplink_goodput"), ("policy_margin_db",) * 2],
)
@pytest.mark.parametrize("stored", ["alpha", "uplink_rate"])
def test_a_precision_whose_variable_is_not_stored_is_refused(metric, lacking, stored):
    with pytest.raises(wplink.InputError, match=f"needs {lacking}, which run.variables leaves out"):
        simulate({"run.variables": [stored], "run.precision": 0.1, "run.precision_of": metric})


def test_a_precision_works_on_its_variable_alone():
    keys = {"policy.name": "fixed", "run.precision": 0.06, "run.precision_of": "harvested_energy"}
    energy = simulate(keys | {"run.variables": ["harvested_energy"]}, 10**6).harvested_energy.values
    assert 1 / 2 < len(energy) / (2.13 * energy.std() / energy.mean() / 0.06) ** 2 < 2


def test_it_resumes_and_extends_in_any_order_of_the_names_but_not_with_others(tmp_path):
    names, path = ["downlink_rate", "policy_margin_db"], tmp_path / "s.h5"
    keys = {"policy.adapt_margin": True, "run.variables": names, "run.blocks": 25}
    more = keys | {"run.variables": names[::-1], "run.blocks": 30, "sweep.replications": 2}
    with counted() as blocks:
        interrupt(1, partial(sweep_into, path, keys))
        sweep_into(path, keys, resume=True)
        with pytest.raises(wplink.InputError, match=r"run\.variables was"):
            sweep_into(path, more | {"run.variables": names[:1]}, extend=True)
        sweep_into(path, more, extend=True)
    sweep_into(tmp_path / "fresh.h5", more)
    assert blocks.total() == 60
    assert_same_files(path, tmp_path / "fresh.h5")


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_a_long_runs_time_and_flags_are_compressed_and_read_back_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr("wplink.results.layout._COMPRESSED_CHUNK_BLOCKS", 128)
    keys = {"run.variables": ["uplink_outage"], "policy.name": "fixed", "run.blocks": 300, "run.block_s": 1e-3 / 3}
    simulate(keys, output=tmp_path / "r.h5").close()
    for engine in ("h5netcdf", "netcdf4"):
        stored = xr.load_dataset(tmp_path / "r.h5", engine=engine)
        assert stored.time.encoding["zlib"] and stored.uplink_outage.encoding["zlib"]
        np.testing.assert_array_equal(stored.time, np.arange(300) * (1e-3 / 3))
        xr.testing.assert_identical(stored, simulate(keys))
