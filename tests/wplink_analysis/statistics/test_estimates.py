from contextlib import contextmanager
from itertools import groupby

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import synthetic
import wplink_analysis as wa
from synthetic import result
from wplink_analysis.reading import logs, points
from wplink_analysis.statistics import quantiles

POOLED = ("replication", "block")
SWEEP = ("policy", *POOLED)
quick = settings(derandomize=True, max_examples=40, deadline=None, database=None)


@contextmanager
def chunked(size):
    """Make small data take the paths that large data does."""
    with pytest.MonkeyPatch.context() as patch:
        for module in (points, quantiles):
            patch.setattr(module, "CHUNK", size)
        patch.setattr(logs, "ROWS", size)
        yield


def ends(found):
    return float(found["low"]), float(found["high"])


def test_means_pool_the_finished_blocks(toy_sweep):
    data = synthetic.cut(toy_sweep, [300, 17, 0, 0, 300, 300, 128, 0, 5, 299, 300, 300])
    found = wa.mean(data, "uplink_rate", where="feasible")
    expected = data["uplink_rate"].where(data["feasible"] == 1).mean(POOLED)
    xr.testing.assert_allclose(found["estimate"], expected)
    assert not found["reliable"][0, 1]
    assert found["estimate"].attrs["units"] == synthetic.RATE
    # A comparison is False in the gaps, which must not count as blocks.
    derived = wa.mean(data, data["uplink_rate"] < 2)
    xr.testing.assert_allclose(derived, wa.outage_probability(data))


def test_where_may_be_an_array(toy_sweep, sweep_file):
    found = wa.mean(sweep_file, "alpha", where=toy_sweep["time"] >= 0.1)
    xr.testing.assert_allclose(found["estimate"], toy_sweep["alpha"][..., 100:].mean(POOLED))


@pytest.mark.parametrize("size", [170, 700, 1300])
def test_the_chunk_size_does_not_matter(toy_sweep, size):
    data = toy_sweep.isel(policy=[0])

    def estimates():
        return wa.mean(data, "alpha"), wa.quantile(data, "alpha", 0.2), wa.burst_length(data)

    whole = estimates()
    with chunked(size):
        for pieces, expected in zip(estimates(), whole, strict=True):
            xr.testing.assert_allclose(pieces, expected)


def test_a_channel_that_never_changes_has_only_its_replications():
    rng = np.random.default_rng(1)
    # The noise hides the frozen part from the data; only the scenario tells.
    rates = rng.normal(size=(4, 1)) + 20 * rng.normal(size=(4, 1000))
    data = result({"uplink_rate": rates}, POOLED, {"channel": {"fading": "jakes", "doppler_hz": 0}})
    found = wa.mean(data, "uplink_rate", confidence=0.9)
    assert ends(found) == pytest.approx(stats.ttest_1samp(rates.mean(axis=1), 0).confidence_interval(0.9))
    assert not found["reliable"]
    assert ends(wa.mean(data.isel(replication=0), "uplink_rate")) == (-np.inf, np.inf)


@pytest.mark.parametrize("swept", ["key", "table"])
def test_a_swept_doppler_is_read_for_each_point(swept, tmp_path):
    rates = {"uplink_rate": np.random.default_rng(1).normal(size=(2, 1, 1000))}
    if swept == "key":
        dim, scenario = "channel_doppler_hz", {"channel": {"fading": "jakes"}}
        coord = ("channel.doppler_hz", [0.1, 300.0])
    else:
        tables = [{"fading": "jakes", "doppler_hz": 0.1}, {"fading": "iid"}]
        dim, scenario, coord = "channel", {"sweep": {"channel": tables}}, ("channel", ["slow", "fast"])
    path = synthetic.write(result(rates, (dim, *POOLED), scenario, **{dim: coord}), tmp_path / "sweep.h5")
    with wa.open_result(path) as data:
        assert wa.mean(data, "uplink_rate")["reliable"].values.tolist() == [False, True]
        assert [bool(wa.mean(data.isel({dim: i}), "uplink_rate")["reliable"]) for i in (0, 1)] == [
            False,
            True,
        ]


def test_no_outage_in_independent_blocks_gives_nearly_the_exact_bound():
    found = wa.outage_probability(result({"uplink_outage": np.zeros(10_000, bool)}))
    exact = stats.binomtest(0, 10_000).proportion_ci().high
    assert found["estimate"] == found["low"] == 0
    assert exact <= found["high"] < 1.2 * exact
    assert found["reliable"]


