"""What earlier releases wrote must open, resume and extend."""

import json
import shutil
import tomllib

import numpy as np
import pytest
import xarray as xr

import wplink
import wplink_analysis
from crashes import counted
from support import DATA, complex_of
from wplink.scenario.load import load_grid, to_toml

pytestmark = pytest.mark.filterwarnings("ignore:.*has blocks from:wplink.ScenarioWarning")
RESOLVED = json.loads((DATA / "format-1" / "resolved.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ["run", "sweep"])
def test_format_1_results_and_scenarios_open_whole(name):
    folder = DATA / "format-1"
    stored = xr.load_dataset(folder / f"{name}.h5")
    with wplink_analysis.open_result(folder / f"{name}.h5") as opened:
        assert set(stored.data_vars) <= set(opened.data_vars) and opened.event_time.size and opened.packet_delay.size
        np.testing.assert_array_equal(opened.channel, complex_of(stored.channel))
    assert wplink_analysis.summary(folder / f"{name}.h5")["status"] == "complete"
    for scenario in (folder / f"{name}.toml", tomllib.loads(stored.attrs["scenario"])):
        again = wplink.run(scenario) if name == "run" else wplink.sweep(scenario, workers=1)
        for variable in ("channel", "uplink_rate", "downlink_goodput", "battery_energy", "uplink_delivered"):
            np.testing.assert_allclose(again[variable], stored[variable], rtol=1e-4, atol=1e-13)


def test_format_1_parts_open_and_resume(tmp_path):
    shutil.copytree(DATA / "format-1" / "unfinished", tmp_path / "r.h5.parts")
    assert wplink_analysis.summary(tmp_path / "r.h5")["blocks"] == 16
    with wplink.run(DATA / "format-1" / "run.toml", tmp_path / "r.h5", resume=True) as resumed:
        np.testing.assert_allclose(
            resumed.downlink_rate, xr.load_dataset(DATA / "format-1" / "run.h5").downlink_rate, rtol=1e-4
        )


def test_the_first_releases_parts_resume_with_a_policys_state(tmp_path):
    shutil.copytree(DATA / "format-1" / "unfinished-adaptive", tmp_path / "r.h5.parts")
    scenario = tomllib.loads(xr.load_dataset(tmp_path / "r.h5.parts" / "layout.h5").attrs["scenario"])
    with counted() as blocks, pytest.warns(wplink.ScenarioWarning, match="blocks from wplink 1.0.0"):
        resumed = wplink.run(scenario, tmp_path / "r.h5", resume=True)
    with resumed:
        fresh = wplink.run(scenario)
        assert blocks.total() == 10 and resumed.policy_margin_db[:20].isnull().all()
        np.testing.assert_allclose(resumed.policy_margin_db[20:], fresh.policy_margin_db[20:], rtol=1e-9)
        for name in ("downlink_rate", "battery_energy", "uplink_backlog"):
            np.testing.assert_allclose(resumed[name], fresh[name], rtol=1e-4, atol=1e-13)


@pytest.mark.parametrize(("more", "computed"), [({"sweep.replications": 3}, 4 * 8), ({"run.blocks": 11}, 8 * 11)])
def test_the_first_releases_sweep_is_extended_and_computed_again_where_it_must_go_on(tmp_path, more, computed):
    scenario, path = DATA / "format-1" / "sweep.toml", shutil.copy(DATA / "format-1" / "sweep.h5", tmp_path)
    with counted() as blocks:
        wplink.sweep(scenario, path, overrides=more, workers=1, extend=True).close()
    assert blocks.total() == computed
    fresh = wplink.sweep(scenario, overrides=more, workers=1)
    with wplink_analysis.open_result(path) as extended:
        for name in set(fresh.data_vars) - {name for name in fresh if "re_im" in fresh[name].dims}:
            np.testing.assert_allclose(extended[name] * 1.0, fresh[name] * 1.0, rtol=1e-4, atol=1e-13, err_msg=name)


def test_a_result_with_mobiles_harq_and_a_policys_log_opens_whole_and_goes_on(tmp_path):
    scenario, path = DATA / "format-1" / "mobiles.toml", shutil.copy(DATA / "format-1" / "mobiles.h5", tmp_path)
    stored = xr.load_dataset(path)
    assert stored.mobile_label.values.tolist() == ["near", "far"] and stored.uplink_round.max() > 1
    assert stored.uplink_round.dims == ("policy_margin_db", "replication", "block", "mobile")
    assert stored.battery_energy.isnull().all(["policy_margin_db", "replication", "block"]).values.tolist() == [0, 1]
    with wplink_analysis.open_result(path) as opened:
        assert set(stored.data_vars) <= set(opened.data_vars) and set(opened.event_mobile.values) == {-1, 0, 1}
        np.testing.assert_array_equal(opened.policy_margin_db_logged, stored.policy_margin_db_logged)
        np.testing.assert_array_equal(opened.channel, complex_of(stored.channel))
    assert wplink_analysis.summary(path)["status"] == "complete"
    longer = {"run.blocks": stored.sizes["block"] + 6}
    with counted() as blocks, wplink.sweep(scenario, path, overrides=longer, workers=1, extend=True) as extended:
        assert blocks.total() == 2 * 6
        fresh = wplink.sweep(scenario, overrides=longer, workers=1)
        for name in stored.data_vars:
            np.testing.assert_allclose(extended[name] * 1.0, fresh[name] * 1.0, rtol=1e-4, atol=1e-13, err_msg=name)


@pytest.mark.filterwarnings("ignore:tdma-max-min has no downlink")
def test_the_parts_of_every_policy_with_a_state_resume(tmp_path):
    scenario, path = DATA / "format-1" / "policies.toml", tmp_path / "r.h5"
    shutil.copytree(DATA / "format-1" / "unfinished-policies", tmp_path / "r.h5.parts")
    with wplink_analysis.open_result(path) as unfinished:
        stored = unfinished.isel(block=slice(6)).load()
    with counted() as blocks, wplink.sweep(scenario, path, workers=1, resume=True) as resumed:
        assert list(blocks.values()) == [6] * 7 and resumed.attrs["status"] == "complete"
        np.testing.assert_array_equal(resumed.downlink_rate.isel(block=slice(6)), stored.downlink_rate)
        # These two have been corrected since, so a fresh run of theirs starts otherwise.
        same = [label for label in resumed.policy.values if not label.startswith(("long-term", "tdma"))]
        fresh = wplink.sweep(scenario, workers=1).sel(policy=same)
        for name in ("uplink_rate", "downlink_goodput", "battery_energy", "uplink_backlog"):
            np.testing.assert_allclose(resumed[name].sel(policy=same), fresh[name], rtol=1e-4, atol=1e-13, err_msg=name)


@pytest.mark.parametrize(("name", "stored"), RESOLVED.items(), ids=list(RESOLVED))
def test_a_released_scenario_resolves_as_it_did_so_that_its_jobs_resume(name, stored):
    for source in (DATA / "scenarios" / f"{name}.toml", tomllib.loads(stored)):
        assert tomllib.loads(to_toml(*load_grid(source))) == tomllib.loads(stored)
