import pickle
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import wplink
from support import EVERYTHING, normal, simulate
from wplink.gym import LinkEnv
from wplink.protocol.checkpoint import policy_state, restore_policy

LINK = {key: value for key, value in EVERYTHING.items() if key != "policy.uplink_rate"}
CASES = {
    "plain": {},
    "every effect": {**LINK, "coding.harq": "incremental", "coding.model": "finite-blocklength"},
    "all mobiles": {"mobiles": [{"battery.capacity_j": 1e-7}, {"traffic": True}], "policy.uplink_weight": 2},
    "one at a time": {"mobiles": 3, "policy.share": "max-rate"},
    "unlike arrays": {"mobiles": [{"ms.antennas": 1}, {"ms": {"antennas": 4, "tx_antennas": 2}}]},
    "one BS antenna, in drops": {"bs.antennas": 1, "placement.radius_m": 5},
}


class Linear:
    def __init__(self, env):
        self.weights = np.random.default_rng(1).normal(size=(*env.action_space.shape, *env.observation_space.shape))

    def __call__(self, observation):
        return np.tanh(self.weights @ observation / 2)


@pytest.mark.parametrize("case", CASES)
def test_the_checker_finds_nothing(case):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(LinkEnv(overrides=CASES[case]))
        check_env(gymnasium.make("wplink.gym:wplink/Link-v0", overrides=CASES[case]).unwrapped)


@pytest.mark.parametrize("case", CASES)
def test_the_same_actions_give_the_same_numbers_as_a_run(case):
    env = LinkEnv(overrides={**CASES[case], "run.blocks": 60, "run.log_events": True})
    agent, rows, rewards, over = Linear(env), [], [], False
    env.reset(seed=1)
    observation, info = env.reset()
    while not over:
        observation, reward, ended, over, row = env.step(agent(observation))
        assert observation in env.observation_space and not ended
        rows.append(row), rewards.append(reward)
    result = simulate({**CASES[case], "run.seed": info["seed"]}, 60, policy=env.policy(agent))
    for name, variable in result.items():
        if "block" not in variable.dims:
            continue
        np.testing.assert_array_equal([row[name] for row in rows], variable.fillna(0), err_msg=name)
    if case == "all mobiles":
        packets = (result.downlink_delivered_bits + 2 * result.uplink_delivered_bits)[:, 1] / 1000
        np.testing.assert_allclose(rewards, (result.downlink_goodput + 2 * result.uplink_goodput)[:, 0] + packets)
    assert sum(rewards) > 0
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(agent(observation))


def test_the_first_episode_has_the_scenarios_seed_and_observations_do_not_depend_on_units():
    observation, info = LinkEnv(overrides={"run.seed": 5, "battery.initial_j": 1e-7}).reset()
    scaled = {"channel.reference_loss_db": 30, "bs.noise_dbm": -100, "bs.loop_gain_db": -30}
    scaled |= {"battery.initial_j": 1e-10, "battery.capacity_j": 1e-6}
    np.testing.assert_allclose(LinkEnv(overrides=scaled).reset(seed=5)[0], observation, atol=1e-6)
    assert info == {"seed": 5}


@pytest.mark.parametrize("array", [{"bs.tx_antennas": 1}, {"ms.antennas": 1}, {"ms.antennas": 3, "ms.tx_antennas": 2}])
def test_the_default_action_never_asks_for_more_than_the_link_gives(array):
    env = LinkEnv(overrides={"ms.circuit_power_w": 1e-6, "harvester.model": "logistic", **array})
    env.reset(seed=1), env.action_space.seed(1)
    rows = [env.step(2 * env.action_space.sample())[4] for _ in range(300)]
    assert not any(row["uplink_outage"] or row["downlink_outage"] for row in rows)
    assert sum(row["uplink_goodput"] > 0 for row in rows) > 50
    for bad in ([0] * 4, [np.nan] * 5):
        with pytest.raises(ValueError, match="5 numbers"):
            env.step(bad)


def test_a_larger_mobile_nulls_its_own_loop():
    def downlink(antennas):
        env = LinkEnv(overrides={"ms.antennas": antennas})
        env.reset(seed=1)
        return np.mean([env.step([-0.8, 0.8, -1, 0, 1])[4]["downlink_goodput"] for _ in range(20)])

    assert downlink(3) > 14 > 5 > downlink(2)


def choose(knowledge, action):
    return (wplink.policies.HdRfc() if action else wplink.policies.Optimal())(knowledge)


def test_observation_action_and_reward_can_be_replaced():
    env = LinkEnv(
        observation=lambda knowledge: [np.log(knowledge.ms_loop_gain)],
        action=choose,
        action_space=gymnasium.spaces.Discrete(2),
        reward=lambda info: -info["bs_energy"],
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env)
    env.reset(seed=1)
    assert [-env.step(1)[1] for _ in range(5)] == simulate({"policy.name": "hd-rfc"}, 5).bs_energy.values.tolist()


def test_an_impossible_schedule_ends_the_episode_with_its_cause():
    env = LinkEnv(action=lambda knowledge, action: wplink.Schedule([wplink.Phase(2.0)]))
    env.reset()
    with pytest.raises(wplink.SimulationError, match="block 0: phase 0"):
        env.step(None)


class Model:
    """Has Stable-Baselines3's method, and attributes that no checkpoint could hold."""

    def __init__(self, env):
        self.network = Linear(env)

    def predict(self, observation, deterministic):
        return self.network(observation), None


