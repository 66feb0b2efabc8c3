"""Which way a scenario is simulated: on the batch path, or block by block through SimPy."""

from __future__ import annotations

from functools import partial
from typing import Any

from wplink.policies.interface.state import Wrapping
from wplink.scenario.model import Scenario
from wplink.setup.policy import for_point


def why_not(scenario: Scenario, policy: Any = None) -> str | None:
    """Why the scenario goes through SimPy, or None if it takes the batch path.

    `policy` is the finished one, from `setup.policy.for_point`. Without it, the scenario's own is made.
    """
    if scenario.mobiles:
        return "the mobiles of a cell share its blocks"
    policy = for_point(scenario) if policy is None else policy
    while isinstance(policy, partial):  # a user's function, with the scenario's keys
        policy = policy.func
    if not _broadcasts(policy):
        return f"{type(policy).__name__ if isinstance(policy, Wrapping) else 'the policy'} plans one block at a time"
    reasons = {
        "a battery carries energy from block to block": scenario.battery is not None,
        "queues carry packets from block to block": scenario.traffic is not None,
        "HARQ carries codewords from block to block": scenario.coding is not None and scenario.coding.harq != "none",
        "run.log_events records what the SimPy processes do": scenario.run.log_events,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def _broadcasts(policy: Any) -> bool:
    """A subclass must say so again, since it may use the feedback that a stack of blocks lacks."""
    declared = "broadcasts" in vars(type(policy)) or "broadcasts" in getattr(policy, "__dict__", ())
    return declared and policy.broadcasts is True
