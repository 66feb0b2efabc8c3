"""Dotted settings laid over a scenario's plain tables, the entries of `[[mobiles]]` included."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

from wplink.errors import InputError
from wplink.scenario.keys import Raw, dotted, is_off, rivals, shown, spelt, unknown_key
from wplink.scenario.tables import OPTIONAL, TABLES

MAX_MOBILES = 256


def assign(raw: Raw, settings: Raw) -> Raw:
    """A copy of `raw` with the dotted `settings`. A key replaces its rivals."""
    result: Raw = {name: table.copy() for name, table in raw.items()}
    users_policy = ":" in str(settings.get("policy.name", raw.get("policy", {}).get("name")))
    for key, value in settings.items():
        name, _, entry = key.partition(".")
        if name == "mobiles":
            result["mobiles"] = _mobiles(result.get("mobiles", []), entry, value)
        elif name not in (*TABLES, "sweep"):
            raise unknown_key(key)
        elif entry:
            result.setdefault(name, {})[entry] = value
            for rival in rivals(key, users_policy):
                if rival not in settings and str(value).lower() != "none":
                    result[name].pop(rival.partition(".")[2], None)
        elif value == {} or (name in OPTIONAL and str(value).lower() == "true"):
            result.setdefault(name, {})
        elif name in (*OPTIONAL, "sweep") and is_off(value):
            result.pop(name, None)
        else:
            raise InputError(f"{name} = {shown(value)}: it must be a table, [{name}], with keys under it")
    return result


def _mobiles(entries: list[Raw], key: str, value: Any) -> list[Raw]:
    """All entries anew, or with one key of one entry changed. An entry is a dictionary of dotted keys."""
    if not key:
        return _entries(value)
    which, _, key = key.partition(".")
    if not entries:
        raise InputError(f"mobiles.{which}: there are no mobiles yet; each is a table [[mobiles]], in double brackets")
    if (index := _index(entries, which)) is None or not key:
        known = f"a label or a number from 0 to {len(entries) - 1}"
        raise InputError(f"mobiles.{which}: write a key as mobiles.1.channel.distance_m, where 1 stands for {known}")
    kept = {old: item for old, item in entries[index].items() if old not in rivals(key) and old != key}
    if is_off(value):
        kept = {old: item for old, item in kept.items() if not old.startswith(f"{key}.")}
    return [*entries[:index], kept | {key: value}, *entries[index + 1 :]]


def _index(entries: list[Raw], which: str) -> int | None:
    meant = {index for index, entry in enumerate(entries) if spelt(str(entry.get("label", ""))) == which}
    meant |= {int(which)} if which.isdecimal() and int(which) < len(entries) else set()
    if len(meant) > 1:
        raise InputError(f"mobiles.{which} could be mobile {' or '.join(map(str, sorted(meant)))}; change their labels")
    return min(meant, default=None)


def by_number(raw: Raw, key: str) -> str:
    """A key of one mobile in its one spelling, with the number for the label. Other keys stay."""
    name, which, own = [*key.split(".", 2), "", ""][:3]
    index = _index(raw.get("mobiles", []), which) if name == "mobiles" and own else None
    return key if index is None else f"mobiles.{index}.{own}"


def _entries(value: Any) -> list[Raw]:
    if is_off(value):
        return []
    if isinstance(value, str) and value.strip().isdecimal():
        value = int(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and value in range(1, MAX_MOBILES + 1):
        return [{} for _ in range(int(float(value)))]
    if isinstance(value, list | tuple) and 0 < len(value) <= MAX_MOBILES and all(isinstance(v, Mapping) for v in value):
        return [dotted(entry) for entry in value]
    raise InputError(f"mobiles = {shown(value)}: it must be a count or [[mobiles]] tables, from 1 to {MAX_MOBILES}")
