"""The environment: the simulator's own engine, stopped in each block to ask for the plan."""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Space
from gymnasium.utils import EzPickle

from wplink.errors import InputError, SimulationError, warn
from wplink.gym.action import SIZE, default_action
from wplink.gym.agent import Act, Agent, DefaultAgent, Observe, observed
from wplink.gym.episodes import Episodes, Replications
from wplink.gym.observation import cell_observation, default_observation
from wplink.policies.interface import Knowledge, Policy
from wplink.protocol.value_check import PlanError
from wplink.scenario import policy_table
from wplink.scenario.keys import unknown_key
from wplink.scenario.load import Source, load_grid
from wplink.scenario.model import Scenario, as_raw, each_mobile, has_drops, path_gain, sharing, validated
from wplink.setup import assemble
from wplink.setup.cautions import cautions
from wplink.setup.inputs import InputReader

ID = "wplink/Link-v0"
Row = dict[str, Any]


class _NoRendering(InputError, TypeError):
    """Also a `TypeError`, since Stable-Baselines3 then makes the environment again without a `render_mode`."""


class LinkEnv(gymnasium.Env[Any, Any], EzPickle):
    """The link as a Gymnasium environment. One step is one block, and an episode is `run.blocks` of them.

    A step's `info` has the block's result variables. With `policy.share` the agent plans for one mobile in each step,
    and otherwise for all.

    Args:
        scenario: As for `wplink.run`. Of the table `policy`, the default action uses `margin_db`, and the default
            reward uses `uplink_weight`.
        overrides: As for `wplink.run`.
        observation: A function of the `Knowledge`. The default is `default_observation`, or `cell_observation` where
            the scenario has drops or gives a mobile a weight.
        action: A function of the `Knowledge` and the agent's action, which returns a `Schedule` or a `Plan`. The
            default is `default_action`.
        reward: A function of a step's `info`. The default is the downlink plus `policy.uplink_weight` times the uplink,
            in bits per channel use, summed over the mobiles with their weights. It counts the goodput or, with traffic,
            the packets that were delivered.
        observation_space: That of your own observation. The default is a `Box` of 32-bit floats.
        action_space: That of your own action, if it has another shape than the default one.
        render_mode: Must be None. To see what an agent does, run it with `policy` and plot the result.
        replications: The values of `run.replication` from which each episode draws one. On a trace each has its own
            stretch of `run.blocks`, so `range(8)` trains on the first eight, and "all" on the whole trace. By default
            an environment that was seeded keeps the scenario's own stretch, and one that was not draws from all.
    """

    def __init__(
        self,
        scenario: Source | None = None,
        *,
        overrides: Mapping[str, Any] | None = None,
        observation: Observe | None = None,
        action: Act | None = None,
        reward: Callable[[Row], float] | None = None,
        observation_space: Space[Any] | None = None,
        action_space: Space[Any] | None = None,
        render_mode: str | None = None,
        replications: Replications = None,
    ) -> None:
        given = {name: value for name, value in locals().items() if name not in ("self", "__class__")}
        if render_mode is not None:
            raise _NoRendering("the environment does not render; run the agent as a policy, and plot that result")
        if action is None and action_space is not None:
            raise InputError("an action_space needs an action, the function that turns its values into a Schedule")
        EzPickle.__init__(self, **given)  # a copy starts afresh
        self.spec = replace(gymnasium.spec(ID), kwargs=given)
        overrides = {**(overrides or {}), "run.log_events": False, "run.log_channels": False}
        self.scenario = load_grid(
            {} if scenario is None else scenario, overrides, sweep=False, policy_name=f"{Agent.__module__}:Agent"
        )[0]
        self._inputs = InputReader()(self.scenario)
        cautions([self.scenario], [self._inputs])
        self._episodes = Episodes(self.scenario, self._inputs, replications)
        self._is_seeded = "seed" in self.scenario.run.model_fields_set
        observation = observation or _standard_observation(self.scenario)
        keys = _as_built_in(self.scenario)
        self._agent = DefaultAgent if action is None else Agent
        self._observe, self._act = observation, action or partial(default_action, margin_db=keys.margin_db)
        self._reward = reward or self._delivered
        self._uplink_weight = 1.0 if keys.uplink_weight is None else keys.uplink_weight
        endless = [link.traffic is None for link in each_mobile(self.scenario)]
        self._without_packets: Any = np.array(endless) if self.scenario.mobiles else endless[0]
        self._mobile_weights = np.array([link.weight for link in each_mobile(self.scenario)])
        self._blocks_left = 0

        first = self._start(self.scenario.run.seed, self.scenario.run.replication)
        is_standard = observation in (default_observation, cell_observation)
        if is_standard:
            self._check_alike(first)
        self._as_float32 = observation_space is None
        if observation_space is None:
            bound = 1.0 if is_standard else float(np.finfo(np.float32).max)
            observation_space = Box(-bound, bound, np.shape(observation(first)), np.float32)
        self.observation_space = observation_space
        self.action_space = Box(-1.0, 1.0, (SIZE * len(first.mobiles),)) if action_space is None else action_space

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, Row]:
        """Start an episode. Returns the first observation, and an `info` with what a run needs to repeat the episode.

        `seed` stands for `run.seed`. Without it, the first episode has the scenario's seed if the scenario gives one,
        and all others draw theirs. `options={"replication": n}` stands for `run.replication`, which on a trace chooses
        the stretch. The `info` has the "seed", and the "replication" where that is not the scenario's.
        """
        run = self.scenario.run
        if seed is None and self._np_random is None and self._is_seeded:
            seed = run.seed
        self._is_seeded = self._is_seeded or seed is not None
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**63)) if seed is None else seed
        replication = self._episodes.choose(options or {}, self.np_random, self._is_seeded)
        self._knowledge, self._blocks_left = self._start(seed, replication), run.blocks
        info = {"seed": seed} if replication == run.replication else {"seed": seed, "replication": replication}
        return self._observation(), info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, Row]:
        """Simulate one block. Returns the next observation, the reward, False, whether time is up, and the `info`."""
        if not self._blocks_left:
            raise gymnasium.error.ResetNeeded("no episode is running; call reset")
        plan = self._act(self._knowledge, action)
        try:
            self._knowledge, row = self._engine.send(plan)
        except PlanError as error:
            self._blocks_left = 0
            raise SimulationError(f"block {self._knowledge.block}: {error}") from error
        self._blocks_left -= 1
        return self._observation(), self._reward(row), False, not self._blocks_left, row

    def policy(self, agent: Any) -> Policy:
        """For `wplink.run` and `wplink.sweep`. `agent` maps an observation to an action, or has `predict`."""
        return self._agent(agent, self._observe, self._act, self._as_float32)

    def _observation(self) -> Any:
        return observed(self._observe, self._knowledge, self._as_float32)

    def _start(self, seed: int, replication: int) -> Knowledge:
        onward = replication - self.scenario.run.replication
        simulation = assemble.simulation(self.scenario, self._inputs, onward, policy=[], seed=seed)
        # The last step needs an observation too, so the engine starts one block more.
        self._engine: Generator[tuple[Knowledge, Row], Any, None] = simulation.stepwise(self.scenario.run.blocks + 1)
        return next(self._engine)[0]

    def _check_alike(self, first: Knowledge) -> None:
        links = each_mobile(self.scenario)
        if len(first.mobiles) < len(links) and len({(not own.battery, not own.traffic) for own in links}) > 1:
            raise InputError(
                "under policy.share the default observation needs mobiles that all have a battery or none, and "
                "likewise traffic; give an observation of your own"
            )

    def _delivered(self, row: Row) -> float:
        """The default reward."""
        weight = self._uplink_weight
        total = (row["downlink_goodput"] + weight * row["uplink_goodput"]) * self._without_packets
        if "uplink_delivered_bits" in row:
            bits = row["downlink_delivered_bits"] + weight * row["uplink_delivered_bits"]
            total += bits / self._knowledge.link.code.uses
        return float(np.sum(self._mobile_weights * total) if self.scenario.mobiles else total)


def _standard_observation(scenario: Scenario) -> Observe:
    links = each_mobile(scenario)
    if has_drops(scenario) or any(link.weight != 1 for link in links):
        return cell_observation
    if sharing(scenario) is not None and len({path_gain(link) for link in links}) > 1:
        warn(
            "under policy.share, the default observation does not tell a near mobile from a far one; give the "
            "environment observation=wplink.gym.cell_observation"
        )
    return default_observation


def _as_built_in(scenario: Scenario) -> policy_table.Policy:
    """The policy's keys, checked as those of a built-in one."""
    keys = validated({"policy": as_raw(scenario)["policy"] | {"name": "flexible"}}).policy
    for key in keys.model_extra or ():
        raise unknown_key(f"policy.{key}")
    return cast(policy_table.Policy, keys)
