"""What a checkpoint needs to know of the policies that come with wplink."""

from __future__ import annotations

from typing import Any


class Saved:
    """A built-in policy or a wrapper. A checkpoint saves it wherever a user's policy holds it.

    Attributes:
        state: All that it remembers from block to block, as plain data.
    """

    state: dict[Any, Any]


class Wrapping(Saved):
    """A wrapper. Its `state` is saved together with that of the `policy` inside."""

    policy: Any


def layers_of(policy: Any) -> list[Any]:
    """A policy and those that it wraps, from the outside in. The last one allocates the phases."""
    return [policy, *layers_of(policy.policy)] if isinstance(policy, Wrapping) else [policy]
