"""The base of all wrappers."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from wplink.errors import InputError
from wplink.policies.base import Keyed
from wplink.policies.interface import Knowledge, Plan, Policy, Schedule
from wplink.policies.interface.state import Wrapping, layers_of


@dataclass(eq=False)
class Wrapper(Keyed, Wrapping, ABC):
    """A policy around another. It changes the knowledge on its way in, or the schedule on its way out.

    A checkpoint saves the wrapper's `state` together with that of the policy inside.

    Attributes:
        policy: Any policy: a built-in one, a user's function or object, a trained agent, or another wrapper.
    """

    policy: Policy

    def __post_init__(self) -> None:
        super().__post_init__()
        if inspect.isclass(self.policy) or not callable(self.policy):
            raise InputError(
                f"{type(self).__name__} wraps a function or an instance of a policy, such as Flexible(), "
                f"not {self.policy!r}"
            )

    @abstractmethod
    def __call__(self, knowledge: Knowledge) -> Plan | Schedule:
        """Plan one block."""

    @property
    def layers(self) -> list[Any]:
        """The wrappers inside this one, and last the policy that allocates the phases."""
        return layers_of(self.policy)

    @property
    def obeys_margins(self) -> bool:
        """Whether the policy is known to plan with the knowledge's margins. A user's own may or may not."""
        return all(type(layer).__module__.startswith("wplink.policies.") for layer in self.layers)

    def inside(self, attribute: str) -> str | None:
        """The class name of the first built-in policy or wrapper in this one that has that flag set, or None."""
        flagged = (layer for layer in self.layers if isinstance(layer, Keyed) and getattr(layer, attribute, False))
        return next((type(layer).__name__ for layer in flagged), None)

    def memory(self, knowledge: Knowledge) -> dict[str, Any]:
        """The part of `state` that is about this mobile. It starts empty."""
        own: dict[str, Any] = self.state.setdefault(knowledge.mobile, {})
        return own


def regrouped(knowledge: Knowledge, mobiles: Sequence[Knowledge]) -> Knowledge:
    """The knowledge for the wrapped policy, from a changed copy of each of `knowledge.mobiles`."""
    return mobiles[0].changed(group=tuple(mobiles)) if knowledge.group else mobiles[0]


def logged(plan: Plan | Schedule, entries: Sequence[Mapping[str, float]]) -> Plan | Schedule:
    """Add a wrapper's numbers to a plan's log. With an entry for each of several mobiles, their mean is logged."""
    if isinstance(plan, Plan | Schedule) and isinstance(plan.log or {}, Mapping):  # the engine refuses all else
        first, count = entries[0], len(entries)
        mean = first if count == 1 else {name: sum(entry[name] for entry in entries) / count for name in first}
        plan.log = {**plan.log, **mean} if plan.log else mean
    return plan