@pytest.mark.parametrize("kind", [Linear, Model])
def test_an_agent_runs_in_a_sweep(kind):
    env = LinkEnv(overrides={"battery": True})
    whole = simulate({"battery": True}, 30, policy=env.policy(kind(env)))
    scenario = {"run": {"blocks": 30}, "battery": {}, "sweep": {"policy.margin_db": [3, 0]}}
    swept = wplink.sweep(scenario, policy=env.policy(kind(env)), workers=1)
    np.testing.assert_array_equal(swept.downlink_goodput.squeeze()[1], whole.downlink_goodput)
    assert (swept.downlink_goodput.squeeze()[0] < whole.downlink_goodput).any()


def test_a_render_mode_is_refused_with_the_error_on_which_stable_baselines_tries_again():
    for kind in TypeError, wplink.InputError:
        with pytest.raises(kind, match="does not render"), warnings.catch_warnings(action="ignore"):
            gymnasium.make("wplink.gym:wplink/Link-v0", render_mode="rgb_array")


def test_unseeded_copies_differ_and_seeded_ones_agree():
    copies = gymnasium.make_vec("wplink/Link-v0", 3, vectorization_mode="sync")
    assert len(np.unique(copies.reset()[0], axis=0)) == 3
    first, second = ([env.reset(seed=seed)[1] for seed in (7, None)] for env in (LinkEnv(), LinkEnv()))
    assert first == second and first[0] != first[1]


@pytest.fixture
def recorded(tmp_path):
    """A trace with room for five episodes."""
    np.save(tmp_path / "h.npy", normal(np.random.default_rng(1), 55, 2, 6))
    return {"channel.fading": "trace", "channel.trace": str(tmp_path / "h.npy"), "run.blocks": 10}


def stretches(env, seed=None):
    """Told apart by the first block's gain."""
    return {env.reset(seed=None if episode else seed)[0][0] for episode in range(100)}


def test_episodes_move_along_a_trace(recorded):
    env = LinkEnv(overrides=recorded)
    each = [env.reset(options={"replication": number})[0][0] for number in range(5)]
    assert len(set(each)) == 5 and stretches(env) == set(each)
    assert stretches(LinkEnv(overrides=recorded, replications="all"), seed=1) == set(each)
    assert stretches(LinkEnv(overrides=recorded, replications=range(1, 3)), seed=1) == set(each[1:3])
    with pytest.warns(wplink.ScenarioWarning, match="same stretch of the trace, which has 5"):
        assert stretches(env, seed=1) == {each[0]}


def test_a_run_repeats_an_episode_from_its_info(recorded):
    env = LinkEnv(overrides={**recorded, "run.replication": 1}, replications=[0, 3])
    info = env.reset(seed=2)[1]
    rates = [env.step(np.zeros(5))[4]["downlink_rate"] for _ in range(10)]
    keys = recorded | {f"run.{key}": value for key, value in info.items()}
    assert rates == simulate(keys, policy=env.policy(lambda observation: np.zeros(5))).downlink_rate.values.tolist()


def test_episodes_that_cannot_be_are_refused(recorded):
    for bad, cause in ([5], "too short"), ([-1], "from 0"), ([], "some numbers"), ("any", "'all'"), (3, "range"):
        with pytest.raises(wplink.InputError, match=cause):
            LinkEnv(overrides=recorded, replications=bad)
    with pytest.warns(wplink.ScenarioWarning, match="ignores the options 'replicaton'"):
        LinkEnv().reset(options={"replicaton": 1})


def test_an_agent_can_tell_a_near_mobile_from_a_far_one():
    keys = {"mobiles": [{"channel.distance_m": 2}, {"channel.distance_m": 40}], "policy.share": "round-robin"}
    with pytest.warns(wplink.ScenarioWarning, match="cell_observation"):
        plain = LinkEnv(overrides=keys).reset(seed=1)[0]
    env = LinkEnv(overrides=keys, observation=wplink.gym.cell_observation)
    near, far = env.reset(seed=1)[0], env.step(np.zeros(5))[0]
    np.testing.assert_array_equal(near[:-3], plain)
    snrs_db = 100 * np.log10([(1 + seen[-3:-1]) / (1 - seen[-3:-1]) for seen in (near, far)])
    np.testing.assert_allclose(snrs_db, 80 - np.outer(np.log10([2, 40]), [60, 30]), atol=1e-3)


def test_the_reward_and_the_observation_have_the_mobiles_weights():
    env = LinkEnv(overrides={"mobiles": [{"weight": 3}, {}]})
    assert env.reset(seed=1)[0][[-4, -1]].tolist() == [0.5, 0]
    _, reward, _, _, row = env.step(np.zeros(10))
    assert reward == pytest.approx((row["uplink_goodput"] + row["downlink_goodput"]) @ [3, 1])


def loop_gain(knowledge):
    return [knowledge.ms_loop_gain]


def test_an_environment_can_be_pickled_and_its_agents_saved():
    env = pickle.loads(pickle.dumps(LinkEnv(observation=loop_gain)))
    trained, fresh = Linear(env), Linear(env)
    trained.weights += 1
    restore_policy(env.policy(fresh), policy_state(env.policy(trained)))
    assert (fresh.weights == trained.weights).all() and policy_state(env.policy(Model(env)))


@pytest.mark.parametrize(("key", "value"), [("uplink_wieght", 1), ("uplink_weight", -3), ("share", "maxrate")])
def test_the_policys_keys_are_checked(key, value):
    with pytest.raises(wplink.InputError, match=f"policy.{key}"):
        LinkEnv({"mobiles": 2, "policy": {key: value}})
