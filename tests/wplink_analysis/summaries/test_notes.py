import re

import numpy as np
import pytest

import synthetic
import wplink
import wplink_analysis as wa
from synthetic import result
from wplink_analysis.summaries.merging import concerning, merged

BLOCKS = 4000
JAKES, TRACE = {"fading": "jakes", "doppler_hz": 200}, {"fading": "trace"}


def draws(share, seed=1):
    return np.random.default_rng(seed).random(BLOCKS) < share


def notes(failed, expected, scenario, **more):
    constants = {"feasible": True, "expected_uplink_outage": expected, "csi_age": 0, "energy_outage": False} | more
    variables = {name: np.broadcast_to(values, BLOCKS) for name, values in constants.items()}
    return " ".join(wa.summary(result(variables | {"uplink_outage": failed}, scenario=scenario))["notes"])


@pytest.mark.parametrize(
    ("expected", "scenario", "more", "cause"),
    [
        (0, {"channel": JAKES}, {"csi_age": 2}, "old CSI"),
        (0, {}, {"csi_age": 2}, "old CSI, which says nothing"),
        (0, {"csi": {"pilot_fraction": 0.01}}, {}, "noisy pilots"),
        (0, {"csi": {"loop_delay_blocks": 1}}, {}, "old knowledge of the loop"),
        (0, {"policy": {"name": "my:own"}}, {}, "a policy that does not set"),
        (0, {"policy": {"name": "my:own"}, "coding": {"model": "finite-blocklength"}}, {}, "the errors of short"),
        (0.1, {"policy": {"name": "statistical"}, "channel": TRACE}, {"csi_age": 2}, "a trace"),
        (0.9, {"policy": {"name": "statistical"}, "channel": {"rician_k_db": 3}}, {}, "a Rician channel"),
        (0.1, {"policy": {"name": "statistical"}}, {"energy_outage": draws(0.25)}, "the lack of a battery"),
        (0.1, {}, {"energy_outage": draws(0.25), "battery_energy": 1e-9}, "an empty battery"),
        (0.1, {"policy": {"name": "age-aware", "learn": False}, "channel": TRACE}, {"csi_age": 2}, "a trace that does"),
        (0.1, {"policy": {"name": "age-aware", "doppler_factor": 0.5}, "channel": JAKES}, {"csi_age": 2}, "too low"),
    ],
)
def test_a_contradiction_is_told_with_its_cause(expected, scenario, more, cause):
    text = notes(draws(0.3), expected, scenario, **more)
    assert f"contradicts the plan: {100 * draws(0.3).mean():.3g}% in feasible blocks" in text
    assert f"The likely cause is {cause}" in text


def test_a_warm_up_is_recognised():
    failed = draws(0.1) | (draws(0.3, 2) & (np.arange(BLOCKS) < 1900))
    assert "likely cause is the warm-up" in notes(failed, 0.1, {"policy": {"name": "age-aware"}})


def test_sampling_error_is_no_contradiction():
    failed = np.random.default_rng(3).random((100, 1, 1000)) < 0.05
    variables = {"uplink_outage": failed, "expected_uplink_outage": 0.05 + 0 * failed, "feasible": failed | True}
    data = result(variables, ("run_seed", "replication", "block"), run_seed=("run.seed", list(range(100))))
    assert not any(point["notes"] for point in wa.summary(data)["points"])


def test_only_first_rounds_of_harq_are_held_against_the_plan():
    rounds, coding = 1 + np.arange(BLOCKS) % 2, {"coding": {"harq": "chase", "rounds": 2}}
    assert "contradicts" not in notes(draws(0.3) & (rounds == 1), 0.3, coding, uplink_round=rounds)
    assert "feasible first rounds" in notes(draws(0.6) & (rounds == 1), 0.3, coding, uplink_round=rounds)


def test_an_adaptive_margin_is_held_to_its_limit_and_old_csi_takes_the_blame():
    scenario = {"channel": JAKES, "policy": {"name": "optimal", "adapt_margin": True, "max_outage": 0.05}}
    state = {"csi_age": 2, "feasible": draws(0.5, 2), "energy_outage": draws(0.04), "policy_margin_db": 28.5}
    text = notes(draws(0.12), 0, scenario, **state)
    assert all(words in text for words in ("limit of 5%", "cause is old CSI", "no margin", "28.5 dB", "policy.robust"))
    assert "energy" not in text.lower()
    assert "contradicts" not in notes(draws(0.05), 0, scenario, **state)


@pytest.mark.parametrize(("time", "warns"), [(0.09, True), (0.11, False)])
def test_short_codewords_are_found_by_their_own_time(time, warns):
    scenario = {"coding": {"model": "finite-blocklength", "gap_db": 3, "max_bits": 4}}
    sinr = np.resize([6, 1000], BLOCKS)
    rate = time * np.minimum(np.log2(1 + sinr / 10**0.3), 4)
    text = notes(draws(0), 0, scenario, data_fraction=0.9, uplink_sinr=sinr, uplink_rate=rate)
    assert ("100% of the uplink codewords were shorter than 100" in text) == warns


def test_the_points_that_reached_the_ceiling_are_named():
    rates = 1 + np.random.default_rng(1).normal(size=(3, 1, 1000)) * [[[0.01]], [[1]], [[0.01]]]
    scenario, coord = {"run": {"blocks": 1000, "precision": 0.01}}, ("policy", ["early", "noisy", "just"])
    data = result({"downlink_goodput": rates}, ("policy", "replication", "block"), scenario, policy=coord)
    found = wa.summary(synthetic.cut(data, [400, 1000, 1000]))
    assert [point["at_ceiling"] for point in found["points"]] == [False, True, False]
    text = " ".join(wa.format_summary(found).split())
    assert "early 400 " in text and "noisy 1,000 (ceiling)" in text and "At 1 of 3 points (noisy): The ceiling" in text


