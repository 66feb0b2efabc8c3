"""What a policy is given and what it returns. Built-in policies and users' own share this interface."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from wplink.policies.interface.knowledge import Knowledge
from wplink.policies.interface.link import Link
from wplink.policies.interface.schedule import Phase, Plan, Schedule

__all__ = ["Knowledge", "Link", "Phase", "Plan", "Policy", "Schedule", "Sharing"]

Policy = Callable[[Knowledge], Plan | Schedule]


class Sharing(Protocol):
    """Chooses the mobile whose turn it is."""

    state: Any

    def __call__(self, mobiles: Sequence[Knowledge]) -> int: ...
