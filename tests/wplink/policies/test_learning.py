"""tests/benchmarks/learning.py has the full evidence."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from captures import capture
from support import AMPLE, EVERYTHING, assert_same, simulate
from wplink.policies import AgeAware
from wplink.policies.uncertain.calibration import low_quantile
from wplink.protocol.checkpoint import policy_state, restore_policy

GOAL = {"policy.uplink_rate": 0.5, "csi.delay_blocks": 2}
LEARNING = {**GOAL, "policy.name": "age-aware", "policy.learn": True}
JAKES = {"channel.fading": "jakes", "channel.doppler_hz": 60, "csi.pilot_fraction": 0.02}


def settled(settings, blocks, **options):
    return simulate(settings, blocks, **options).isel(block=slice(100, None))


def assert_within(lost, limit):
    assert lost.mean() <= limit + 2.5 * np.sqrt(limit * (1 - limit) / lost.size)


@pytest.mark.parametrize(
    ("limit", "faults", "keys"),
    [
        (0.1, {"noise_db": -20, "dopplers": (0.015, 0.045)}, {}),
        (0.01, {"noise_db": -35, "dopplers": (0.015, 0.045), "phase": "turns"}, AMPLE),
        (0.1, {"phase": "chains", "antennas": 3}, {**AMPLE, "policy.uplink_rate": 0.2}),
        (0.1, {"hold": 20, "dopplers": (0.1, 0.1)}, AMPLE),
    ],
    ids=["noise and jumps", "frequency offset", "each chain jumps", "held samples"],
)
@pytest.mark.slow
def test_on_a_trace_it_keeps_the_limit_by_default_and_beats_the_adaptive_margin(limit, faults, keys, tmp_path):
    keys = {**GOAL, **capture(tmp_path / "trace.npy", 600, **faults), **keys, "policy.max_outage": limit}
    ours, rival = (
        settled({**keys, **own}, 600) for own in ({"policy.name": "age-aware"}, {"policy.adapt_margin": True})
    )
    assert ours.feasible.mean() > 0.9
    assert_within(ours.uplink_outage[ours.feasible], limit)
    assert ours.downlink_goodput.mean() > rival.downlink_goodput.mean()


def test_without_a_model_it_comes_near_the_informed_policy():
    learner, keys = AgeAware(uplink_rate=0.5, learn=True), {**JAKES, **AMPLE, "csi.period_blocks": 3}
    links = {}

    def blindfolded(knowledge):
        link = links.setdefault(0, replace(knowledge.link, statistics=None, fading=None))
        return learner(replace(knowledge, link=link))

    ours = settled({**keys, "csi.delay_blocks": 2}, 500, policy=blindfolded)
    informed = settled({**keys, **LEARNING, "policy.learn": False}, 500)
    assert_within(ours.uplink_outage, 0.1)
    assert ours.downlink_goodput.mean() > 0.95 * informed.downlink_goodput.mean()


def test_acknowledgements_correct_a_risk_that_the_estimates_do_not_show():
    """The policy is told that the BS is 3 dB quieter than it is."""
    learner, links = AgeAware(uplink_rate=0.5, learn=True), {}

    def misled(knowledge):
        link = links.setdefault(0, replace(knowledge.link, bs_noise_w=knowledge.link.bs_noise_w / 2))
        return learner(replace(knowledge, link=link))

    result = settled({**JAKES, **AMPLE}, 300, policy=misled)
    assert_within(result.uplink_outage, 0.1)
    assert result.policy_margin_db[-1] == pytest.approx(3, abs=0.3)


def test_it_learns_each_mobile_in_its_turns_with_idle_blocks_and_harq():
    traffic = {"traffic.uplink_packets_per_s": 100, "traffic.uplink_packet_bits": 500, "coding.harq": "chase"}
    result = settled({**LEARNING, **JAKES, **AMPLE, **traffic, "mobiles": 3}, 700)
    first_rounds = (result.uplink_round == 1).values
    assert 100 < first_rounds.sum() < 400 and result.policy_prediction_error_db.max() < -15
    assert_within(result.uplink_outage.values[first_rounds], 0.1)


def test_it_continues_bit_for_bit_from_its_saved_state_in_any_block():
    keys = {key: value for key, value in EVERYTHING.items() if not key.startswith("policy")}
    saved = [policy_state(AgeAware(uplink_rate=0.5, learn=True))]

    def reborn(knowledge):
        restore_policy(policy := AgeAware(), json.loads(json.dumps(saved.pop())))
        plan = policy(knowledge)
        saved.append(policy_state(policy))
        return plan

    assert_same(simulate(keys, 70, policy=reborn), simulate({**keys, **LEARNING}, 70))


def test_a_common_phase_changes_nothing_that_it_achieves(tmp_path):
    keys = {**LEARNING, **AMPLE}
    one, other = (
        settled({**keys, **capture(tmp_path / f"{phase}.npy", 200, phase=phase)}, 200) for phase in ("jumps", "turns")
    )
    np.testing.assert_allclose(one.policy_prediction_error_db, other.policy_prediction_error_db, atol=0.5)
    assert one.policy_prediction_error_db.max() < -15


@pytest.mark.parametrize(
    "keys",
    [
        {"policy.uplink_rate": 0},
        {"policy.uplink_rate": 9, "policy.infeasible": "downlink-only"},
        {"policy.max_outage": 0.999, "bs.antennas": 2, "bs.tx_antennas": 1},
        {"battery.capacity_j": 3e-10, "bs.power_dbm": -15},  # most pilots are missed
        {"channel.doppler_hz": 0, "csi.pilot_fraction": 0},
        {"csi.delay_blocks": 2000, "csi.period_blocks": 3},
    ],
    ids=str,
)
def test_at_the_edges_every_number_is_finite(keys):
    result = simulate({**LEARNING, **JAKES, **keys}, 60)
    assert all(np.isfinite(result[name]).all() for name in result.data_vars)


def test_a_trace_that_falls_silent_is_picked_up_again(tmp_path):
    keys = capture(tmp_path / "trace.npy", 350)
    samples = np.load(tmp_path / "trace.npy")
    samples[:10] = samples[40:100] = 0
    np.save(tmp_path / "trace.npy", samples)
    result = simulate({**LEARNING, **AMPLE, **keys}, 350).isel(block=slice(250, None))
    assert result.feasible.all() and result.downlink_goodput.mean() > 9
    assert_within(result.uplink_outage, 0.1)


@pytest.mark.parametrize(("count", "probability"), [(20, 0.01), (100, 0.01), (200, 0.1), (300, 1e-3)])
def test_the_low_quantile_of_few_fading_gains_is_calibrated(count, probability):
    scores = np.log(np.random.default_rng(count).exponential(size=(2000, count)))
    risks = np.array([-np.expm1(-np.exp(low_quantile(row, probability))) for row in scores])
    assert 0.7 * probability < risks.mean() < probability + 4 * risks.std() / np.sqrt(len(risks))


@given(st.lists(st.floats(-7, 7), max_size=40), st.floats(1e-6, 0.999), st.floats(1e-6, 0.999))
def test_less_risk_never_asks_for_less_margin(scores, one, other):
    low, high = (low_quantile(np.array(scores), probability) for probability in sorted([one, other]))
    assert low <= high + 1e-9
