"""A run or a sweep, checked and ready to start.

What handles a user's policy loads Numba. It is imported only when needed, so that a faulty scenario is refused at once.
"""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from wplink.errors import InputError, ScenarioWarning, warn
from wplink.results.outline import Outline
from wplink.scenario.load import Source, load_grid
from wplink.scenario.model import Scenario
from wplink.setup.cautions import cautions
from wplink.setup.inputs import InputReader, Inputs
from wplink.study.precision import VariableCheck
from wplink.study.selection import check_names


@dataclass(frozen=True)
class Study(Outline):
    """`inputs` and `policies` have one entry for each point. A policy is None if it is built in."""

    inputs: list[tuple[Inputs, ...]]
    policies: list[Any]  # in a sweep they are packed, so that every job unpacks a fresh one

    def readings(self) -> list[str]:
        """How the traces were read, at the first point that has any."""
        for number, inputs in enumerate(self.inputs):
            if readings := [text for text in dict.fromkeys(own.reading for own in inputs) if text]:
                others = any(own.reading not in ("", *readings) for point in self.inputs for own in point)
                return [f"{text} (at {self.grid.name(number)})" if others else text for text in readings]
        return []


def prepare(source: Source, overrides: Mapping[str, Any] | None, policy: Any, is_sweep: bool) -> Study:
    """Check every point, read its files and make its policy. Nothing is written."""
    given = None
    if policy is not None:
        from wplink.setup import fingerprint, users_policy
        from wplink.setup.policy import is_selecting

        given = users_policy.name_of(policy)
        if is_selecting(policy):  # so that its choice is stored, as it is under the key
            overrides = {**(overrides or {}), "policy.select_antennas": True}
    scenario, grid = load_grid(source, overrides, sweep=is_sweep, policy_name=given)
    reader, inputs, policies = InputReader(), [], []
    check_variable = VariableCheck(Outline(is_sweep, scenario, grid, digests={}).form)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ScenarioWarning)
        for number, point in enumerate(grid.points):
            try:
                check_variable(point)
                inputs.append(reader(point, grid.replications))
                own = policy if point.policy.name == given else None
                policies.append(_own_policy(point, own, is_sweep, reader.digests))
            except InputError as error:
                if not grid.axes:
                    raise
                raise InputError(f"{error} (at {grid.name(number)})") from error.__cause__
        cautions(grid.points, inputs)
    for warning in {str(warning.message): warning for warning in caught}.values():  # once, not once a point
        warn(str(warning.message))
    if policy is not None:
        reader.digests |= fingerprint.digest(policy)
    study = Study(is_sweep, scenario, grid, reader.digests, inputs, policies)
    check_names(study, inputs)
    return study


def _own_policy(point: Scenario, given: Any, is_sweep: bool, digests: dict[str, str]) -> Any:
    """A user's policy for this point, or None. The digest of a model that it loads is added to `digests`."""
    if not point.policy.is_users:
        return None
    from wplink.setup import fingerprint, users_policy
    from wplink.setup.policy import for_point

    policy = for_point(point, given)
    if given is None or inspect.isclass(given):
        digests |= fingerprint.model_digest(policy, point.policy)
    return users_policy.packed(policy, point.policy) if is_sweep else policy
