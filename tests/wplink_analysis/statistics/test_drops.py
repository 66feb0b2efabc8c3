"""Statistics over random drops. Run with `pytest -s` to see the coverage that docs/analysis.md quotes."""

import numpy as np
import pytest
import xarray as xr
from scipy import special

import wplink
import wplink_analysis as wa
from synthetic import result

PLACED = {"placement": {"radius_m": 10}}
TRIALS, BLOCKS = 200, 32


def path_gains(rng, shape):
    """Uniform over a ring from 1 m to 10 m, with an exponent of 3 and 6 dB of shadowing."""
    return (1 + 99 * rng.random(shape)) ** -1.5 * 10 ** (0.6 * rng.normal(size=shape))


def cell(rng, shape, mobiles=4):
    """The outages and rates of four-antenna links, along (*shape, block, mobile)."""
    snr = 1e3 * path_gains(rng, (*shape, 1, mobiles)) * rng.gamma(4, size=(*shape, BLOCKS, mobiles))
    return {"uplink_outage": snr < 1, "uplink_rate": np.log2(1 + snr)}


def as_result(variables, dims, scenario=PLACED, **coords):
    data = result({name: values[..., 0] for name, values in variables.items()}, dims, scenario, **coords)
    return data.assign({name: ((*dims, "mobile"), values, data[name].attrs) for name, values in variables.items()})


def jain(values):
    return values.mean(-1) ** 2 / np.square(values).mean(-1)


def test_the_worst_mobile_and_jain_s_index_are_taken_within_each_drop():
    variables = cell(np.random.default_rng(1), (30,))
    data, rate = as_result(variables, ("replication", "block")), variables["uplink_rate"].mean(1)
    expected = {
        "worst_uplink_outage": variables["uplink_outage"].mean(1).max(-1).mean(),
        "worst_uplink_rate": rate.min(-1).mean(),
        "jain_uplink_rate": jain(rate).mean(),
        "sum_uplink_rate": rate.sum(-1).mean(),
    }
    for name, value in expected.items():
        assert wa.mean(data, name)["estimate"] == pytest.approx(value), name
    np.testing.assert_allclose(wa.mobile_means(data, "uplink_rate").transpose("replication", "mobile"), rate)
    point = wa.summary(data)["points"][0]
    assert point["drops"] == 30
    assert point["worst"]["uplink_rate"]["estimate"] == pytest.approx(expected["worst_uplink_rate"])

    fixed = as_result(variables, ("replication", "block"), scenario={})
    assert wa.mean(fixed, "worst_uplink_rate")["estimate"] == pytest.approx(rate.mean(0).min())
    np.testing.assert_allclose(wa.mobile_means(fixed, "uplink_rate"), rate.mean(0))


@pytest.mark.parametrize("drops", [20, 200])
@pytest.mark.slow
def test_intervals_over_drops_cover(drops):
    rng = np.random.default_rng(2)
    many = cell(rng, (40_000,))
    rate, outage = many["uplink_rate"].mean(1), many["uplink_outage"].mean(1)
    integral = special.gammainc(4, 1e-3 / path_gains(rng, 10**6)).mean()
    truths = {
        "sum_uplink_outage": integral,
        "sum_uplink_rate": rate.sum(-1).mean(),
        "worst_uplink_outage": outage.max(-1).mean(),
        "jain_uplink_rate": jain(rate).mean(),
    }
    seeds = ("run.seed", list(range(TRIALS)))
    data = as_result(cell(rng, (TRIALS, drops)), ("run_seed", "replication", "block"), run_seed=seeds)
    for name, truth in truths.items():
        found = wa.mean(data, name)
        share = float(((found["low"] <= truth) & (truth <= found["high"])).mean())
        print(f"\n{drops} drops, {name}: {share}", end="")
        assert share >= 0.95 - 2.5 * np.sqrt(0.95 * 0.05 / TRIALS), name
        assert (found["high"] - found["low"]).median() < 1.6 * 2 * 1.96 * found["estimate"].std(), name


def test_few_long_drops_are_still_few_samples():
    rates = np.arange(4.0)[:, None] + np.random.default_rng(3).normal(size=(4, 4000))
    data = result({"uplink_rate": rates}, ("replication", "block"), {"channel": {"shadowing_db": 4}})
    found, half = wa.mean(data, "uplink_rate"), 3.182 * rates.mean(1).std(ddof=1) / 2  # Student's t for 4 samples
    assert float(found["high"] - found["estimate"]) == pytest.approx(half, rel=0.02)
    assert not found["reliable"]
    running = wa.running_mean([{"uplink_rate": row} for row in rates], "uplink_rate", PLACED)
    assert (running.high, running.reliable) == (pytest.approx(float(found["high"])), False)
    assert "one drop" in " ".join(wa.summary(data.isel(replication=0))["notes"])


