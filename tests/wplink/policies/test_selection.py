import itertools

import numpy as np
import pytest

import wplink
from support import assert_mean, complex_of, simulate
from wplink import optimize
from wplink.policies import AdaptiveMargin, Flexible, LongTerm, Optimal, SelectAntennas

SELECT = {"policy.select_antennas": True}
LOGGED = {"run.log_channels": True}


def best_by_brute_force(knowledge, solver):
    link, whole, rates = knowledge.link, knowledge.whole_bs_loop, {}
    for senders in itertools.combinations(range(link.antennas), link.tx_antennas):
        listeners = [antenna for antenna in range(link.antennas) if antenna not in senders]
        channel, loop = knowledge.channel[:, [*senders, *listeners]], whole[np.ix_(listeners, senders)]
        design = solver(optimize.Problem(channel, loop, ms_loop_gain=knowledge.ms_loop_gain), 2)
        rates[senders] = design.downlink_rate * design.feasible
    return max(rates.items(), key=lambda item: item[1])


@pytest.mark.parametrize(("policy", "solver"), [(Optimal(), optimize.optimal), (Flexible(), optimize.flexible)])
def test_a_few_choices_are_all_tried_and_the_best_is_logged(policy, solver):
    selecting, best = SelectAntennas(policy), []

    def checked(knowledge):
        best.append(best_by_brute_force(knowledge, solver))
        return selecting(knowledge)

    result = simulate({}, 20, policy=checked)
    assert result.downlink_goodput.values == pytest.approx([rate for _, rate in best]) and result.uplink_goodput.all()
    logged = simulate({**SELECT, "policy.name": type(policy).__name__.lower()}, 20).transmit.values
    assert [tuple(np.flatnonzero(row)) for row in logged] == [senders for senders, _ in best]


@pytest.mark.parametrize(("name", "quoted"), [("optimal", 9.3), ("flexible", 13.95)])
def test_the_gain_of_four_among_six(name, quoted):
    rates = simulate({**SELECT, "policy.name": name}, 500).downlink_goodput
    assert abs(rates.mean() - quoted) < 3 * rates.std() * np.sqrt(1 / 500 + 1 / 300)  # the quoted mean is of 300


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"policy.name": "zf", "channel.spatial": "gaussian", "channel.rician_k_db": 0},
        {"policy.name": "flexible", "ms.antennas": 3, "bs.tx_antennas": 2, "bs.antennas": 4},
        {"policy.name": "hd-optimal", "ms.antennas": 1},
        {"policy.name": "hd-rfc", "policy.uplink_rate": 1},
        {"policy.name": "fixed", "policy.beam": "random", "policy.uplink_rate": 0.5},
        {"bs.antennas": 12, "bs.tx_antennas": 6},
    ],
)
def test_selection_keeps_the_channels_and_never_lowers_the_rate(keys):
    plain, selected = (simulate({**keys, **LOGGED, **more}, 25) for more in ({}, SELECT))
    for name in ("channel", "bs_loop", "ms_loop"):
        np.testing.assert_array_equal(complex_of(plain[name]), complex_of(selected[name]))
    gain = (selected.downlink_goodput - plain.downlink_goodput).values[plain.feasible.values]
    assert gain.min() >= -1e-9 and gain.mean() > 0.1 and (selected.feasible >= plain.feasible).all()
    assert not selected.downlink_outage.any() and (selected.uplink_outage != selected.feasible).all()
    assert (selected.transmit.sum("bs_antenna") == keys.get("bs.tx_antennas", 4)).all()


def test_the_greedy_search_wins_most_of_the_gain():
    keys, selecting, best = {"bs.antennas": 9, "bs.tx_antennas": 5}, SelectAntennas(Optimal()), []

    def checked(knowledge):
        best.append(best_by_brute_force(knowledge, optimize.optimal)[1])
        return selecting(knowledge)

    greedy, plain = (simulate(keys, 30, policy=policy).downlink_goodput.mean() for policy in (checked, None))
    assert 0.9 < (greedy - plain) / (np.mean(best) - plain) <= 1 + 1e-9


def test_a_target_out_of_reach_gets_the_best_uplink():
    plain, selected = (simulate({"policy.uplink_rate": 50, **more}, 30).uplink_rate for more in ({}, SELECT))
    assert (selected >= plain - 1e-9).all() and (selected - plain).mean() > 0.3


def test_a_users_policy_sees_everything_renumbered_alike():
    def policy(knowledge):
        assert np.array_equal(knowledge.past_estimates[-1][1], knowledge.channel)
        np.testing.assert_allclose(knowledge.link.statistics.mean, knowledge.channel, rtol=1e-3)
        return Optimal()(knowledge)

    def predicted(knowledge):
        np.testing.assert_allclose(knowledge.belief.draw(2)[1], knowledge.channel, rtol=1e-3)
        assert np.array_equal(knowledge.belief.mean, knowledge.channel)
        return Optimal()(knowledge)

    line_of_sight = {**SELECT, "channel.rician_k_db": 90}
    assert simulate(line_of_sight, 3, policy=policy).uplink_goodput.all()
    assert simulate({**line_of_sight, "policy.predict": True}, 3, policy=predicted).uplink_goodput.all()


@pytest.mark.slow
def test_with_robust_it_keeps_the_limit_and_still_gains():
    old = {"channel.fading": "jakes", "channel.doppler_hz": 80, "csi.delay_blocks": 2, "policy.robust": True}
    old |= {"policy.uplink_rate": 1, "policy.name": "flexible"}
    plain, selected = (simulate({**old, **more}, 1200).isel(block=slice(200, None)) for more in ({}, SELECT))
    assert_mean(selected.uplink_outage, 0.1)
    assert selected.downlink_goodput.mean() > plain.downlink_goodput.mean() + 0.3


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"policy.name": "long-term"}, "plan each block by itself"),
        ({"policy.name": "statistical"}, "plan each block by itself"),
        ({"policy.uplink_fraction": 0.5}, "weakest uplink"),
    ],
)
def test_scenarios_that_make_no_sense_are_refused(keys, cause):
    with pytest.raises(wplink.InputError, match=cause):
        wplink.load({}, {**SELECT, **keys})


@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        (LongTerm(), "cannot work with LongTerm"),
        (Optimal(adapt_margin=True), "put AdaptiveMargin around it"),
        (AdaptiveMargin(Optimal()), "put AdaptiveMargin around it"),
        (Optimal(uplink_fraction=0.5), "weakest uplink"),
    ],
)
def test_policies_that_make_no_sense_are_refused(policy, cause):
    with pytest.raises(wplink.InputError, match=cause):
        SelectAntennas(policy)


def test_the_choice_of_a_policy_that_is_wrapped_by_hand_is_stored_too():
    by_hand = simulate({}, 10, policy=wplink.policies.SelectAntennas(wplink.policies.Optimal()))
    by_key = simulate({"policy.select_antennas": True}, 10)
    for name in ("transmit", "downlink_rate"):
        np.testing.assert_array_equal(by_hand[name], by_key[name])
