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

from wplink.errors import InputError, SimulationError
from wplink.gym.action import SIZE, default_action
from wplink.gym.agent import Act, Agent, DefaultAgent, Observe, observed
from wplink.gym.observation import default_observation
from wplink.policies.interface import Knowledge, Policy
from wplink.protocol.plan_check import PlanError
from wplink.scenario import policy_table
from wplink.scenario.keys import unknown_key
from wplink.scenario.load import Source, load_grid
from wplink.scenario.model import Scenario, as_raw, each_mobile, validated
from wplink.setup import assemble
from wplink.setup.cautions import cautions
from wplink.setup.inputs import InputReader

ID = "wplink/Link-v0"
Row = dict[str, Any]


class LinkEnv(gymnasium.Env[Any, Any], EzPickle):
    """One step is one block, and an episode is `run.blocks` of them. `info` has the block's result variables.

    `observation(knowledge)`, `action(knowledge, action)` and `reward(info)` replace the defaults. Of the scenario's
    policy, the defaults use `margin_db` and `uplink_weight`. With `policy.share` the agent plans for one mobile in
    each step, and otherwise for all.
    """

    def __init__(
        self,
        scenario: Source | None = None,
        *,
        overrides: Mapping[str, Any] | None = None,
        observation: Observe = default_observation,
        action: Act | None = None,
        reward: Callable[[Row], float] | None = None,
        observation_space: Space[Any] | None = None,
        action_space: Space[Any] | None = None,
        render_mode: None = None,
    ) -> None:
        given = {name: value for name, value in locals().items() if name not in ("self", "__class__")}
        if render_mode is not None:
            raise InputError("the environment does not render; run the agent as a policy, and plot that result")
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
        keys = _as_built_in(self.scenario)
        self._agent = DefaultAgent if action is None else Agent
        self._observe, self._act = observation, action or partial(default_action, margin_db=keys.margin_db)
        self._reward = reward or self._delivered
        self._uplink_weight = 1.0 if keys.uplink_weight is None else keys.uplink_weight
        endless = [link.traffic is None for link in each_mobile(self.scenario)]
        self._without_packets: Any = np.array(endless) if self.scenario.mobiles else endless[0]
        self._blocks_left = 0

        first = self._start(self.scenario.run.seed)
        if observation is default_observation:
            self._check_alike(first)
        self._as_float32 = observation_space is None
        if observation_space is None:
            bound = 1.0 if observation is default_observation else float(np.finfo(np.float32).max)
            observation_space = Box(-bound, bound, np.shape(observation(first)), np.float32)
        self.observation_space = observation_space
        self.action_space = Box(-1.0, 1.0, (SIZE * len(first.mobiles),)) if action_space is None else action_space

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, Row]:
        """`seed` stands for `run.seed`. Without one, the first episode has the scenario's, and others draw one."""
        if seed is None and self._np_random is None:
            seed = self.scenario.run.seed
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**63)) if seed is None else seed
        self._knowledge, self._blocks_left = self._start(seed), self.scenario.run.blocks
        return self._observation(), {"seed": seed}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, Row]:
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

    def _start(self, seed: int) -> Knowledge:
        simulation = assemble.simulation(self.scenario, self._inputs, policy=[], seed=seed)
        # One block more, to know what follows the last.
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
        """Downlink + weight × uplink, in bits per channel use: the goodput or, with traffic, the packets delivered."""
        weight = self._uplink_weight
        total = (row["downlink_goodput"] + weight * row["uplink_goodput"]) * self._without_packets
        if "uplink_delivered_bits" in row:
            bits = row["downlink_delivered_bits"] + weight * row["uplink_delivered_bits"]
            total += bits / self._knowledge.link.code.uses
        return float(np.sum(total) if self.scenario.mobiles else total)


def _as_built_in(scenario: Scenario) -> policy_table.Policy:
    """The policy's keys, checked as those of a built-in one."""
    keys = validated({"policy": as_raw(scenario)["policy"] | {"name": "flexible"}}).policy
    for key in keys.model_extra or ():
        raise unknown_key(f"policy.{key}")
    return cast(policy_table.Policy, keys)