def test_no_outage_yet_with_a_draining_battery_is_not_reliable():
    data = result({"uplink_outage": np.zeros(10_000, bool), "battery_energy": np.linspace(1, 0.5, 10_000)})
    found = wa.outage_probability(data)
    assert found["high"] > 0.1
    assert not found["reliable"]


def test_rounding_errors_in_an_unused_battery_are_no_memory():
    energies = {"battery_energy": np.linspace(0, 1e-21, 10_000), "harvested_energy": np.full(10_000, 1e-9)}
    data = result({"uplink_outage": np.zeros(10_000, bool), **energies})
    assert wa.outage_probability(data)["high"] < 5e-4
    assert not wa.summary(data)["notes"]


@pytest.mark.parametrize("failures", [0, 3, 5000])
def test_goodput_at_a_fixed_rate_mirrors_the_outage(failures):
    outage, rate = np.arange(5000) < failures, np.full(5000, 2.0)
    data = result({"uplink_outage": outage, "uplink_scheduled_rate": rate, "uplink_goodput": rate * ~outage})
    low, high = ends(wa.outage_probability(data))
    assert ends(wa.mean(data, "uplink_goodput")) == pytest.approx((2 * (1 - high), 2 * (1 - low)))


@pytest.mark.parametrize(("events", "reliable"), [(3, False), (50, True)])
def test_a_mean_of_a_handful_of_events_is_not_reliable(events, reliable):
    dropped = np.random.default_rng(1).permutation(5000) < events
    assert wa.mean(result({"uplink_dropped": 2 * dropped}), "uplink_dropped")["reliable"] == reliable


def test_rounding_errors_do_not_make_a_constant_unreliable():
    assert wa.mean(result({"uplink_rate": 2 + np.linspace(0, 1e-13, 5000)}), "uplink_rate")["reliable"]


@quick
@given(
    st.lists(st.floats(allow_nan=False) | st.sampled_from([0.0, 2.0, np.nextafter(2, 3)]), min_size=1, max_size=30),
    st.floats(0.01, 0.99),
)
def test_quantiles_are_exact_without_holding_the_values(values, level):
    with chunked(8):
        found = wa.quantile(result({"x": np.array(values)}), "x", level)
    assert found["estimate"] == sorted(values)[int(np.ceil(level * len(values))) - 1]
    assert found["low"] <= found["estimate"] <= found["high"]


def test_a_quantile_beyond_the_run_is_unbounded(toy_run):
    found = wa.quantile(toy_run, "uplink_rate", 1e-4)
    assert found["low"] == -np.inf
    assert not found["reliable"]


@quick
@given(st.lists(st.lists(st.booleans(), max_size=20), min_size=1, max_size=3), st.sampled_from([3, 50]))
def test_bursts_equal_those_found_one_by_one(replications, size):
    flags = np.array([[*flags, *[np.nan] * (20 - len(flags))] for flags in replications], float)
    data = result({"uplink_outage": flags}, POOLED)
    data["completed_blocks"][:] = [len(flags) for flags in replications]
    bursts = [len(list(burst)) for flags in replications for failed, burst in groupby(flags) if failed]
    with chunked(size):
        found = [float(wa.burst_length(data, level=level)["estimate"]) for level in (None, 0.999)]
    assert found == pytest.approx([np.mean(bursts), max(bursts)] if bursts else [np.nan] * 2, nan_ok=True)


def test_pairing_cancels_the_common_fading():
    rng = np.random.default_rng(1)
    rates = rng.exponential(size=(20, 50)) + rng.normal([[[0.1]], [[0]]], 0.01, (2, 20, 50))
    data = result({"downlink_rate": rates}, SWEEP, policy=("policy", ["optimal", "zf"]))
    found = wa.paired_difference(data, "downlink_rate", "optimal", "zf")
    assert ends(found) == pytest.approx(stats.ttest_rel(*rates.mean(axis=-1)).confidence_interval())
    assert found["reliable"]


def test_a_difference_keeps_the_other_keys_and_the_common_blocks(toy_sweep):
    data = synthetic.cut(toy_sweep, [300, 17, 100, 0, 300, 300, 128, 0, 5, 299, 300, 300])
    found = wa.paired_difference(data, "alpha", 20, 0, along="bs.power_dbm", where="feasible")
    alpha = data["alpha"].where(data["feasible"] == 1)
    expected = (alpha.sel(bs_power_dbm=20) - alpha.sel(bs_power_dbm=0)).mean(POOLED)
    xr.testing.assert_allclose(found["estimate"], expected)


