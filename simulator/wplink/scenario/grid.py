"""A sweep's grid: its axes, and the scenario at each point."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from wplink.errors import InputError
from wplink.scenario import rules
from wplink.scenario.changes import assign, by_number
from wplink.scenario.fields import Table, count
from wplink.scenario.keys import Raw, dotted, is_off, rivals, shown, unknown_key
from wplink.scenario.model import Scenario, as_raw, validated, validated_weight
from wplink.scenario.tables import PATHS, TABLES

MAX_JOBS = 100_000


class _Repeats(Table):
    replications: int = count(1, 1, MAX_JOBS, "Independent repeats of each point.")


@dataclass(frozen=True)
class Axis:
    """A swept key, or a swept table, whose `values` are then tables. `labels` is its coordinate."""

    key: str
    values: list[Any]
    labels: list[Any]

    def settings(self, index: int) -> Raw:
        return _settings(self.key, self.values[index])


@dataclass(frozen=True)
class Grid:
    """The points are in C order. A run is a grid with no axes."""

    axes: list[Axis]
    replications: int
    points: list[Scenario]

    def name(self, point: int) -> str:
        return _name(self.axes, point)

    def as_table(self) -> Raw:
        return {axis.key: axis.values for axis in self.axes} | {"replications": self.replications}


def expand(scenario: Scenario) -> Grid:
    """Every point, validated."""
    sweep, base = dict(scenario.sweep), as_raw(replace(scenario, sweep={}))
    try:
        replications = _Repeats.kind("replications").convert(value := sweep.pop("replications", 1))
    except ValueError:
        allowed = _Repeats.kind("replications").allowed
        raise InputError(f"sweep.replications = {shown(value)}: it must be {allowed}") from None
    lists = {key: _values(key, values) for key, values in sweep.items()}
    if (jobs := math.prod(map(len, lists.values())) * replications) > MAX_JOBS:
        raise InputError(f"sweep has {jobs} points and replications; the limit is {MAX_JOBS}")
    users_policy = any(":" in str(name) for name in policy_names({**base, "sweep": lists}))
    axes = [_axis(key, values, base, users_policy) for key, values in lists.items()]
    for first, second in itertools.permutations(lists, 2):
        if "." in first and _decides(by_number(base, second), lists[second], by_number(base, first), users_policy):
            raise InputError(f"sweep.{first} and sweep.{second} both decide {first}; keep it in one of them")

    points = []
    for indices in itertools.product(*(range(len(axis.values)) for axis in axes)):
        raw = base
        for axis, index in sorted(zip(axes, indices, strict=True), key=lambda pair: pair[0].key != "mobiles"):
            raw = assign(raw, axis.settings(index))
        points.append(validated(raw))
    if any(point.policy.is_users for point in points):
        points = [_without_users_keys(point) for point in points]
    for number, point in enumerate(points):
        try:
            rules.check(point)
        except InputError as error:
            raise InputError(f"{error} (at {_name(axes, number)})" if axes else str(error)) from None
    return Grid(axes, replications, points)


def policy_names(raw: Raw) -> list[Any]:
    """The scenario's own, and those that its sweep lists."""
    names = [raw.get("policy", {}).get("name")]
    for key in ("policy.name", "policy"):
        if isinstance(values := raw.get("sweep", {}).get(key), list):
            names += [dotted(value).get("name") if isinstance(value, Mapping) else value for value in values]
    return names


def pin(raw: Raw, changes: Raw) -> None:
    """Take out of the sweep the axes that `changes` settle, so that no change is silently overruled."""
    sweep, users_policy = raw.get("sweep", {}), any(":" in str(name) for name in policy_names(raw))
    for key, value in changes.items():
        for swept in [swept for swept in sweep if f"sweep.{swept}" not in changes or swept != key]:
            removes_table = swept.startswith(f"{key}.") and is_off(value)
            if by_number(raw, swept) in {by_number(raw, key), *rivals(key, users_policy)} or removes_table:
                del sweep[swept]
            elif swept == "mobiles" and key.startswith("mobiles."):
                raise InputError(f"{key} cannot be set, as sweep.mobiles replaces the mobiles; sweep it too")
            elif isinstance(sweep[swept], list) and _decides(swept, [v for v in sweep[swept] if v], key, users_policy):
                raise InputError(f"{key} cannot be set, as the tables in sweep.{swept} decide it; change those")


def _decides(swept: str, values: list[Any], key: str, users_policy: bool) -> bool:
    """Whether some value of an axis sets `key` or its rival, or removes its table."""
    removes = key.startswith(f"{swept}.") and any(map(is_off, values))
    return removes or any({key, *rivals(key, users_policy)} & set(_settings(swept, value)) for value in values)


