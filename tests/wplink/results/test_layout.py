import tomllib
import warnings

import numpy as np
import pytest
import xarray as xr

import wplink
from crashes import NEW, interrupt
from support import EVERYTHING, simulate
from wplink.results.variables import VARIABLES

LOGGED = {**EVERYTHING, "coding.harq": "chase", "run.log_channels": True, "run.log_events": True}


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
@pytest.mark.parametrize(
    "sweep", [{}, {"mobiles": 2, "sweep.policy.adapt_margin": [False, True], "sweep.policy.name": ["zf", "hd-ac"]}]
)
def test_plain_xarray_opens_it_the_same_under_both_engines(tmp_path, sweep):
    import netCDF4  # noqa: F401 (its import may warn about NumPy's version)

    path, settings = tmp_path / "r.h5", {**LOGGED, "run.blocks": 30, **sweep}
    (
        wplink.sweep({}, path, overrides=settings, workers=1) if sweep else wplink.run({}, path, overrides=settings)
    ).close()
    assert [file.name for file in tmp_path.iterdir()] == ["r.h5"]
    for group in (None, "events", "packets"):
        with warnings.catch_warnings(action="error"):
            first, second = (xr.load_dataset(path, engine=engine, group=group) for engine in ("h5netcdf", "netcdf4"))
        xr.testing.assert_identical(first, second)
        assert all({"units", "long_name"} <= set(variable.attrs) for variable in first.variables.values())
    result = xr.load_dataset(path)
    assert (
        set(VARIABLES) - {"ms_beam", "transmit"} <= set(result)
        and result.feasible.dtype == bool
        and result.attrs["format_version"] == 1
    )
    np.testing.assert_allclose(result.time, np.arange(30) * 1e-3)


def test_a_file_equals_the_result_in_memory_and_its_scenario_repeats_it(tmp_path):
    with simulate(EVERYTHING, 200, output=tmp_path / "r.h5") as stored:
        xr.testing.assert_identical(stored, simulate(EVERYTHING, 200))
        xr.testing.assert_identical(stored, wplink.run(tomllib.loads(stored.attrs["scenario"])))


def test_what_a_point_lacks_is_nan():
    grid = {
        "bs.antennas": [5, 6],
        "battery": [False, {"initial_j": 1e-4}],
        "run.blocks": [3, 5],
        "run.block_s": [1e-3, 1],
    }
    result = wplink.sweep({"run": {"log_channels": True}, "sweep": grid}, workers=1).isel(replication=0)
    assert result.battery.values.tolist() == ["none", "initial_j=0.0001"]
    small = result.sel(bs_antennas=5, battery="none", run_blocks=3, run_block_s=1)
    assert small.battery_energy.isnull().all() and small.channel[:3, :, 5].isnull().all()
    np.testing.assert_array_equal(small.feasible, [1, 1, 1, np.nan, np.nan])
    np.testing.assert_array_equal(small.time, [0, 1, 2, np.nan, np.nan])
    assert result.isel(bs_antennas=1, battery=1, run_blocks=1).notnull().all().to_array().all()


def test_so_does_a_sweeps_with_its_labels_gaps_and_groups(tmp_path):
    grid = {
        "sweep.policy.adapt_margin": [False, True],
        "sweep.run.block_s": [1e-3, 2e-3],
        "sweep.coding.harq": ["none"],
    }
    keys = {key: value for key, value in NEW.items() if f"sweep.{key}" not in grid} | grid | {"run.blocks": 6}
    in_memory = wplink.sweep({}, overrides=keys, workers=1)
    with wplink.sweep({}, tmp_path / "s.h5", overrides=keys, workers=1) as stored:
        xr.testing.assert_identical(in_memory.drop_dims(["event", "packet"]), stored)
        assert all(in_memory[name].dtype == stored[name].dtype for name in stored)
    for name, column in xr.load_dataset(tmp_path / "s.h5", group="events").items():
        xr.testing.assert_identical(in_memory[f"event_{name}"].variable, column.variable)


