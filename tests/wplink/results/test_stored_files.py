"""What earlier releases wrote must open, resume and extend."""

import json
import shutil
import tomllib

import h5py
import numpy as np
import pytest
import xarray as xr

import wplink
import wplink_analysis
from crashes import counted
from support import DATA, complex_of
from wplink.results.identity import Identity, changes
from wplink.results.outline import Outline
from wplink.scenario.load import load_grid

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
def test_a_released_job_is_recognised_by_its_scenario(name, stored):
    for source in (DATA / "scenarios" / f"{name}.toml", tomllib.loads(stored)):
        outline = Outline(True, *load_grid(source), digests={})
        assert not changes(outline, Identity(1, "sweep", "running", stored, {}, ""))


def test_a_default_that_only_this_release_lists_is_no_change():
    outline = Outline(False, *load_grid({"policy": {"name": "long-term"}, "battery": {}}), digests={})
    listed = "adapt_margin = false\n"
    assert listed in outline.toml
    for line, found in [("", []), ("adapt_margin = true\n", ["policy.adapt_margin was true and is now false"])]:
        assert changes(outline, Identity(1, "run", "running", outline.toml.replace(listed, line), {}, "")) == found


def test_blocks_for_which_adapt_margin_was_ignored_are_not_extended_but_computed_again(tmp_path):
    def scenario(blocks, adapt):
        policy = {"name": "tdma-sum-rate", "adapt_margin": adapt}
        return {"run": {"blocks": blocks}, "policy": policy, "mobiles": 2}

    wplink.run(scenario(3, False), path := tmp_path / "r.h5").close()
    with h5py.File(path, "r+") as file:  # as release 1.1 stored it
        file.attrs["scenario"] = file.attrs["scenario"].replace("adapt_margin = false", "adapt_margin = true")
    with counted() as blocks:
        wplink.run(scenario(5, True), path, extend=True).close()
    assert blocks.total() == 5


def test_a_cell_with_drops_arrays_selection_and_robust_opens_whole_and_goes_on(tmp_path):
    scenario, path = DATA / "format-1" / "cell.toml", shutil.copy(DATA / "format-1" / "cell.h5", tmp_path)
    stored, point = xr.load_dataset(path, engine="netcdf4"), ("bs_loop_gain_db", "replication")
    assert stored.ms_loop_gain_db.values.tolist() == [-30, -10] and stored.distance_m.dims == (*point, "mobile")
    assert stored.ms_loop.dims == (*point, "block", "mobile", "ms_rx_antenna", "ms_tx_antenna", "re_im")
    assert stored.channel.isel(mobile=1).notnull().any([*point, "block", "bs_antenna", "re_im"]).sum() == 1
    assert (stored.transmit.sum("bs_antenna") == 2).all() and stored.policy_prediction_error_db.notnull().any()
    with wplink_analysis.open_result(path) as opened:
        assert set(stored.variables) <= set(opened.variables)
        np.testing.assert_array_equal(opened.ms_beam, complex_of(stored.ms_beam))
    assert wplink_analysis.summary(path)["status"] == "complete"
    longer = {"run.blocks": stored.sizes["block"] + 3}
    with counted() as blocks, wplink.sweep(scenario, path, overrides=longer, workers=1, extend=True) as extended:
        assert blocks.total() == 4 * 3
        kept = extended.isel(block=slice(stored.sizes["block"]))
        xr.testing.assert_equal(kept.drop_vars("completed_blocks"), stored.drop_vars("completed_blocks"))
        fresh = wplink.sweep(scenario, overrides=longer, workers=1)
        for name in ("channel", "ms_loop", "distance_m", "path_gain_db", "bearing_deg"):
            np.testing.assert_allclose(extended[name], fresh[name], rtol=1e-9, err_msg=name)
