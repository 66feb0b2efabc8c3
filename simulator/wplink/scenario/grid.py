"""A sweep's grid: its axes, and the scenario at each point."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from wplink.errors import InputError
from wplink.scenario import rules
from wplink.scenario.axes import Axis, columns, entry, make_axis, settings
from wplink.scenario.changes import assign, by_number
from wplink.scenario.fields import Table, count
from wplink.scenario.idle import idle_keys
from wplink.scenario.keys import Raw, dotted, is_off, keys_of, rivals, shown
from wplink.scenario.model import Scenario, as_raw, validated

MAX_JOBS = 100_000
MAX_LINKS = 1_000_000  # the mobiles of all points together, since each is checked before anything runs
MAX_AXES = 26  # an HDF5 array has at most 32 dimensions, and a channel needs six of them


class _Repeats(Table):
    replications: int = count(1, 1, MAX_JOBS, "Independent repeats of each point.")


@dataclass(frozen=True)
class Grid:
    """The axes of a sweep, and the scenario at each point, in C order. A run is a grid with no axes."""

    axes: list[Axis]
    replications: int
    points: list[Scenario]

    @property
    def keys(self) -> list[str]:
        """Every swept key or table."""
        return [member.key for axis in self.axes for member in axis.members]

    @cached_property
    def idle_keys(self) -> dict[str, str]:
        """The keys that have no effect at any point, each with the reason."""
        return idle_keys(self.points)

    def name(self, point: int) -> str:
        """A point's swept values, for messages."""
        parts: list[str] = []
        for axis in reversed(self.axes):
            point, index = divmod(point, len(axis.labels))
            parts[:0] = [f"{member.key} = {shown(member.labels[index])}" for member in axis.members]
        return ", ".join(parts)

    def as_table(self) -> Raw:
        """The table `[sweep]` that gives this grid."""
        return {axis.key: axis.values for axis in self.axes} | {"replications": self.replications}


