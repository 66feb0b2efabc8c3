"""Which replication of the scenario an episode is. On a trace, each replication has its own stretch."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, Literal

import numpy as np

from wplink.errors import InputError, warn
from wplink.scenario.model import Scenario, each_mobile
from wplink.setup.inputs import Inputs
from wplink.setup.traces import trace_start

Replications = Iterable[int] | Literal["all"] | None


class Episodes:
    """Chooses each episode's `run.replication`, from the `replications` that the environment was given."""

    def __init__(self, scenario: Scenario, inputs: Sequence[Inputs], replications: Replications) -> None:
        self._own = scenario.run.replication
        self._stretches = _stretches(scenario, inputs)
        self._whole_trace = None if self._stretches is None else range(self._stretches)
        self._asked = replications is not None
        self._choices: Sequence[int] | None = self._whole_trace
        self._repeats = 0
        if isinstance(replications, Iterable) and not isinstance(replications, str):
            self._choices = [self._checked(number) for number in replications]
        if self._choices == [] or (self._choices is self._whole_trace and replications not in ("all", None)):
            raise InputError(f"replications is {replications!r}; it must be 'all' or some numbers, such as range(8)")

    def choose(self, options: Mapping[str, Any], rng: np.random.Generator, is_seeded: bool) -> int:
        """The next episode's replication. `options` are those of `reset`."""
        if unknown := [repr(name) for name in options if name != "replication"]:
            warn(f"reset ignores the options {', '.join(unknown)}; its only option is 'replication'")
        if "replication" in options:
            return self._checked(options["replication"])
        if self._choices is None:
            return self._own
        if self._asked or not is_seeded:
            return self._choices[int(rng.integers(len(self._choices)))]
        # A seed stands for `run.seed` alone, which does not move along a trace.
        self._repeats += 1
        if self._repeats == 2 and len(self._choices) > 1:
            warn(
                f"every episode replays the same stretch of the trace, which has {len(self._choices)}; give the "
                "environment replications='all', or reset it with options={'replication': n}"
            )
        return self._own

    def _checked(self, replication: Any) -> int:
        if isinstance(replication, bool) or not isinstance(replication, Integral) or int(replication) < 0:
            raise InputError(f"a replication is a whole number from 0, unlike {replication!r}")
        if self._stretches is not None and int(replication) >= self._stretches:
            raise InputError(
                f"the trace is too short for replication {replication}: it has {self._stretches} stretches of "
                "run.blocks, numbered from 0"
            )
        return int(replication)


def _stretches(scenario: Scenario, inputs: Sequence[Inputs]) -> int | None:
    """How many whole episodes fit into the mobiles' traces, or None if there is no limit."""
    counts = [
        scenario.run.replication + (own.trace.blocks - trace_start(link, 0)) // scenario.run.blocks
        for link, own in zip(each_mobile(scenario), inputs, strict=True)
        if own.trace is not None and not own.trace.is_static
    ]
    return min(counts, default=None)