def test_outages_that_never_differed_may_still_differ():
    data = result({"uplink_outage": np.zeros((2, 1, 1000), bool)}, SWEEP, policy=("policy", ["a", "b"]))
    low, high = ends(wa.paired_difference(data, "uplink_outage", "a", "b"))
    assert -low == high == pytest.approx(stats.binomtest(0, 1000).proportion_ci().high, rel=0.2)


def test_energy_per_bit_uses_each_point_s_bandwidth():
    ones = np.ones((2, 1, 100))
    variables = {"bs_energy": 6e-3 * ones, "uplink_goodput": ones, "downlink_goodput": 2 * ones}
    scenario, coord = {"run": {"block_s": 0.01}}, ("channel.bandwidth_hz", [1e3, 1e5])
    data = result(variables, ("channel_bandwidth_hz", *POOLED), scenario, channel_bandwidth_hz=coord)
    assert wa.energy_per_bit(data)["estimate"].values == pytest.approx([2e-4, 2e-6])


def test_energy_per_bit_counts_the_blocks_that_delivered_nothing(toy_run):
    spent = (toy_run["training_energy"] + toy_run["transmit_energy"]).sum()
    found = wa.energy_per_bit(toy_run, "uplink", terminal="ms")
    np.testing.assert_allclose(found["estimate"], spent / toy_run["uplink_delivered_bits"].sum())


def test_the_mean_delay_is_over_packets_not_blocks():
    data = result({"uplink_delay": np.array([1.0, 0, 5]), "uplink_delivered": np.array([3, 0, 1])})
    assert wa.packet_delay(data)["estimate"] == 2


def test_delay_quantiles_follow_a_selection_and_a_warm_up(toy_sweep, sweep_file):
    delays = toy_sweep["packet_delay"].values.reshape(2, 3, 2, 300)
    expected = np.quantile(delays[1, :, :, 101::2], 0.9, axis=(1, 2), method="inverted_cdf")
    with wa.open_result(sweep_file) as data, chunked(1000):
        found = wa.packet_delay(data.sel(policy="zf").isel(block=slice(100, None)), "downlink", level=0.9)
    np.testing.assert_array_equal(found["estimate"], expected)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda d: wa.mean(d, "uplink_rte"), "did you mean 'uplink_rate'"),
        (lambda d: wa.mean(d, "channel"), "one real number for each block"),
        (lambda d: wa.mean(d.transpose(..., "replication"), "alpha"), "its last axis"),
        (lambda d: wa.mean(d, "alpha", where="alpha"), "name of a flag"),
        (lambda d: wa.mean(d, "alpha", where=d["feasible"][..., :5]), "shape and labels"),
        (lambda d: wa.mean(d, "alpha", confidence=95), "between 0 and 1"),
        (lambda d: wa.mean(xr.Dataset(), "alpha"), "not a wplink result"),
        (lambda d: wa.quantile(d, "alpha", 5), "between 0 and 1"),
        (lambda d: wa.outage_probability(d, "up"), "unknown direction"),
        (lambda d: wa.paired_difference(d, "alpha", "optimal", "mrt"), "choose from 'optimal', 'zf'"),
        (lambda d: wa.paired_difference(d.isel(policy=0), "alpha", "a", "b"), "unknown swept key"),
        (lambda d: wa.packet_delay(d.drop_vars("uplink_delay")), r"no \[traffic\]"),
        (lambda d: wa.packet_delay(d.drop_dims("packet"), level=0.5), "run.log_events"),
        (lambda d: wa.packet_delay(d.isel(policy=1), level=0.5), "lost its job numbers"),
    ],
)
def test_a_bad_question_names_its_cause(toy_sweep, ask, message):
    with pytest.raises(wa.ResultError, match=message):
        ask(toy_sweep)


@pytest.mark.parametrize("name", ["downlink_goodput", "harvested_energy", "transmit_energy"])
def test_a_quantity_that_cannot_be_negative_has_no_negative_end(name):
    data = synthetic.result({name: np.array([0.0, 9, 0])})
    assert wa.mean(data, name)["low"] == 0 > wa.mean(data, data[name] + 0)["low"]
