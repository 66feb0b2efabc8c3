"""The figures and exports of a cell with drops, and of arrays of any shape."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.io import loadmat

import wplink
import wplink_analysis as wa


@pytest.fixture(scope="module")
def cell():
    """Some of its mobiles are too far to deliver anything."""
    scenario = {
        "run": {"blocks": 60},
        "mobiles": 3,
        "placement": {"radius_m": 15, "min_distance_m": 2},
        "harvester": {"sensitivity_dbm": -14},
        "traffic": {"uplink_packets_per_s": 200, "uplink_packet_bits": 200, "downlink_packets_per_s": 0},
        "policy": {"name": "tdma-sum-rate"},
        "sweep": {"bs.power_dbm": [5, 10], "replications": 4},
    }
    with pytest.warns(wplink.ScenarioWarning, match="sensitivity"):
        return wplink.sweep(scenario, workers=1)


def ratios(data):
    return data["uplink_delivered"].sum("block") / data["uplink_arrived"].sum("block")


def words(label):
    return " ".join(label.split()).split(" (")[0]


def test_with_traffic_the_default_shows_delivery_and_delay_and_no_silent_direction(drawn, cell):
    panels = drawn(cell).axes
    assert [words(ax.get_ylabel()) for ax in panels] == [
        "uplink delivery ratio of all mobiles",
        "uplink packet delay of all mobiles",
        "uplink delivery ratio of the worst mobile",
        "sum uplink throughput",
    ]
    np.testing.assert_allclose(panels[2].lines[0].get_ydata(), ratios(cell).min("mobile").mean("replication"))


def test_one_point_of_many_drops_shows_cdfs_over_its_mobiles_and_a_map(drawn, cell):
    panels = drawn(wa.select(cell, {"bs.power_dbm": 10})).axes
    assert [words(ax.get_xlabel()) for ax in panels[:2]] == ["uplink delivery ratio", "uplink packet delay"]
    assert "x (m)" in [ax.get_xlabel() for ax in panels]


def test_a_cdf_over_mobiles_has_a_step_for_each_in_each_drop_and_counts_the_starved(cell):
    ax = wa.plot_cdf(cell, "uplink_delivery_ratio", over="mobiles", ax=Figure().subplots())
    x, y = ax.lines[1].get_data()
    np.testing.assert_allclose(x[1:], np.sort(ratios(cell)[1], axis=None))
    np.testing.assert_allclose(y, np.arange(13) / 12)
    served = float((ratios(cell)[0] > 0).mean())
    ax = wa.plot_cdf(cell, "uplink_delay", over="mobiles", ax=Figure().subplots())
    assert 0 < served < 1 and ax.lines[0].get_ydata()[-1] == pytest.approx(served)
    assert "delivered nothing" in " ".join(ax.get_legend().get_title().get_text().split())


def test_an_infinite_delay_is_an_arrow_and_not_a_gap(drawn, cell, tmp_path):
    figure = drawn(cell, variable="worst_uplink_delay")
    assert "infinite, nothing delivered" in [text.get_text() for text in figure.legends[0].get_texts()]
    wa.export_table(cell, tmp_path / "t.tex", variable="worst_uplink_delay")
    assert r"5 & $\infty$" in (tmp_path / "t.tex").read_text()


def test_a_map_puts_each_mobile_where_it_was_dropped_in_the_colour_of_its_mean(cell):
    drop = wa.select(cell, {"bs.power_dbm": 10, "replication": 2})
    (dots,) = wa.plot_map(drop, ax=Figure().subplots()).collections
    places = (drop["distance_m"] * np.exp(1j * np.radians(drop["bearing_deg"]))).values.ravel()
    np.testing.assert_allclose(np.asarray(dots.get_offsets()) @ [1, 1j], places)
    np.testing.assert_allclose(dots.get_array(), ratios(drop).values.ravel())
    assert dots.get_clim() == (0, 1)
    with pytest.raises(wa.ResultError, match="no value for each mobile"):
        wa.plot_map(drop, "alpha", ax=Figure().subplots())


def test_a_csv_gives_each_mobile_s_place_in_its_drop(cell, tmp_path):
    wa.export(cell, tmp_path / "b.csv")
    table = pd.read_csv(tmp_path / "b.csv").groupby(["bs_power_dbm", "replication", "mobile"]).mean()
    for name in ("distance_m", "bearing_deg", "path_gain_db"):
        np.testing.assert_allclose(table[name], cell[name].values.ravel())


def test_exports_follow_mobiles_whose_arrays_differ(tmp_path):
    mobiles = [{"ms": {"antennas": 1}}, {"ms": {"antennas": 4, "tx_antennas": 2}}]
    data = wplink.run({"run": {"blocks": 5, "log_channels": True}, "mobiles": mobiles, "policy": {"name": "flexible"}})
    for name in ("b.csv", "b.mat"):
        wa.export(data, tmp_path / name)
    table, found = pd.read_csv(tmp_path / "b.csv"), loadmat(tmp_path / "b.mat", simplify_cells=True)
    small, large = table[table["mobile"] == 0], table[table["mobile"] == 1]
    assert small["channel_0_5_re"].notna().all() and small["channel_1_0_re"].isna().all()
    for name, entry in (("channel", (3, 5)), ("ms_loop", (1, 1)), ("ms_beam", (1,))):
        column, stored = "_".join([name, *map(str, entry)]), data[name].values @ [1, 1j]
        np.testing.assert_allclose(large[f"{column}_re"] + 1j * large[f"{column}_im"], stored[:, 1, *entry])
        np.testing.assert_array_equal(found[name], stored)


def test_the_antenna_choice_is_drawn_as_shares_and_exported_as_flags(drawn, tmp_path):
    data = wplink.run({"run": {"blocks": 30}, "policy": {"name": "zf", "select_antennas": True}})
    name = "transmit"
    for figure in (drawn(data), drawn(data, variable=name)):
        (ax,) = [ax for ax in figure.axes if ax.get_xlabel() == "BS antenna"]
        np.testing.assert_allclose(ax.lines[0].get_ydata(), data[name].mean("block"))
    for output in ("b.csv", "b.mat"):
        wa.export(data, tmp_path / output)
    np.testing.assert_array_equal(pd.read_csv(tmp_path / "b.csv").filter(regex=r"^transmit_\d"), data[name])
    np.testing.assert_array_equal(loadmat(tmp_path / "b.mat")[name], data[name])