def test_a_paired_difference_cancels_the_drops_and_rests_on_them():
    rng = np.random.default_rng(4)
    rates = cell(rng, (12,))["uplink_rate"]
    both = np.stack([rates + rng.normal(0.1, 0.05, (12, 1, 1)), rates])
    data = as_result({"uplink_rate": both}, ("policy", "replication", "block"), policy=("policy", ["a", "b"]))
    lead = np.subtract(*both.mean(2).min(-1))
    found = wa.paired_difference(data, "worst_uplink_rate", "a", "b")
    assert found["estimate"] == pytest.approx(lead.mean())
    assert 1 <= (found["high"] - found["low"]) / (2 * 2.2 * lead.std(ddof=1) / np.sqrt(12)) < 1.3


@pytest.fixture(scope="module")
def hand_made_drops():
    """The far mobile is a different one in each run."""

    def run(seed, distances):
        mobiles = [{"channel": {"distance_m": metres}} for metres in distances]
        keys = {"run": {"blocks": 400, "seed": seed, "log_events": True}, "traffic": {"downlink_packets_per_s": 0}}
        return wplink.run(keys | {"mobiles": mobiles})

    return [run(1, (5, 16)), run(2, (16, 5)), run(3, (5, 16))]


def test_joined_geometries_are_not_mixed_by_mobile_number(hand_made_drops):
    name = "worst_uplink_outage"
    expected = np.mean([wa.mean(run, name)["estimate"] for run in hand_made_drops])
    assert wa.mean(wa.join(hand_made_drops), name)["estimate"] == pytest.approx(expected)
    by_hand = xr.concat([run.drop_dims(["event", "packet"]) for run in hand_made_drops], "replication")
    with pytest.warns(UserWarning, match="taken for a drop"):
        assert wa.mean(by_hand, name)["estimate"] == pytest.approx(expected)


@pytest.mark.filterwarnings("error")
def test_joined_seeds_of_one_geometry_are_pooled(hand_made_drops):
    alike = hand_made_drops[::2]
    for data in (wa.join(alike), xr.concat([run.drop_dims(["event", "packet"]) for run in alike], "replication")):
        pooled = data["harvested_energy"].mean(["replication", "block"])
        assert wa.mean(data, "worst_harvested_energy")["estimate"] == pytest.approx(
            float(pooled.min()), rel=1e-9, abs=0
        )
        assert "drops" not in wa.summary(data)["points"][0]


def test_a_delay_quantile_pools_all_mobiles_and_drops(hand_made_drops):
    delays = np.concatenate([run["packet_delay"] for run in hand_made_drops])
    found = wa.packet_delay(wa.join(hand_made_drops), level=0.9, all_mobiles=True)
    assert found["estimate"] == np.quantile(delays, 0.9, method="inverted_cdf")


def test_results_that_differ_in_more_than_geometry_are_refused(hand_made_drops):
    first = hand_made_drops[0]
    louder = first.assign_attrs(scenario=first.attrs["scenario"].replace("power_dbm = 10.0", "power_dbm = 20.0"))
    with pytest.raises(wa.ResultError, match=r"bs\.power_dbm is 10\.0 in one and 20\.0 in another"):
        wa.join([first, louder])
    with pytest.raises(wa.ResultError, match="same shape"):
        wa.join([first, hand_made_drops[1].isel(block=slice(100))])
    with pytest.raises(wa.ResultError, match="a list of results"):
        wa.join(first)


def test_joined_sweeps_keep_their_points_and_their_packets():
    def sweep(first, replications):
        keys = {"run": {"blocks": 100, "replication": first, "log_events": True}, "traffic": {}, **PLACED}
        return wplink.sweep(keys | {"sweep": {"bs.power_dbm": [20, 30], "replications": replications}}, workers=1)

    joined, whole = wa.join([sweep(0, 1), sweep(1, 2)]), sweep(0, 3)
    for statistic in (lambda data: wa.mean(data, "downlink_rate"), lambda data: wa.packet_delay(data, level=0.8)):
        xr.testing.assert_allclose(statistic(joined), statistic(whole))


@pytest.mark.parametrize("outages", [0, 1, 30])
def test_a_pooled_share_s_bound_is_within_the_worst_mobile_s(outages):
    failed = np.zeros((8, 100, 4), bool)
    failed[0, :outages] = True
    data = as_result({"uplink_outage": failed, "feasible": ~failed}, ("replication", "block"))
    pooled, worst = (wa.mean(data, f"{prefix}_uplink_outage")["high"] for prefix in ("sum", "worst"))
    assert pooled <= worst and wa.mean(data, "sum_feasible")["low"] >= wa.mean(data, "worst_feasible")["low"]
    if not outages:  # No event in eight independent drops.
        np.testing.assert_allclose([pooled, *wa.mean(data, "uplink_outage")["high"]], 1 - 0.025 ** (1 / 8))
