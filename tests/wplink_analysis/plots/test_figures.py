"""Whole figures, inspected as they are about to be saved."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import synthetic
import wplink
import wplink_analysis as wa
from synthetic import result


def label(ax):
    return " ".join(ax.get_ylabel().split())


def test_three_keys_make_curves_and_panels_with_one_legend_beside_them(drawn):
    dims = ("bs_tx_antennas", "policy_name", "channel_doppler_hz")
    keys = [("bs.tx_antennas", [2, 4]), ("policy.name", ["zf", "hd-ac"]), ("channel.doppler_hz", [1.0, 10.0, 100.0])]
    variables = synthetic.link(np.random.default_rng(1), (2, 2, 3, 1, 200))
    figure = drawn(
        result(variables, (*dims, "replication", "block"), **dict(zip(dims, keys, strict=True))),
        variable=["uplink_outage", "harvested_energy"],
        size="single",
        laid_out=True,
    )
    assert figure.get_figwidth() == 3.5
    assert [ax.get_title() for ax in figure.axes] == [r"$N_\mathrm{t}$ = 2", r"$N_\mathrm{t}$ = 4", "", ""]
    assert [(ax.get_xscale(), ax.get_yscale()) for ax in figure.axes[::2]] == [("log", "log"), ("log", "linear")]
    (legend,) = figure.legends
    assert [text.get_text() for text in legend.get_texts()][:2] == ["zero forcing", "HD-AC"]
    assert not any(ax.get_legend() or ax.get_tightbbox().overlaps(legend.get_window_extent()) for ax in figure.axes)
    harvest = figure.axes[2]
    assert label(harvest) == "harvest per block (nJ)"
    np.testing.assert_allclose(
        [float(tick.get_text()) for tick in harvest.get_yticklabels()], 1e9 * harvest.get_yticks()
    )


def test_an_outage_that_was_never_seen_hangs_from_its_bound(drawn, toy_sweep):
    found = wa.outage_probability(toy_sweep.isel(policy=0), "downlink")
    figure = drawn(found, references={"": {"limit": 0.1}})
    (ax,) = figure.axes
    np.testing.assert_allclose(ax.containers[0].lines[0].get_ydata(), found["high"])
    assert np.isnan(ax.lines[0].get_ydata()).all() and ax.get_yscale() == "log"
    assert [text.get_text() for text in figure.legends[0].get_texts()][-2:] == ["limit", "upper bound, none seen"]


def test_a_sweep_of_mobiles_shows_their_sum_the_worst_and_their_fairness(drawn):
    data = synthetic.mobiles([1, 2, 3], blocks=90)
    panels, each = drawn(data).axes, data["uplink_goodput"].mean(["replication", "block"])
    assert "Jain" in label(panels[2])
    np.testing.assert_allclose([ax.lines[0].get_ydata() for ax in panels[:2]], [each.sum("mobile"), each.min("mobile")])
    (ax,) = drawn(data, variable="uplink_goodput", against="mobile").axes
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["near", "far", "third"]


def test_a_policy_s_log_is_drawn_over_time(drawn):
    (ax,) = drawn(result({"policy_price": np.resize([1, np.nan, 3, np.nan], 400)}), variable="policy_price").axes
    assert (label(ax), set(ax.lines[0].get_ydata())) == ("price", {2})


@pytest.mark.parametrize("mobiles", [{}, {"mobiles": 2}])
def test_the_timeline_has_the_logged_phases(mobiles):
    def policy(knowledge):
        beam, last = np.full(4, 0.01), len(knowledge.mobiles) - 1
        phases = [wplink.Phase(0.1, beam), wplink.Phase(0.2, beam, downlink=True, mobile=last)]
        return wplink.Schedule([*phases, wplink.Phase(0.3, ms_power_w=1e-9)])

    data = wplink.run({"run": {"blocks": 4, "log_events": True}} | mobiles, policy=policy)
    ax = wa.plot_timeline(data.isel(block=slice(1, None)), start=1, blocks=1, ax=Figure().subplots())
    names = [text.get_text() for text in ax.texts] or [lane.get_label() for lane in ax.collections]
    boxes = {name: lane.get_paths()[0].get_extents() for name, lane in zip(names, ax.collections, strict=True)}
    np.testing.assert_allclose([boxes[f"{d}link only"].intervalx for d in ("down", "up")], [(2.1, 2.3), (2.3, 2.6)])
    if mobiles:
        assert [boxes[f"{d}link only"].intervaly.mean() for d in ("down", "up")] == pytest.approx([1, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variable": "uplink_outag"}, "did you mean 'uplink_outage'"),
        ({"variable": "sum_alpha"}, "for each mobile"),
        ({"against": "bs.power"}, "did you mean"),
        ({"against": "time"}, "one run"),
        ({"log": "z"}, "choose from"),
        ({"log": "x"}, "values above 0"),
        ({"against": "harvested_energie"}, "did you mean 'harvested_energy'"),
        ({"against": "bs_power"}, "did you mean 'bs_power_dbm'"),
        ({"along": "policy"}, "give a metric as 'against'"),
        ({"kind": "pie"}, "choose from 'cdf'"),
        ({"kind": "cdf", "against": "policy"}, "not for a cdf"),
        ({"kind": "map"}, r"no \[placement\]"),
        ({"kind": "timeline"}, "one run"),
        ({"theory": lambda bs_power: 1}, "did you mean 'bs_power_dbm'"),
        ({"theory": lambda: (1, 2)}, "one real number"),
        ({"theory": 3}, "must be a function"),
        ({"theory": lambda: 1, "variable": "alpha", "against": "ms_power"}, "a pair"),
        ({"theory": lambda: 1, "variable": ["alpha", "ms_power"]}, "say whose"),
        ({"theory": {"alfa": lambda: 1}, "variable": "alpha"}, "did you mean 'alpha'"),
        ({"size": "wide"}, "'single', 'double'"),
    ],
)
def test_a_bad_choice_names_its_cause(toy_sweep, tmp_path, options, message):
    with pytest.raises(wa.ResultError, match=message):
        wa.plot(toy_sweep, tmp_path / "a.png", **options)
    assert not list(tmp_path.iterdir())
