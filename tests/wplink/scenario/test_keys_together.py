"""Keys that a sweep moves together."""

import numpy as np
import pytest
import xarray as xr

import wplink
import wplink_analysis as wa
from wplink.cli.settings import overrides
from wplink.scenario.load import load_grid

LOOPS = "bs.loop_gain_db, ms.loop_gain_db"
ARRAY = "bs.antennas, bs.tx_antennas"


def loops(sweep, changes=None):
    _, grid = load_grid({"sweep": sweep}, changes)
    return [(point.bs.loop_gain_db, point.ms.loop_gain_db) for point in grid.points]


def swept(sweep, output=None, blocks=6, **options):
    scenario = {"run": {"blocks": blocks}, "policy": {"name": "fixed"}, "sweep": sweep}
    return wplink.sweep(scenario, output, workers=1, **options)


@pytest.mark.parametrize("key", [LOOPS, "bs.loop_gain_db,ms.loop_gain_db", " BS.Loop gain dB ,  ms.loop-gain-db ,"])
def test_a_value_is_for_all_keys_and_a_list_has_one_for_each(key):
    assert loops({key: [-30, [-20, -10], (0, "-5")]}) == [(-30, -30), (-20, -10), (0, -5)]
    assert loops({key: np.array([[1, 2], [3, 4]])}) == [(1, 2), (3, 4)]


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        (f"sweep.{LOOPS}=[-5, [1, 2]]", [(-5, -5), (1, 2)]),
        ("sweep.ms.loop_gain_db, sweep.bs.loop_gain_db=[[1, 2]]", [(2, 1)]),
        ("bs.loop_gain_db=-7", [(-7, -30), (-7, 0)]),
        (f"{LOOPS}=-7", [(-7, -7)]),
        (f"{LOOPS}=[-7, -8]", [(-7, -8)]),
        ("sweep.bs.loop_gain_db=[1, 2]", [(1, -30), (2, -30), (1, 0), (2, 0)]),
    ],
)
def test_set_replaces_or_pins_the_keys_that_it_names(setting, expected):
    assert loops({LOOPS: [-30, 0, [-10, 0]]}, overrides([setting])) == expected


def test_set_joins_two_axes():
    assert loops({"bs.loop_gain_db": [1, 2], "ms.loop_gain_db": [3]}, {f"sweep.{LOOPS}": [5]}) == [(5, 5)]


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        ({LOOPS: [[1, 2, 3]]}, "one value for all its 2 keys, or one for each"),
        ({LOOPS: [1, [1, 1]]}, "has '1, 1' twice"),
        ({LOOPS: 3}, "must be a list"),
        ({LOOPS: [1], "ms.loop_gain_db": [2]}, "both decide ms.loop_gain_db"),
        ({"bs.power_dbm, bs.power_dbm": [1]}, "bs.power_dbm twice"),
        ({"channel.doppler_hz, channel.speed_m_s": [1]}, "twice"),
        ({"bs.loop_gain_db, ms.lop_gain_db": [1]}, "did you mean ms.loop_gain_db"),
        ({"bs.power_dbm, replications": [1]}, "replications are the same"),
        ({ARRAY: [[4, 2], [4, 4]]}, "at bs.antennas = 4, bs.tx_antennas = 4"),
    ],
)
def test_mistakes_are_named(sweep, cause):
    with pytest.raises(wplink.InputError, match=cause):
        wplink.load({"sweep": sweep})


def test_tables_mobiles_and_paths_move_too(tmp_path):
    (tmp_path / "s.toml").write_text("""[sweep]
        "mobiles.1.channel.distance_m, mobiles, battery" = [[3, 2, false], [4, 3, {capacity_j = 1e-6}]]
        "harvester.model, harvester.table" = [["table", "curve.csv"]]""")
    first, second = load_grid(tmp_path / "s.toml")[1].points
    assert (len(first.mobiles), first.mobiles[1], first.battery) == (2, {"channel.distance_m": 3}, None)
    assert (len(second.mobiles), second.battery.capacity_j) == (3, 1e-6)
    assert first.harvester.table == str(tmp_path / "curve.csv")


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_each_key_is_a_coordinate_along_the_first_ones_dimension(tmp_path, engine):
    in_memory = swept({LOOPS: [-30, [0, -10]]})
    swept({LOOPS: [-30, [0, -10]]}, tmp_path / "r.h5").close()
    for result in (in_memory, xr.load_dataset(tmp_path / "r.h5", engine=engine), wa.open_result(tmp_path / "r.h5")):
        assert result.downlink_rate.dims == ("bs_loop_gain_db", "replication", "block")
        assert result.downlink_rate.ms_loop_gain_db.values.tolist() == [-30, -10]
        assert (result.ms_loop_gain_db.key, result.ms_loop_gain_db.units) == ("ms.loop_gain_db", "dB")
    alone = wplink.run({"run": {"blocks": 6}, "policy": {"name": "fixed"}, "ms": {"loop_gain_db": -10}})
    np.testing.assert_array_equal(in_memory.downlink_rate.sel(bs_loop_gain_db=0, replication=0), alone.downlink_rate)


def test_a_first_key_that_repeats_gives_a_dimension_of_all_the_keys():
    result = swept({ARRAY: [[4, 2], [4, 3], [6, 3]]})
    assert result.bs_antennas_and_bs_tx_antennas.values.tolist() == ["4, 2", "4, 3", "6, 3"]
    assert (result.bs_antennas.values.tolist(), result.bs_tx_antennas.values.tolist()) == ([4, 4, 6], [2, 3, 3])


def test_such_a_sweep_resumes_and_extends(tmp_path):
    key, output = "bs.power_dbm, policy.alpha", tmp_path / "r.h5"
    swept({key: [[0, 0.1], [10, 0.2]]}, output).close()
    swept({key.replace(" ", ""): [(0.0, 0.1), (10.0, 0.2)]}, output, resume=True).close()
    with pytest.raises(wplink.InputError, match="would be lost"):
        swept({key: [[0, 0.1], [10, 0.3]]}, output, extend=True)
    larger = {key: [[0, 0.1], [10, 0.3], [10, 0.2]]}
    extended = swept(larger, output, blocks=9, extend=True).load()
    xr.testing.assert_equal(extended, swept(larger, blocks=9))


def test_forgotten_quotes_are_mended_or_explained(tmp_path):
    (path := tmp_path / "s.toml").write_text(f"[sweep]\n{LOOPS} = [1, 2]")
    assert wplink.load(path).sweep[LOOPS] == [1, 2]
    path.write_text('[sweep]\n"bs.loop_gain_db", "ms.loop_gain_db" = [1, 2]')
    with pytest.raises(wplink.InputError, match="in one pair of quotes"):
        wplink.load(path)
    assert overrides(["k=[[hd-ac, 1e-3, True], [m:f, -2, none]]"]) == {
        "k": [["hd-ac", 1e-3, True], ["m:f", -2, "none"]]
    }
