"""The figures of textbook studies: theories, regions, keys that move together, and results that store little."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy.stats import beta

import synthetic
import wplink
import wplink_analysis as wa

POOLED = ("replication", "block")


def ylabels(figure):
    return [" ".join(ax.get_ylabel().split()) for ax in figure.axes]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def curves(ax):
    return [line for line in ax.lines if str(line.get_gid()).startswith("curve")]


def theories(ax):
    return [line for line in ax.lines if line.get_gid() == "theory"]


def sweep(keys, **tables):
    return wplink.sweep({"run": {"blocks": 40}, **tables, "sweep": keys}, workers=1)


def test_rare_outages_lie_on_their_theory_and_a_count_of_zero_gets_its_bound(drawn):
    def outage(bs_power_dbm):
        return 10 ** (-bs_power_dbm / 10)

    blocks, powers = 500_000, np.array([10.0, 30.0, 50.0, 120.0])
    failed = np.random.default_rng(2).random((4, 1, blocks)) < outage(powers)[:, None, None]
    data = synthetic.result({"uplink_outage": failed}, ("bs_power_dbm", *POOLED), bs_power_dbm=("bs.power_dbm", powers))
    (ax,) = drawn(data, theory=outage).axes
    (markers,), (line,) = curves(ax), theories(ax)
    assert (ax.get_yscale(), markers.get_linestyle(), line.get_color()) == ("log", "None", markers.get_color())
    np.testing.assert_allclose(markers.get_ydata(), [*failed.mean(axis=(1, 2))[:3], np.nan])
    assert len(line.get_xdata()) > 50
    np.testing.assert_allclose(line.get_ydata(), outage(line.get_xdata()))
    (arrow,) = ax.containers[0].lines[0].get_xydata()
    assert arrow == pytest.approx([120, beta.ppf(0.975, 1, blocks)], rel=0.3)
    assert 1e-7 < ax.get_ylim()[0] < arrow[1]  # The theory's tail, at 1e-12, does not stretch the axis.


def test_a_theory_gets_each_curve_s_keys_and_may_leave_a_curve_alone(toy_sweep):
    def theory(policy, bs_power_dbm):
        return bs_power_dbm / 2 if policy == "zf" else None

    ax = wa.plot_sweep(toy_sweep, "downlink_rate", theory=theory, ax=Figure().subplots())
    (optimal, zf), (line,) = curves(ax), theories(ax)
    assert (optimal.get_linestyle(), zf.get_linestyle(), line.get_color()) == ("-", "None", zf.get_color())
    np.testing.assert_allclose(line.get_ydata(), line.get_xdata() / 2)


def test_any_metric_is_drawn_against_another_with_both_intervals(toy_sweep):
    ax = wa.plot_sweep(toy_sweep, "downlink_rate", "uplink_rate", ax=Figure().subplots())
    means = toy_sweep[["uplink_rate", "downlink_rate"]].sel(policy="zf").mean(POOLED)
    np.testing.assert_allclose(curves(ax)[1].get_data(), [means["uplink_rate"], means["downlink_rate"]])
    found = wa.mean(toy_sweep, "uplink_rate").sel(policy="zf")
    np.testing.assert_allclose(np.array(ax.collections[-2].get_segments())[..., 0].T, [found["low"], found["high"]])
    across = wa.plot_sweep(toy_sweep, "downlink_rate", "uplink_rate", along="policy", ax=Figure().subplots())
    assert [len(line.get_xdata()) for line in curves(across)] == [2, 2, 2]


def test_a_link_without_an_uplink_shows_its_harvest_and_no_uplink(drawn):
    data = sweep({"policy.alpha": [0.2, 0.8], "bs.power_dbm": [0, 10]}, policy={"name": "time-switching"})
    (ax,) = drawn(data, theory=lambda policy_alpha: (1e-9 * policy_alpha, 1 - policy_alpha)).axes
    means = data[["harvested_energy", "downlink_rate"]].isel(bs_power_dbm=1).mean(POOLED)
    np.testing.assert_allclose(curves(ax)[1].get_data(), [means["harvested_energy"], means["downlink_rate"]])
    np.testing.assert_allclose(theories(ax)[0].get_xydata()[[0, -1]], [[2e-10, 0.8], [8e-10, 0.2]])
    assert ax.get_xlim()[0] == ax.get_ylim()[0] == 0
    powers = wa.select(data, {"policy.alpha": 0.2})
    assert [label.split(" (")[0] for label in ylabels(drawn(powers))] == ["downlink goodput", "harvest per block"]
    run = drawn(wa.select(powers, {"bs.power_dbm": 0}))
    assert not [line for ax in run.axes for line in curves(ax) if "uplink" in line.get_label()]


def test_a_result_that_stores_little_shows_that_and_names_what_it_lacks(drawn, tmp_path):
    data = sweep({"bs.power_dbm": [0, 10]}, run={"blocks": 40, "variables": ["uplink_outage", "ms_power"]})
    assert [label.split(" (")[0] for label in ylabels(drawn(wa.select(data, {"bs.power_dbm": 0})))] == [
        "uplink outage probability",
        "MS transmit power",
    ]
    wa.export_table(data, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().split(",")[1:12:6] == ["uplink_outage", "ms_power"]
    for options, lacking in [({"variable": "downlink_rate"}, "downlink_rate"), ({"kind": "timeline"}, "alpha")]:
        with pytest.raises(wa.ResultError, match=lacking):
            drawn(wa.select(data, {"bs.power_dbm": 0}), **options)


def test_keys_that_move_together_share_an_axis_or_a_legend_entry(drawn, tmp_path):
    data = sweep({"bs.loop_gain_db, ms.loop_gain_db": [-30, -15, 0], "bs.antennas, bs.tx_antennas": [[4, 2], [6, 3]]})
    figure = drawn(data, variable="downlink_rate")
    assert figure.axes[0].get_xlabel() == "BS and MS loop gain (dB)"
    assert legend(figure)[0] == r"$N$ = 4, $N_\mathrm{t}$ = 2"
    figure = drawn(data, variable="downlink_rate", against="bs.tx_antennas")
    assert figure.axes[0].get_xlabel() == r"transmit antennas $N_\mathrm{t}$, with BS antennas in step"
    assert curves(figure.axes[0])[0].get_xdata().tolist() == [2, 3]
    assert legend(figure)[2] == "BS and MS loop gain 0 dB"
    for write in (wa.export, wa.export_table):
        write(data, tmp_path / "t.csv")
        head, *_, last = (line.split(",")[:4] for line in (tmp_path / "t.csv").read_text().splitlines())
        assert head == ["bs_loop_gain_db", "ms_loop_gain_db", "bs_antennas", "bs_tx_antennas"]
        assert last == ["0.0", "0.0", "6", "3"]


def test_typed_labels_stay_as_they_are_in_legends_ticks_and_titles(drawn):
    labels = ["rho=0.10", "zf", "N_t = 2", "none"]
    data = sweep({"bs.power_dbm": [0, 10], "policy": [*({"label": label} for label in labels), {"name": "hd-ac"}]})
    assert legend(drawn(data, variable="alpha"))[:5] == [*labels, "HD-AC"]
    (ax,) = drawn(wa.mean(data, "alpha"), against="policy").axes
    assert [tick.get_text() for tick in ax.get_xticklabels()] == [*labels, "HD-AC"]


def test_separate_results_are_compared_under_their_names(drawn, toy_run, toy_sweep):
    (ax,) = drawn({"zf": toy_sweep.isel(policy=0), "a run": toy_run}, variable="downlink_rate").axes
    assert legend(ax.figure)[:2] == ["zf", "a run"]
    np.testing.assert_allclose(curves(ax)[1].get_ydata(), [toy_run["downlink_rate"].mean()] * 3)
    with pytest.raises(wa.ResultError, match="over the same points"):
        drawn({"a": toy_sweep, "b": toy_sweep.isel(policy=[0])})


def test_warm_up_is_shaded_over_time_left_out_of_a_cdf_and_flagged_in_a_csv(drawn, tmp_path):
    rates = np.r_[np.full(30, 50.0), np.linspace(1, 2, 70)]
    data = synthetic.result({"uplink_rate": rates}, scenario={"run": {"blocks": 100, "warmup_blocks": 30}})
    (ax,) = drawn(data.isel(block=slice(10, None)), variable="uplink_rate").axes
    assert ax.patches[0].get_bbox().intervalx == pytest.approx([0.01, 0.03]) and "warm-up" in legend(ax.figure)[-1]
    assert curves(drawn(data, kind="cdf").axes[0])[0].get_xdata().max() == 2
    wa.export(data, tmp_path / "b.csv")
    assert np.genfromtxt(tmp_path / "b.csv", delimiter=",", names=True)["warmup"].tolist() == (rates == 50).tolist()


def test_without_a_file_the_figure_is_pyplot_s_unless_it_fails(toy_sweep):
    pyplot.switch_backend("agg")
    pyplot.close("all")
    with pytest.raises(wa.ResultError):
        wa.plot(toy_sweep, variable="alpha", log="x")
    wa.plot(toy_sweep, variable="alpha")
    (number,) = pyplot.get_fignums()
    assert ylabels(pyplot.figure(number)) == ["harvest share α"]
    pyplot.close("all")