@pytest.mark.parametrize("failures", [0, 1, 7, 1500, 99_999, 100_000])
def test_a_printed_probability_stays_within_0_and_1(failures):
    failed = np.random.default_rng(1).permutation(100_000).reshape(1, 1, -1) < failures
    data = result(
        {"uplink_outage": failed}, ("policy", "replication", "block"), {"channel": JAKES}, policy=("policy", ["a"])
    )
    cell = wa.format_summary(wa.summary(data)).splitlines()[3]
    value, *rest = map(float, re.findall(r"\d[\d.e-]*", cell))
    low, high = (value - rest[0], value + rest[0]) if "+-" in cell else rest
    assert 0 <= low <= value <= high <= 1 and low < high
    assert min(value, 1 - value) == pytest.approx(min(failures, 100_000 - failures) / 100_000, rel=0.02)


def test_mobiles_are_listed_with_their_sum_the_worst_and_jain_s_index():
    data = synthetic.mobiles([2, 3], labels=["near", "far", "\x1b[2J"])
    text = wa.format_summary(wa.summary(data))
    firsts = [line[len("mobiles  ") :].split("  ")[0] for line in text.splitlines()[3:8]]
    assert firsts == ["near", "far", "sum", "worst", "Jain's index"] and "\x1b" not in text


def test_the_advice_leads_with_robust_which_is_then_held_to_its_limit():
    assert "Set policy.robust = true" in notes(draws(0.3), 0, {"channel": JAKES}, csi_age=2)
    robust = {"channel": JAKES, "policy": {"name": "flexible", "robust": True, "doppler_factor": 0.5}}
    assert "contradicts" not in notes(draws(0.1), 0.01, robust, csi_age=2)
    text = notes(draws(0.3), 0.1, robust, csi_age=2)
    assert "robust policy's limit of 10%" in text and "too low an assumed Doppler" in text and "Set policy" not in text


@pytest.mark.parametrize(("error_db", "shown"), [(-12.0, True), (-100.0, False)])
def test_the_margin_and_the_prediction_error_are_rows_in_db(error_db, shown):
    logs = {"policy_margin_db": np.full(100, 3.0), "policy_prediction_error_db": np.full(100, error_db)}
    text = " ".join(wa.format_summary(result(logs)).split())
    assert "Uplink margin 3 [3, 3] dB" in text
    assert ("Expected prediction error -12 [-12, -12] dB" in text) == ("prediction" in text) == shown


@pytest.mark.parametrize(("outages", "told"), [(1, False), (4, False), (5, True)])
def test_it_takes_several_outages_to_contradict_a_plan(outages, told):
    failed = np.isin(np.arange(BLOCKS), 700 * np.arange(outages))
    assert ("contradicts" in notes(failed, 0, {"channel": JAKES}, csi_age=2)) == told


@pytest.mark.parametrize(("name", "remedy"), [("harvest-then-transmit", "uplink_fraction = 1"), ("fixed", '"optimal"')])
def test_robust_alone_is_no_advice_for_fixed_phases_and_a_fixed_rate(name, remedy):
    def text(failed, feasible=True, **keys):
        return notes(failed, 0, {"channel": JAKES, "policy": {"name": name, **keys}}, csi_age=2, feasible=feasible)

    assert remedy in text(draws(0.3)) and remedy not in text(draws(0.3), uplink_fraction=0.5)
    assert remedy in text(draws(0.3), robust=True)
    marked = text(draws(0.3), ~draws(0.3), robust=True)
    assert remedy in marked and "only marks blocks infeasible" in marked and "contradicts" not in marked


def test_merged_notes_give_ranges_with_their_units_and_the_metrics_of_all():
    texts = [concerning("In 2% to 5% at 3 dB.", ["a"]), concerning("In 40% at 1 dB.", ["b", "a"])]
    assert merged(enumerate(texts)) == [([0, 1], "In 2% to 40% at 1 to 3 dB. This concerns a, b.")]


@pytest.mark.parametrize("fading", ["jakes", "gauss-markov"])
def test_the_length_that_is_advised_is_enough(fading):
    def summary(blocks, replications):
        channel = {"fading": fading, "doppler_hz": 11 if fading == "jakes" else 40}
        scenario = {"run": {"blocks": blocks, "warmup_blocks": 200}, "channel": channel, "ms": {"antennas": 1}}
        scenario |= {"policy": {"name": "time-switching"}, "sweep": {"replications": replications}}
        return " ".join(wa.summary(wplink.sweep(scenario, workers=1))["points"][0]["notes"])

    advice = re.search(r"Try (\d+) blocks in each replication, or (\d+) replications.*concerns", summary(1000, 1))
    blocks, replications = map(int, advice.groups())
    assert blocks < 5000 and replications == 8
    assert "too short" not in summary(blocks, 1) + summary(1000, replications)


def test_rarely_spilled_energy_is_not_taken_for_an_unsettled_battery():
    charge, spilled = np.random.default_rng(1).random(BLOCKS), np.arange(BLOCKS) == 900
    text = notes(draws(0), 0, {}, battery_energy=charge, spilled_energy=1.0 * spilled)
    assert "not settled" not in text and "This concerns spilled_energy." in text
