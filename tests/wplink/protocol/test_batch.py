import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wplink
from support import assert_same, simulate
from wplink import Phase, Plan, Schedule
from wplink.optimize import matched_beam
from wplink.setup.batch import why_not

TEXTBOOK = {
    "harvest-then-transmit": {"policy.alpha": 0.3, "policy.uplink_rate": 2.5},
    "time-switching": {"policy.alpha": 0.4},
    "power-splitting": {"policy.split": 0.7},
}


def varied(knowledge):
    """Uses most fields of a phase, with values that differ from block to block."""
    link, channel = knowledge.link, knowledge.channel
    time, odd = 1 - knowledge.training_fraction, knowledge.block % 2
    chosen = [link.antennas - 1] if link.antennas > 1 else None
    ms_beam = matched_beam(channel[..., -link.ms_tx_antennas :, :].swapaxes(-1, -2))
    phases = [
        Phase(time * (0.1 + 0.1 * odd), matched_beam(channel, link.power_w)),
        Phase(0.1 * time, np.full(link.antennas, 0.01), isotropic=True, harvest=0.5),
        Phase(0.2 * time, ms_power_w=odd * 3e-6, ms_beam=ms_beam),
        Phase(0.1 * time, ms_power_w=1e-7, ms_combining=True, bs_combining=True),
    ]
    if link.full_duplex:
        phases.append(Phase(0.3 * time, [0.05], True, 1e-7, ms_beam=ms_beam, transmit=chosen, spend=0.5 * odd))
    schedule = Schedule.predicted(knowledge, phases, margin_db=1)
    schedule.log = {"odd": odd, "luck": knowledge.rng.random(np.shape(odd))}
    return schedule


def papers_block(knowledge):
    channel, link = knowledge.channel, knowledge.link
    beams = matched_beam(channel, link.power_w), matched_beam(channel[..., :1, : link.tx_antennas], link.power_w)
    return Plan(0.1 + 0.1 * (knowledge.block % 3), *beams, 1e-6, 0.5, 3.0, half_duplex=not link.full_duplex)


varied.broadcasts = papers_block.broadcasts = True

EFFECTS = [
    {"channel.fading": "jakes", "channel.doppler_hz": 60},
    {"channel.nakagami_m": 2.5},
    {"channel.spatial": "gaussian"},
    {"channel.shadowing_db": 4},
    {"csi.pilot_fraction": 0.05, "csi.pilot_power_dbm": -45},
    {"csi.delay_blocks": 2},
    {"csi.period_blocks": 3},
    {"csi.loop_delay_blocks": 1, "channel.loop_doppler_hz": 20},
    {"harvester.sensitivity_dbm": -16},
    {"ms.circuit_power_w": 3e-6},
    {"coding.model": "finite-blocklength", "coding.block_error": 0.2},
    {"coding.max_bits": 4, "coding.gap_db": 2},
    {"bs.loop_gain_db": -70, "ms.loop_gain_db": -30},
]


@settings(max_examples=40)
@given(
    policy=st.sampled_from([*TEXTBOOK, varied, papers_block]),
    effects=st.lists(st.sampled_from(EFFECTS), max_size=6),
    antennas=st.sampled_from([1, 2, 6]),
    ms=st.sampled_from([(1, 1), (2, 1), (3, 1), (4, 2)]),
    seed=st.integers(0, 1000),
)
def test_both_paths_give_the_same_blocks(policy, effects, antennas, ms, seed):
    keys = {"run.log_channels": True, "run.seed": seed, "bs.antennas": antennas}
    keys |= {"ms.antennas": ms[0], "ms.tx_antennas": ms[1]} | {key: each[key] for each in effects for key in each}
    options = {"policy": policy} if callable(policy) else {}
    keys |= {} if options else {"policy.name": policy, **TEXTBOOK[policy]}
    batch, walk = simulate(keys, 50, **options), simulate({**keys, "run.log_events": True}, 50, **options)
    assert set(batch) == {name for name in walk if not name.startswith("event_")}
    for name in batch:
        np.testing.assert_allclose(batch[name], walk[name], rtol=1e-7, atol=1e-22, err_msg=name)


def test_thousands_of_blocks_are_planned_in_one_call():
    sizes = []

    def policy(knowledge):
        sizes.append(np.size(knowledge.block))
        return papers_block(knowledge)

    policy.broadcasts = True
    simulate({}, 40_000, policy=policy)
    assert max(sizes) >= 2000 and len(sizes) < 2000


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({}, None),
        ({"csi.delay_blocks": 3, "coding.model": "finite-blocklength"}, None),
        ({"battery.capacity_j": 1e-6}, "battery"),
        ({"traffic": True}, "queues"),
        ({"coding.harq": "chase"}, "HARQ"),
        ({"run.log_events": True}, "run.log_events"),
        ({"mobiles": 2}, "mobiles"),
        ({"policy.robust": True}, "Robust plans one block"),
        ({"policy.name": "optimal"}, "the policy plans one block"),
    ],
)
def test_whatever_joins_one_block_to_the_next_goes_through_simpy(keys, reason):
    found = why_not(wplink.load({}, overrides={"policy.name": "harvest-then-transmit", **keys}))
    assert found is None if reason is None else reason in found


def test_a_batch_does_not_depend_on_where_the_run_was_cut(tmp_path):
    keys = {"policy.name": "harvest-then-transmit", "csi.delay_blocks": 2, "csi.period_blocks": 3}
    keys |= {"channel.fading": "jakes", "coding.model": "finite-blocklength"}
    simulate(keys, 1001, output=tmp_path / "r.h5").close()
    with simulate(keys, 5000, output=tmp_path / "r.h5", extend=True) as extended:
        assert_same(extended, simulate(keys, 5000))


def forgets_an_axis(knowledge):
    row = knowledge.channel[..., 0, :]
    return Schedule.predicted(knowledge, [Phase(1.0, 0.1 * row.conj() / np.linalg.norm(row), downlink=True)])


def branches(knowledge):
    return Schedule([Phase(1.0 if knowledge.block % 2 else 0.5)])


def fails_late(knowledge):
    return Plan(alpha=np.where(knowledge.block == 700, 2.0, 0.5)[()])


@pytest.mark.parametrize(
    ("policy", "cause", "kept"),
    [
        (forgets_an_axis, "broadcasts = True.*gives another", 1),
        (branches, "broadcasts = True.*ValueError.*test_batch.py", 1),
        (fails_late, "block 700: alpha is 2", 700),
    ],
)
def test_a_policy_that_fails_on_a_stack_is_told_why_and_keeps_its_blocks(policy, cause, kept):
    policy.broadcasts = True
    with pytest.raises(wplink.SimulationError, match=cause) as failure:
        simulate({}, 2000, policy=policy)
    assert failure.value.result.sizes["block"] == kept


def test_a_subclass_gets_its_feedback_unless_it_declares_again_that_it_broadcasts():
    class BacksOff(wplink.policies.HarvestThenTransmit):
        def decide(self, knowledge):
            return Schedule([]) if knowledge.uplink_ack is False else super().decide(knowledge)

    result = simulate({"bs.power_dbm": -9}, 2000, policy=BacksOff(uplink_rate=1))
    assert result.uplink_outage.sum() > 5
    np.testing.assert_array_equal(result.uplink_scheduled_rate[1:] == 0, result.uplink_outage[:-1])
