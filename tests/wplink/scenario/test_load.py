import tomllib
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wplink
from wplink.scenario.catalogue import shipped
from wplink.scenario.keys import ALL_KEYS
from wplink.scenario.load import load_grid, to_toml

CLEAN = """[run]
blocks = 1000000
[bs]
noise_dbm = -72.5
[channel]
fading = "gauss-markov"
[policy]
adapt_margin = true
"""


def load_text(tmp_path, text, encoding="utf-8"):
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    return wplink.load(tmp_path / "s.toml")


def test_an_empty_file_is_the_papers_link(tmp_path):
    scenario = load_text(tmp_path, "")
    assert (scenario.bs.antennas, scenario.bs.tx_antennas, scenario.bs.power_dbm) == (6, 4, 10)
    assert (scenario.run.blocks, scenario.policy.name, scenario.battery, scenario.traffic) == (
        10_000,
        "optimal",
        None,
        None,
    )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1000000", "1e6"),
        ("1000000", '" 1 000 000 "'),
        ("-72.5", "−72,5"),
        ("-72.5", '"-72.5"'),
        ("[bs]\nnoise_dbm", "[ BS ]\n\n  Noise dBm"),
        ("gauss-markov", " Gauss_Markov"),
        ("true", '"Yes"'),
        ("\n", "\r\n"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_as_people_save_them(tmp_path, old, new, encoding):
    assert load_text(tmp_path, CLEAN.replace(old, new), encoding) == load_text(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[bs]\npowr_dbm = 1", "unknown key 'bs.powr_dbm'; did you mean bs.power_dbm"),
        ("[chanel]\nfading = 'iid'", "did you mean channel.fading"),
        ("blocks = 5", "did you mean run.blocks"),
        ("[policy]\nuplink_rat = 1", "did you mean policy.uplink_rate"),
        ("[bs]\npower_dbm = nan", "bs.power_dbm = nan: it must be a number from -200 to 100"),
        ("[bs]\npower_dbm = true", "bs.power_dbm = true: it must be a number"),
        ("[bs]\npower_dbm = [0, 10]", r"bs.power_dbm = \[0, 10\]: it must be a number"),
        ("[bs]\nantennas = 6.5", "whole number from 1 to 256"),
        ("[bs]\nantennas = 4\ntx_antennas = 4", "bs.tx_antennas = 4: it must be less than bs.antennas = 4"),
        ("[run]\nblocks = 1e12", "whole number from 1 to 1000000000"),
        ("[run]\nblocks = 10.000", "ambiguous as a count; write 10 or 10000"),
        ("[run]\nblocks = '10,000'", "ambiguous"),
        ("[run]\nblocks = 1\nBlocks = 2", "run.blocks is given twice"),
        ("[policy]\nname = 'best'", "it must be one of optimal, zf"),
        ("[policy]\nuplink_rate = 1\nuplink_fraction = 0.5", "both given"),
        ("[battery]\ninitial_j = 1", "at most capacity_j"),
        ("battery = 3", r"it must be a table, \[battery\]"),
        ("[channel]\nfading = 'trace'", "needs channel.trace"),
        ("[channel]\ndistance_m = 0.1", r"path gain of 1e\+03"),
        ("[csi]\npilot_fraction = 0.001", "two antennas need at least 2"),
        ("[sweep]\n'bs.power_dbm' = 3", "it must be a list"),
        ("[sweep]\n'bs.power_dbm' = [1, 1.0]", "twice"),
        ("[sweep]\n'bs.powr_dbm' = [1]", "did you mean bs.power_dbm"),
        ("[sweep]\n'bs.tx_antennas' = [1, 6]", r"less than bs.antennas = 6 \(at bs.tx_antennas = 6\)"),
        ("[sweep]\nreplications = 0", "sweep.replications = 0"),
        (f"[sweep]\n'run.seed' = {list(range(400))}\nreplications = 400", "160000 points and replications; the limit"),
    ],
)
def test_bad_input_names_its_cause_in_one_line(tmp_path, text, cause):
    with pytest.raises(wplink.InputError, match=cause) as failure:
        load_text(tmp_path, text)
    assert "\n" not in str(failure.value)


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=8)
    | st.sampled_from(["jakes", "none", "a:b"]),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["name", "label", "x"]), inner, max_size=2)
    ),
    max_leaves=4,
)