def _values(key: str, values: Any) -> list[Any]:
    if key.partition(".")[0] not in (*TABLES, "mobiles"):
        raise unknown_key(key, ["sweep.replications", "replications"])
    if key == "run.replication":
        raise InputError("sweep: run.replication cannot be swept; set sweep.replications")
    if hasattr(values, "tolist") or isinstance(values, range | tuple):
        values = values.tolist() if hasattr(values, "tolist") else list(values)
    if not isinstance(values, list) or not values:
        raise InputError(f"sweep.{key} = {shown(values)}: it must be a list of values, such as [1, 2]")
    return values


def _settings(key: str, value: Any) -> Raw:
    if "." in key or not isinstance(value, Mapping):
        return {key: value}
    return {name: item for name, item in dotted({key: value}).items() if name != f"{key}.label"} or {key: {}}


def _axis(key: str, written: list[Any], base: Raw, users_policy: bool) -> Axis:
    try:
        if key.startswith("mobiles"):
            pairs = [_canonical_mobiles(key, value, base) for value in written]
        else:
            pairs = [_canonical(key, value, users_policy) for value in written]
    except InputError as error:
        raise InputError(f"sweep: {error}") from None
    values, labels = zip(*pairs, strict=True)
    kinds = {
        "flag" if type(label) is bool else "number" if isinstance(label, int | float) else "text" for label in labels
    }
    if kinds != {"flag"} and kinds != {"number"}:
        labels = tuple(map(_text, labels))
    if tuple(key.split(".")[-2:]) in PATHS:  # what tells the files apart
        with suppress(ValueError):
            shared = os.path.commonpath([Path(label).parent for label in labels])
            labels = tuple(Path(label).relative_to(shared).as_posix() for label in labels)
    if len(set(labels)) < len(labels):
        twice = next(label for label in labels if labels.count(label) > 1)
        raise InputError(f"sweep.{key} has {shown(twice)} twice; each value needs its own label")
    return Axis(key, list(values), list(labels))


def _canonical_mobiles(key: str, value: Any, base: Raw) -> tuple[Any, Any]:
    """The same for a number of mobiles, a list of them, or a key of one."""
    if key == "mobiles":
        entries = validated(assign(base, {key: value})).mobiles
        if not any(entries):
            return len(entries) or False, len(entries) or "none"
        names = [entry.get("label") or " ".join(f"{k}={_text(v)}" for k, v in entry.items()) for entry in entries]
        return list(entries), ", ".join(name or "default" for name in names)
    own = key.split(".", 2)[-1]
    if own == "label" or isinstance(value, Mapping):
        raise InputError(f"{key} cannot be swept; sweep a single key of that mobile, or lists of mobiles")
    if own == "weight":
        return validated_weight(value), validated_weight(value)
    return _canonical(own, value, False) if "." in own else (not is_off(value), not is_off(value))


def _canonical(key: str, value: Any, users_policy: bool) -> tuple[Any, Any]:
    """A swept value in its validated form, and its label."""
    name, _, entry = key.partition(".")
    raw = assign({}, _settings(key, value))
    stand_in = {"policy": {"name": "a:user"} | raw.get("policy", {})} if users_policy else {}
    table = getattr(validated(raw | stand_in), name)
    if table is None:
        return False, "none"
    given = {item: "none" if (new := getattr(table, item)) is None else new for item in raw[name]}
    if entry:
        return given[entry], given[entry]
    label = dotted(value).get("label") if isinstance(value, Mapping) else None
    if label is not None:
        return given | {"label": str(label)}, str(label)
    return given, ", ".join(item if k == "name" else f"{k}={_text(item)}" for k, item in given.items()) or "default"


def _text(label: Any) -> str:
    return str(label).lower() if isinstance(label, bool) else str(label).removesuffix(".0")


def _name(axes: list[Axis], point: int) -> str:
    parts = []
    for axis in reversed(axes):
        point, index = divmod(point, len(axis.labels))
        parts.append(f"{axis.key} = {shown(axis.labels[index])}")
    return ", ".join(reversed(parts))


def _without_users_keys(point: Scenario) -> Scenario:
    """A built-in policy that is swept beside a user's does not get that one's keys."""
    if point.policy.is_users or not point.policy.model_extra:
        return point
    raw = as_raw(point)
    raw["policy"] = {key: value for key, value in raw["policy"].items() if key not in point.policy.model_extra}
    return validated(raw)
