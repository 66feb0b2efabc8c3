"""Sweeps whose points and mobiles differ in their arrays."""

import numpy as np
import pytest
import xarray as xr

import wplink
import wplink_analysis
from crashes import assert_same_files, interrupt, sweep_into
from support import assert_same

BASE = {"run.blocks": 6, "run.log_channels": True, "policy.name": "hd-optimal"}
SHAPES = [[1, 1, 1], [2, 1, 6], [4, 2, 3], [3, 1, 1]]
ARRAYS = "sweep.ms.antennas, ms.tx_antennas, bs.antennas"


def test_each_point_of_a_sweep_over_arrays_is_that_run_padded_with_nan(tmp_path):
    sweep_into(tmp_path / "r.h5", BASE | {ARRAYS: SHAPES})
    swept = xr.load_dataset(tmp_path / "r.h5", engine="netcdf4").isel(replication=0)
    for ms, ms_tx, bs in SHAPES:
        alone = wplink.run({}, overrides=BASE | {"ms.antennas": ms, "ms.tx_antennas": ms_tx, "bs.antennas": bs})
        for name, variable in alone.data_vars.items():
            values = swept[name].sel(ms_antennas=ms).values
            np.testing.assert_array_equal(values[~np.isnan(values)], variable.values.ravel(), err_msg=name)


@pytest.mark.slow
def test_such_a_sweep_is_read_midway_resumed_and_extended_to_other_shapes(tmp_path):
    cell = BASE | {"mobiles": [{}, {"ms": {"antennas": 1, "tx_antennas": 1}}]}
    sweep_into(tmp_path / "fresh.h5", cell | {ARRAYS: SHAPES})
    sweep_into(path := tmp_path / "r.h5", cell | {ARRAYS: SHAPES[:2], "run.blocks": 4})
    sweep_into(path, cell | {ARRAYS: SHAPES}, extend=True)
    assert_same_files(path, tmp_path / "fresh.h5")
    interrupt(5, lambda: sweep_into(tmp_path / "cut.h5", cell | {ARRAYS: SHAPES}), blocks=3)
    with wplink_analysis.open_result(tmp_path / "cut.h5") as cut, wplink_analysis.open_result(path) as whole:
        for name in ("channel", "ms_loop", "ms_beam"):
            np.testing.assert_array_equal(cut[name][:3, :, :3], whole[name][:3, :, :3], err_msg=name)
    sweep_into(tmp_path / "cut.h5", cell | {ARRAYS: SHAPES}, resume=True)
    assert_same_files(tmp_path / "cut.h5", path)


@pytest.mark.parametrize("mobiles", [False, [{}, {"ms": {"antennas": 1, "tx_antennas": 1}}]])
def test_a_result_of_any_shape_replays_as_a_trace(tmp_path, mobiles):
    keys = BASE | {"ms.antennas": 3, "ms.tx_antennas": 2, "bs.antennas": 3, "mobiles": mobiles}
    with wplink.run({}, tmp_path / "r.h5", overrides=keys) as original:
        replay = {"channel.fading": "trace", "channel.trace": tmp_path / "r.h5", "channel.trace_scale": False}
        if mobiles:
            replay["mobiles.1.channel.trace_select"] = "ms=0"
        assert_same(wplink.run({}, overrides=keys | replay), original)