@pytest.mark.filterwarnings("ignore::wplink.ScenarioWarning")
@pytest.mark.parametrize("prefix", ["", "sweep."])
@given(st.dictionaries(st.sampled_from([*ALL_KEYS, "policy", "battery", "x"]), VALUES, min_size=1, max_size=2))
def test_any_value_is_refused_cleanly_or_survives_saving(prefix, settings):
    try:
        scenario, grid = load_grid({}, {prefix + key: [value] if prefix else value for key, value in settings.items()})
    except wplink.InputError as error:
        assert "\n" not in str(error)
    else:
        again = load_grid(tomllib.loads(to_toml(scenario, grid)))[1]
        assert again.points[0].policy.model_dump() == grid.points[0].policy.model_dump() and again.axes == grid.axes


def test_a_key_without_effect_is_warned_of_unless_some_point_uses_it():
    with pytest.warns(wplink.ScenarioWarning, match='channel.doppler_hz has no effect with channel.fading = "iid"'):
        wplink.load({"channel": {"doppler_hz": 10}})
    with warnings.catch_warnings(action="error"):
        wplink.load({"channel": {"doppler_hz": 10}, "sweep": {"channel.fading": ["iid", "jakes"]}})


@pytest.mark.parametrize("name", shipped())
def test_shipped_scenarios_load_and_resolve_to_themselves_without_a_warning(name):
    with warnings.catch_warnings(action="error"):
        scenario, grid = load_grid(name)
        saved = to_toml(scenario, grid)
        assert to_toml(*load_grid(tomllib.loads(saved))) == saved


def test_overrides_switch_tables_replace_the_target_and_pin_swept_keys():
    assert wplink.load("paper-statistical-csi", {"battery": False}).battery is None
    assert wplink.load("paper-full-csi", {"policy.uplink_fraction": 0.5}).policy.uplink_fraction == 0.5
    assert wplink.load("paper-peak-rates", {"policy.uplink_rate": 1}).policy.uplink_fraction is None
    scenario = wplink.load("outdated-csi", {"policy.margin_db": np.float32(2), "sweep.run.seed": np.arange(2)})
    assert list(scenario.sweep) == ["channel.doppler_hz", "run.seed", "replications"]
    assert wplink.load(scenario) == scenario


def test_paths_start_at_the_scenario_and_may_be_written_for_windows(tmp_path):
    (tmp_path / "new").mkdir()
    (tmp_path / "new" / "table.csv").touch()
    scenario = load_text(tmp_path, '[harvester]\nmodel = "table"\ntable = "new\\table.csv"')
    assert scenario.harvester.table == str(tmp_path / "new" / "table.csv")


@pytest.mark.parametrize(
    ("sweep", "overrides", "cause"),
    [
        ({"policy": [{"margin_db": 1}]}, {"policy.margin_db": 3}, "the tables in sweep.policy decide it"),
        ({"policy": [{"uplink_rate": 1}]}, {"policy.uplink_fraction": 0.5}, "the tables in sweep.policy decide it"),
        ({"policy": [{"margin_db": 1}], "policy.margin_db": [0, 3]}, {}, "both decide policy.margin_db"),
        ({"policy.uplink_rate": [1, 2], "policy.uplink_fraction": [0.5]}, {}, "both decide policy.uplink_rate"),
        ({"battery": [False, True], "battery.leakage_w": [0, 1]}, {}, "both decide battery.leakage_w"),
    ],
)
def test_no_setting_is_silently_overruled(sweep, overrides, cause):
    with pytest.raises(wplink.InputError, match=cause):
        wplink.load({"sweep": sweep}, overrides)


def test_an_override_removes_the_axes_that_it_settles():
    assert "policy.uplink_fraction" not in wplink.load("paper-rate-regions", {"policy.uplink_rate": 1}).sweep
    assert not wplink.load({"sweep": {"battery.capacity_j": [1, 2]}}, {"battery": False}).sweep


def test_a_warning_points_at_the_caller():
    with pytest.warns(wplink.ScenarioWarning) as caught:
        wplink.run({"run": {"blocks": 1}, "channel": {"doppler_hz": 1}, "harvester": {"sensitivity_dbm": 0}})
    assert [warning.filename for warning in caught] == [__file__] * 2
