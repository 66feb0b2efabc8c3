import io

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import synthetic
import wplink_analysis as wa
from synthetic import result

POOLED = ("replication", "block")


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def region(toy_sweep):
    data = toy_sweep.rename(bs_power_dbm="policy_uplink_fraction")
    return data.assign_coords(policy_uplink_fraction=[0.5, 0.0, 1.0])


def named_lines(ax):
    return {line.get_label(): line for line in ax.lines if not line.get_label().startswith("_")}


def test_a_sweep_shows_each_policy_with_its_interval(toy_sweep, ax):
    assert wa.plot_sweep(toy_sweep, "downlink_rate", ax=ax) is ax
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("BS power $P$ (dBm)", "downlink rate (bit/channel use)")
    optimal, zf = named_lines(ax).values()
    np.testing.assert_allclose(zf.get_ydata(), toy_sweep["downlink_rate"].sel(policy="zf").mean(POOLED))
    for look in ("get_color", "get_marker", "get_linestyle"):
        assert getattr(optimal, look)() != getattr(zf, look)()
    found = wa.mean(toy_sweep, "downlink_rate").sel(policy="zf")
    bars = np.array(ax.collections[-1].get_segments())[..., 1]
    np.testing.assert_allclose(bars.T, [found["low"], found["high"]])


def test_doubtful_points_are_hollow(toy_sweep, ax):
    wa.plot_estimate(wa.quantile(toy_sweep, "alpha", 1e-4), "policy", ax=ax)
    assert "too short" in ax.get_legend().get_title().get_text()
    assert sum(len(line.get_xdata()) for line in ax.lines if line.get_markerfacecolor() == "white") == 6


def test_a_rate_region_runs_along_the_fraction(region, ax):
    wa.plot_rate_region(region, ax=ax)
    region = region.assign(uplink_rate=np.minimum(region.uplink_rate, region.uplink_scheduled_rate))
    means = region[["uplink_rate", "downlink_rate"]].sel(policy="zf").mean(POOLED).sortby("policy_uplink_fraction")
    np.testing.assert_allclose(named_lines(ax)["zf"].get_data(), [means["uplink_rate"], means["downlink_rate"]])


def test_regions_on_shared_axes_are_both_whole(region):
    panels = Figure().subplots(1, 2, sharex=True, sharey=True)
    for ax, factor in zip(panels, (1, 0.5), strict=True):
        wa.plot_rate_region(region.assign(downlink_rate=factor * region.downlink_rate), ax=ax)
    low, high = panels[0].get_ylim()
    assert low == 0 and high > panels[0].dataLim.y1


@pytest.mark.parametrize("blocks", [50, 1_000_000])
def test_a_cdf_is_exact_at_its_steps_out_to_the_extremes(ax, blocks):
    values = np.resize(np.random.default_rng(1).exponential(size=10_000), blocks)  # a replayed trace
    x, y = wa.plot_cdf(result({"uplink_rate": values}), "uplink_rate", ax=ax).lines[0].get_data()
    assert (x[0], x[-1], y[0]) == (values.min(), values.max(), 0)
    assert len(x) < 5000
    assert np.diff(y).max() < 1 / blocks + 0.008
    np.testing.assert_allclose(y[1::137], [np.mean(values <= step) for step in x[1::137]])


def test_the_timeline_puts_the_phases_one_after_another(toy_run, ax):
    wa.plot_timeline(toy_run, start=10, blocks=5, ax=ax)
    spans = [lane.get_paths()[0].vertices[:, 0] for lane in ax.collections]
    turn = 10.05 + float(toy_run["alpha"][10])
    np.testing.assert_allclose([(x.min(), x.max()) for x in spans], [(10, 10.05), (10.05, turn), (turn, 11)])
    np.testing.assert_allclose(ax.lines[-1].get_data(), [np.arange(11, 16), toy_run["battery_energy"][10:15]])


def test_the_overview_averages_windows(toy_run):
    panels = wa.plot_overview(toy_run.drop_vars("battery_energy"), ax=Figure().subplots(2, 2))
    expected = toy_run["harvested_energy"].coarsen(block=20).mean()
    np.testing.assert_allclose(panels[2].lines[0].get_data(), [expected["time"], expected])


@pytest.mark.parametrize("against", ["bs_power_dbm", "policy"])
def test_labels_are_shown_as_typed(ax, against):
    labels = ["_hidden", r"$\nonsense{$ and $x$"]
    wa.plot_sweep(synthetic.sweep(70, policies=labels), "alpha", against, ax=ax)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg := io.StringIO(), format="svg")
    assert all(f"{label}</text>" in svg.getvalue() for label in labels)


@pytest.mark.parametrize(
    ("source", "name", "sign"),
    [
        ("run_file", "a.png", b"\x89PNG"),
        ("sweep_file", "a.PDF", b"%PDF"),
        ("region", "a.svg", b"mean uplink rate"),
    ],
)
def test_plot_saves_the_figure_that_suits(request, tmp_path, source, name, sign):
    wa.plot(request.getfixturevalue(source), tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert sign in (tmp_path / name).read_bytes()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda run, sweep, out: wa.plot(run, out / "a.gif"), r"\.png or \.pdf or \.svg"),
        (lambda run, sweep, out: wa.plot(run.isel(block=slice(0)), out / "a.png"), "no block has finished"),
        (lambda run, sweep, out: wa.plot_sweep(run, "alpha"), "no swept key"),
        (lambda run, sweep, out: wa.plot_rate_region(sweep), "policy.uplink_fraction"),
        (lambda run, sweep, out: wa.plot_timeline(sweep), "select a value of policy"),
        (lambda run, sweep, out: wa.plot_timeline(run, start=2000), "0 to 1999"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(toy_run, toy_sweep, tmp_path, ask, message):
    with pytest.raises(wa.ResultError, match=message):
        ask(toy_run, toy_sweep, tmp_path)
    assert not list(tmp_path.iterdir())