def expand(scenario: Scenario) -> Grid:
    """Make and check every point of a scenario's sweep."""
    sweep, base = dict(scenario.sweep), as_raw(replace(scenario, sweep={}))
    try:
        replications = _Repeats.kind("replications").convert(value := sweep.pop("replications", 1))
    except ValueError:
        allowed = _Repeats.kind("replications").allowed
        raise InputError(f"sweep.replications = {shown(value)}: it must be {allowed}") from None
    if len(sweep) > MAX_AXES:
        raise InputError(f"sweep has {len(sweep)} axes; the limit is {MAX_AXES}, so let some keys move together")
    entries = {key: columns(key, values) for key, values in sweep.items()}
    lengths = [len(next(iter(lists.values()))) for lists in entries.values()]
    if (jobs := math.prod(lengths) * replications) > MAX_JOBS:
        raise InputError(f"sweep has {jobs} points and replications; the limit is {MAX_JOBS}")
    users_policy = _has_users_policy({**base, "sweep": sweep})
    axes = [make_axis(lists, base, users_policy) for lists in entries.values()]
    _refuse_overlaps(entries, base, users_policy)
    swept_cells = [value for axis in axes for own in axis.members if own.key == "mobiles" for value in own.values]
    cells = [len(cell) if isinstance(cell, list) else cell for cell in swept_cells] or [len(scenario.mobiles)]
    if (links := sum(cells) * math.prod(lengths) // len(cells)) > MAX_LINKS:
        raise InputError(f"sweep has {links} mobiles at all its points together; the limit is {MAX_LINKS}")

    # The list of mobiles goes first, since other keys may belong to one of them.
    members = [(number, member) for number, axis in enumerate(axes) for member in axis.members]
    members.sort(key=lambda pair: pair[1].key != "mobiles")
    points = []
    for indices in itertools.product(*map(range, lengths)):
        raw = base
        for number, member in members:
            raw = assign(raw, settings(member.key, member.values[indices[number]]))
        points.append(validated(raw))
    if any(point.policy.is_users for point in points):
        points = [_without_users_keys(point) for point in points]
    grid = Grid(axes, replications, points)
    for number, point in enumerate(points):
        try:
            rules.check(point)
        except InputError as error:
            raise InputError(f"{error} (at {grid.name(number)})" if axes else str(error)) from None
    return grid


def swept_values(raw: Raw) -> dict[str, list[Any]]:
    """Each swept key with its values, also where it moves with others. A faulty entry is left for `expand` to name."""
    found: dict[str, list[Any]] = {}
    for key, values in raw.get("sweep", {}).items():
        with suppress(InputError):
            found |= columns(key, values)
    return found


def policy_names(raw: Raw) -> list[Any]:
    """The name of the scenario's own policy, and those that its sweep lists."""
    swept = swept_values(raw)
    listed = [*swept.get("policy.name", ()), *swept.get("policy", ())]
    names = [dotted(value).get("name") if isinstance(value, Mapping) else value for value in listed]
    return [raw.get("policy", {}).get("name"), *names]


def pin(raw: Raw, changes: Raw) -> None:
    """Take out of the sweep the keys that `changes` set or sweep anew, so that no change is silently overruled."""
    if not changes:
        return
    sweep, users_policy = raw.get("sweep", {}), _has_users_policy(raw)
    decided = {key: _decided(key, [value for value in values if value]) for key, values in swept_values(raw).items()}

    def is_settled(swept: str, key: str, value: Any) -> bool:
        if key.startswith("sweep."):
            return swept in keys_of(key.removeprefix("sweep."))
        if by_number(raw, swept) in {by_number(raw, key), *rivals(key, users_policy)}:
            return True
        if swept.startswith(f"{key}.") and is_off(value):
            return True
        if swept == "mobiles" and key.startswith("mobiles."):
            raise InputError(f"{key} cannot be set, as sweep.mobiles replaces the mobiles; sweep it too")
        if not decided.get(swept, set()).isdisjoint(_ways(key, users_policy)):
            raise InputError(f"{key} cannot be set, as the tables in sweep.{swept} decide it; change those")
        return False

    pinned: Raw = {}
    for name, values in sweep.items():
        others = [(key, value) for key, value in changes.items() if key != f"sweep.{name}"]
        if f"sweep.{name}" in changes:  # a new axis gives way neither to another, nor to a value of its own keys
            others = [(key, value) for key, value in others if not (key.startswith("sweep.") or key in keys_of(name))]
        left = [swept for swept in keys_of(name) if not any(is_settled(swept, *change) for change in others)]
        if left == keys_of(name):
            pinned[name] = values
        elif left:
            ((key, rows),) = entry({swept: columns(name, values)[swept] for swept in left}).items()
            pinned[key] = list({repr(row): row for row in rows}.values())
    if sweep:
        raw["sweep"] = pinned


def _has_users_policy(raw: Raw) -> bool:
    return any(":" in str(name) for name in policy_names(raw))


def _refuse_overlaps(entries: Mapping[str, Mapping[str, list[Any]]], base: Raw, users_policy: bool) -> None:
    """No key may be decided twice: by two axes, by a rival, or by a swept table that sets it or removes it."""
    swept = [(name, by_number(base, key), values) for name, lists in entries.items() for key, values in lists.items()]
    deciders = defaultdict(list)
    for number, (_, key, values) in enumerate(swept):
        for decided in {key, *_decided(key, values)}:
            deciders[decided].append(number)
    for number, (name, key, _) in enumerate(swept):
        for other in (other for decided in _ways(key, users_policy) for other in deciders[decided] if other != number):
            if name == swept[other][0]:
                raise InputError(f"sweep.{name} decides {key} twice; list it once")
            raise InputError(f"sweep.{name} and sweep.{swept[other][0]} both decide {key}; keep it in one of them")


def _decided(swept: str, values: list[Any]) -> set[str]:
    """The keys that some value of a swept key or table sets, and "table.*" if one removes the table."""
    return {key for value in values for key in settings(swept, value)} | {f"{swept}.*" for v in values if is_off(v)}


def _ways(key: str, users_policy: bool) -> list[str]:
    """What decides `key`, in the terms of `_decided`: the key, its rivals, and the removal of its table."""
    return [key, *sorted(rivals(key, users_policy)), f"{key.rpartition('.')[0]}.*"]


def _without_users_keys(point: Scenario) -> Scenario:
    """A built-in policy that is swept beside a user's does not get that one's keys."""
    if point.policy.is_users or not point.policy.model_extra:
        return point
    raw = as_raw(point)
    raw["policy"] = {key: value for key, value in raw["policy"].items() if key not in point.policy.model_extra}
    return validated(raw)