def test_only_what_is_each_mobiles_own_lies_along_mobile():
    single, several = (simulate({**NEW, "mobiles": mobiles}, 20) for mobiles in (False, NEW["mobiles"]))
    common = {
        name for name in several.data_vars if several[name].dims[0] == "block" and "mobile" not in several[name].dims
    }
    beams = {"bs_loop", "energy_beam", "isotropic", "data_beam", "data_beam_extension"}
    assert common == {"alpha", "bs_energy", "policy_margin_db", *beams}
    assert several.channel.dims[:2] == ("block", "mobile") and several.uplink_outage.dtype == bool
    assert several.mobile.values.tolist() == [0, 1, 2] and several.mobile_label.values.tolist() == ["near", "far", "2"]
    assert several.battery_energy.isnull().all("block").values.tolist() == [False, False, True]
    assert several.uplink_arrived.isnull().any("block").values.tolist() == [False, True, False]
    assert set(several.packet_mobile.values) == {0, 2} and set(several.event_mobile.values) == {-1, 0, 1, 2}
    assert not [name for name in [*single.variables, *single.dims] if "mobile" in name]


def test_a_swept_number_of_mobiles_leaves_gaps_and_a_single_link_is_mobile_0():
    result = wplink.sweep({"run": {"blocks": 5}, "sweep": {"mobiles": [False, 1, 3]}}, workers=1).isel(replication=0)
    assert result.feasible.notnull().all("block").values.tolist() == [[1, 0, 0], [1, 0, 0], [1, 1, 1]]
    for point in (0, 1):
        np.testing.assert_array_equal(result.downlink_rate[point, :, 0], simulate({}, 5).downlink_rate)


def logging_policy(knowledge, first):
    return wplink.Plan(
        log={"first": first, "first_logged": 7, "late": knowledge.block} if knowledge.block >= first else {}
    )


def test_a_policys_log_is_nan_in_the_blocks_parts_and_points_without_it(tmp_path):
    scenario = {"run": {"blocks": 30}, "sweep": {"policy.first": [25, 99]}}

    def start():
        return wplink.sweep(scenario, tmp_path / "s.h5", policy=logging_policy, workers=1, resume=True)

    interrupt(4, start)
    with start() as result:
        np.testing.assert_array_equal(result.policy_late[0, 0], [np.nan] * 25 + [25, 26, 27, 28, 29])
        assert result.policy_late[1].isnull().all() and result.policy_first.values.tolist() == [25, 99]
        assert (result.policy_first_logged[0, 0, -1], result.policy_first_logged_logged[0, 0, -1]) == (25, 7)


def test_a_swept_table_leaves_its_name_to_the_dimension():
    scenario = {
        "run": {"blocks": 2, "log_channels": True},
        "sweep": {"channel": [{"distance_m": 1}, {"distance_m": 4}]},
    }
    near, far = wplink.sweep(scenario, workers=1).channel_logged.values
    np.testing.assert_allclose(near, 8 * far)


DROPS = {"run": {"blocks": 2, "log_channels": True}, "channel": {"rician_k_db": 100, "shadowing_db": 6}}


def mean_gain_db(result):
    """Under a pure line of sight, every entry of H has the path gain, to 1e-4 dB."""
    return 10 * np.log10((result.channel**2).sum("re_im", skipna=False).mean(["block", "ms_antenna", "bs_antenna"]))


def test_each_drop_is_stored_as_the_channels_had_it(tmp_path):
    sweep = {"mobiles": [2, 3], "replications": 2}
    scenario = DROPS | {"placement": {"radius_m": 20, "min_distance_m": 5, "sector_deg": 60}, "sweep": sweep}
    wplink.sweep(scenario, tmp_path / "s.h5", workers=1).close()
    result = xr.load_dataset(tmp_path / "s.h5")
    assert result.distance_m.dims == ("mobiles", "replication", "mobile")
    np.testing.assert_allclose(result.path_gain_db, mean_gain_db(result), atol=1e-3)
    assert result.distance_m.isnull().sum() == 2 and len(np.unique(result.distance_m[1])) == 6
    assert result.distance_m.min() >= 5 and result.distance_m.max() <= 20 and abs(result.bearing_deg).max() <= 30


def test_a_single_shadowed_link_has_one_gain_and_no_bearing(tmp_path):
    with wplink.run(DROPS, tmp_path / "r.h5") as result:
        assert result.distance_m.dims == () and result.distance_m == 10 and "bearing_deg" not in result
        np.testing.assert_allclose(result.path_gain_db, mean_gain_db(result), atol=1e-3)
        xr.testing.assert_identical(result, wplink.run(DROPS))
    assert "distance_m" not in simulate({}, 2)
