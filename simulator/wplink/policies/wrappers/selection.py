"""Antenna selection at the BS, for any policy that plans each block by itself."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from wplink.errors import InputError
from wplink.policies.catalogue import CATALOGUE, SELECT_ANTENNAS
from wplink.policies.interface import Knowledge, Link, Plan, Schedule
from wplink.policies.interface.knowledge import usable
from wplink.policies.shared.renumbering import Choice, Renumbering
from wplink.policies.wrappers.base import Wrapper

MOST_CHOICES = 70  # that are all tried; this is 4 antennas among 8
_MOST_PASSES = 3  # of the greedy search


class _Merit(NamedTuple):
    """How good a choice's plan is. The fields are compared in this order."""

    feasible: bool
    uplink_effort: float  # the uplink rate of an infeasible plan
    rate: float  # downlink + weight × uplink


@dataclass(eq=False)
class SelectAntennas(Wrapper):
    """Chooses in each block which N_t of the BS's N antennas send data. The others receive.

    The policy plans the block once for each choice, and sees the chosen antennas as the first N_t. The best plan is
    used: a feasible one with the highest scheduled downlink + uplink, or else the one with the highest uplink. A policy
    with an `uplink_weight` has its uplink weighted by that.

    Up to 70 choices are all tried, which finds the best. Beyond that, a greedy search starts from the default choice,
    and exchanges one antenna at a time. Either way, the plan is never worse than the default choice's.

    As the policy is called several times in a block, it must keep no state. Put other wrappers around this one, as in
    `Robust(SelectAntennas(Flexible()))`.

    The key `policy.select_antennas` applies this wrapper to any policy, and also stores the choice as the variable
    `transmit`.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        policy, name = self.policy, type(self.policy).__name__
        refused = {entry.class_name for key, entry in CATALOGUE.items() if key not in SELECT_ANTENNAS}
        if any(kind.__name__ in refused and kind.__module__.startswith("wplink.") for kind in type(policy).__mro__):
            raise InputError(f"SelectAntennas cannot work with {name}; it works with {', '.join(SELECT_ANTENNAS)}")
        if isinstance(policy, Wrapper) or getattr(policy, "adapt_margin", False):
            outer = name if isinstance(policy, Wrapper) else "AdaptiveMargin"
            raise InputError(f"SelectAntennas calls its policy several times a block, so put {outer} around it")
        if getattr(policy, "uplink_fraction", None) is not None:
            raise InputError("SelectAntennas needs uplink_rate, as uplink_fraction would favour the weakest uplink")

    def __call__(self, knowledge: Knowledge) -> Plan | Schedule:
        """Plan one block with the best choice of transmit antennas."""
        link, rng = knowledge.link, knowledge.rng.bit_generator
        if knowledge.group:
            raise InputError("antenna selection plans for one mobile at a time; set policy.share")
        if link.antennas == 1:
            return self.policy(knowledge)
        renumberings = self.derived(link, _Renumberings, knowledge.mobile)
        knowledge = usable(knowledge)
        whole_loop, random_state = knowledge.whole_bs_loop, rng.state
        tried: dict[Choice, tuple[_Merit, Plan | Schedule, Knowledge]] = {}

        def merit_of(choice: Choice) -> _Merit:
            if choice not in tried:
                rng.state = random_state  # else a policy that draws at random would get the best of many draws
                seen = renumberings[choice].knowledge(knowledge, whole_loop)
                plan = self.policy(seen)
                tried[choice] = self._merit(plan, seen), plan, seen
            return tried[choice][0]

        if math.comb(link.antennas, link.tx_antennas) <= MOST_CHOICES:
            best = max(itertools.combinations(range(link.antennas), link.tx_antennas), key=merit_of)
        else:
            best = _greedy(link, merit_of)
        if getattr(self.policy, "state", None):
            raise InputError("antenna selection calls the policy several times a block, so it must keep no state")
        _, plan, seen = tried[best]
        return renumberings[best].restored(plan.schedule(seen) if isinstance(plan, Plan) else plan)

    def _merit(self, plan: Plan | Schedule, knowledge: Knowledge) -> _Merit:
        if not isinstance(plan, Plan | Schedule):
            raise InputError(f"the policy returned {plan!r}; it must return a Plan or a Schedule")
        if not plan.feasible:
            phases = (plan.schedule(knowledge) if isinstance(plan, Plan) else plan).phases
            return _Merit(False, Schedule.predicted(knowledge, phases).uplink_rate, plan.downlink_rate)
        weight = getattr(self.policy, "uplink_weight", None)
        return _Merit(True, 0.0, plan.downlink_rate + (1.0 if weight is None else weight) * plan.uplink_rate)


class _Renumberings(dict[Choice, Renumbering]):
    """Those of the choices that were lately tried on a link."""

    def __init__(self, link: Link) -> None:
        self.link = link

    def __missing__(self, choice: Choice) -> Renumbering:
        if len(self) > MOST_CHOICES:
            self.clear()
        self[choice] = Renumbering(self.link, choice)
        return self[choice]


def _greedy(link: Link, merit_of: Callable[[Choice], _Merit]) -> Choice:
    """Offer each transmit antenna's place to every receive antenna, and keep the best, until a pass changes nothing."""
    best = tuple(range(link.tx_antennas))
    for _ in range(_MOST_PASSES):
        start = best
        for leaving in start:
            kept = [antenna for antenna in best if antenna != leaving]
            exchanges = [tuple(sorted([*kept, new])) for new in range(link.antennas) if new not in best]
            best = max([best, *exchanges], key=merit_of)
        if best == start:
            break
    return best
