"""
How good is a learnt controller?
================================

The link is also a Gymnasium environment, in which a step is one block. An agent sees the channel's gains and the
battery, and chooses the lengths of the phases, the mobile's power and the beam. How near does a small learnt controller
come to the optimised policies? The reward is the downlink's goodput plus four times the uplink's.

The controller is linear, and learns by the cross-entropy method: try random changes of the weights, and move to the
mean of the best. It needs the extra ``rl``. A Stable-Baselines3 model can take its place.
"""

from functools import partial

import numpy as np

import wplink
import wplink_analysis as wa

scenario = {"run": {"blocks": 3000}, "battery": {"capacity_j": 1e-6}}
env = wplink.gym.LinkEnv(scenario, overrides={"run.blocks": 100, "policy.uplink_weight": 4})


def act(weights, observation):
    return weights[:, 0] + weights[:, 1:] @ observation


def score(weights, seed):
    observation, _ = env.reset(seed=seed)
    total, over = 0, False
    while not over:
        observation, reward, _, over, _ = env.step(act(weights, observation))
        total += reward
    return total


rng = np.random.default_rng(1)
untrained = weights = np.zeros((*env.action_space.shape, 1 + env.observation_space.shape[0]))
for seed in range(100, 140):  # The runs below have the seed 1, so they are new to the controller.
    trials = weights + 0.3 * rng.normal(size=(16, *weights.shape))
    ranking = np.argsort([score(trial, seed) for trial in trials])
    weights = trials[ranking[-4:]].mean(axis=0)

# %%
# ``env.policy`` makes the controller an ordinary policy, which meets the same channels as the built-in ones.

results = {
    "untrained": wplink.run(scenario, policy=env.policy(partial(act, untrained))),
    "learnt": wplink.run(scenario, policy=env.policy(partial(act, weights))),
    "flexible": wplink.run(scenario, overrides={"policy.name": "flexible", "policy.uplink_weight": 4}),
    "long-term": wplink.run(scenario, overrides={"policy.name": "long-term", "policy.uplink_weight": 4}),
}
for result in results.values():
    result["reward"] = result.downlink_goodput + 4 * result.uplink_goodput
wa.plot(results, variable="reward", size="double")

# %%
# Training lifts the reward from 16 to about 24 bit. That is still below ``flexible``, which optimises each block by
# itself, and below ``long-term``, which also saves energy for the best channels. Set a learnt controller against these,
# and not only against a fixed rule. :doc:`../control` has a bound on every policy, and results for PPO.
