"""The axes of a sweep: each one's keys, its checked values, and the labels that they get in the result."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wplink.errors import InputError
from wplink.scenario.changes import assign
from wplink.scenario.keys import Raw, dotted, is_off, keys_of, one_for_each, shown, unknown_key
from wplink.scenario.model import validated
from wplink.scenario.tables import PATHS, TABLES
from wplink.scenario.validation import validated_table, validated_weight


@dataclass(frozen=True)
class Axis:
    """One dimension of a sweep.

    Attributes:
        key: The swept key, or a whole table, or several of those with commas between them.
        values: What the scenario lists, in validated form.
        labels: The coordinate of each value in the result. No two are equal.
        together: If several keys move together, one axis for each of them. Their labels may repeat.
    """

    key: str
    values: list[Any]
    labels: list[Any]
    together: tuple[Axis, ...] = ()

    @property
    def members(self) -> tuple[Axis, ...]:
        """An axis of a single key for each key that this one moves."""
        return self.together or (self,)


def settings(key: str, value: Any) -> Raw:
    """The dotted keys that one value of a swept key or table sets."""
    if "." in key or not isinstance(value, Mapping):
        return {key: value}
    return {name: item for name, item in dotted({key: value}).items() if name != f"{key}.label"} or {key: {}}


def columns(key: str, values: Any) -> dict[str, list[Any]]:
    """The values of each key of an entry in `[sweep]`.

    >>> columns("bs.antennas, bs.tx_antennas", [[4, 2], [6, 3]])
    {'bs.antennas': [4, 6], 'bs.tx_antennas': [2, 3]}
    >>> columns("bs.loop_gain_db, ms.loop_gain_db", [-30, 0])
    {'bs.loop_gain_db': [-30, 0], 'ms.loop_gain_db': [-30, 0]}
    """
    keys = keys_of(key)
    for name in keys:
        if name.partition(".")[0] not in (*TABLES, "mobiles"):
            if name == "replications":
                raise InputError(f"sweep.{key}: the replications are the same at every point; set them on their own")
            raise unknown_key(name, ["sweep.replications", "replications"])
        if name == "run.replication":
            raise InputError("sweep: run.replication cannot be swept; set sweep.replications")
    if hasattr(values, "tolist") or isinstance(values, range | tuple):
        values = values.tolist() if hasattr(values, "tolist") else list(values)
    if not isinstance(values, list) or not values:
        raise InputError(f"sweep.{key} = {shown(values)}: it must be a list of values, such as [1, 2]")
    if len(keys) == 1:
        return {key: values}
    rows = [one_for_each(f"sweep.{key}", keys, value) for value in values]
    return {name: [row[name] for row in rows] for name in keys}


def entry(lists: Mapping[str, list[Any]]) -> Raw:
    """The reverse of `columns`. A value that all the keys share is written once."""
    if len(lists) == 1:
        return dict(lists)
    rows = [list(row) for row in zip(*lists.values(), strict=True)]
    shared = [len(set(map(repr, row))) == 1 and not isinstance(row[0], list | tuple) for row in rows]
    return {", ".join(lists): [row[0] if once else row for row, once in zip(rows, shared, strict=True)]}


def make_axis(lists: Mapping[str, list[Any]], base: Raw, users_policy: bool) -> Axis:
    """The axis that moves these keys through their lists of values, in the scenario `base`.

    It takes the labels of its first key. If those repeat, each label lists the values of all the keys.
    """
    members = [_single(key, values, base, users_policy) for key, values in lists.items()]
    axis = members[0]
    if len(members) > 1:
        ((key, values),) = entry({member.key: member.values for member in members}).items()
        labels = axis.labels
        if len(set(labels)) < len(labels):
            labels = [", ".join(map(_text, row)) for row in zip(*(member.labels for member in members), strict=True)]
        axis = Axis(key, values, labels, tuple(members))
    label, times = Counter(axis.labels).most_common(1)[0]
    if times > 1:
        raise InputError(f"sweep.{axis.key} has {shown(label)} twice; each value needs its own label")
    return axis


def _single(key: str, written: list[Any], base: Raw, users_policy: bool) -> Axis:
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
    if tuple(key.split(".")[-2:]) in PATHS:  # keep only the part of each path that tells the files apart
        with suppress(ValueError):
            shared = os.path.commonpath([Path(label).parent for label in labels])
            labels = tuple(Path(label).relative_to(shared).as_posix() for label in labels)
    return Axis(key, list(values), list(labels))


def _canonical(key: str, value: Any, users_policy: bool) -> tuple[Any, Any]:
    """A swept value in its validated form, and its label."""
    name, _, item = key.partition(".")
    raw = assign({}, settings(key, value))
    stand_in = {"policy": {"name": "a:user"} | raw.get("policy", {})} if users_policy else {}
    table = validated_table(name, raw | stand_in)
    if table is None:
        return False, "none"
    given = {own: "none" if (new := getattr(table, own)) is None else new for own in raw[name]}
    if item:
        return given[item], given[item]
    label = dotted(value).get("label") if isinstance(value, Mapping) else None
    if label is not None:
        return given | {"label": str(label)}, str(label)
    return given, ", ".join(new if own == "name" else f"{own}={_text(new)}" for own, new in given.items()) or "default"


def _canonical_mobiles(key: str, value: Any, base: Raw) -> tuple[Any, Any]:
    """As `_canonical`, for a number of mobiles, a list of them, or a key of one."""
    if key == "mobiles":
        entries = validated(assign(base, {key: value})).mobiles
        if not any(entries):
            return len(entries) or False, len(entries) or "none"
        names = [own.get("label") or " ".join(f"{k}={_text(v)}" for k, v in own.items()) for own in entries]
        return list(entries), ", ".join(name or "default" for name in names)
    own_key = key.split(".", 2)[-1]
    if own_key == "label" or isinstance(value, Mapping):
        raise InputError(f"{key} cannot be swept; sweep a single key of that mobile, or lists of mobiles")
    if own_key == "weight":
        return validated_weight(value), validated_weight(value)
    return _canonical(own_key, value, False) if "." in own_key else (not is_off(value), not is_off(value))


def _text(label: Any) -> str:
    if isinstance(label, tuple):  # a list of names
        return " ".join(label)
    return str(label).lower() if isinstance(label, bool) else str(label).removesuffix(".0")
