"""Scenarios as plain nested dictionaries: keys in one spelling, dotted keys, and paths."""

from __future__ import annotations

import difflib
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from wplink.errors import InputError
from wplink.readers.text import plain
from wplink.readers.toml import MAX_DEPTH
from wplink.scenario.tables import PATHS, TABLES

Raw = dict[str, Any]
ALL_KEYS = [f"{name}.{key}" for name, table in TABLES.items() for key in table.model_fields]
_RIVALS = (
    {"policy.uplink_rate", "policy.uplink_fraction", "policy.uplink_weight"},
    {"channel.doppler_hz", "channel.speed_m_s"},
)


def rivals(key: str, users_policy: bool = False) -> set[str]:
    """The keys that say the same in another way. To a user's policy, `uplink_weight` is a key like any other."""
    groups = (group - {"policy.uplink_weight"} if users_policy else group for group in _RIVALS)
    return next((group - {key} for group in groups if key in group), set())


def is_off(value: Any) -> bool:
    """Whether a value removes a table."""
    return str(value).lower() in ("false", "none")


def spelt(key: object) -> str:
    """A key as the docs spell it: " BS . Power dBm" is "bs.power_dbm"."""
    return ".".join(re.sub(r"[\s-]+", "_", part.strip()) for part in plain(str(key)).lower().split("."))


def keys_of(key: str) -> list[str]:
    """The keys of a spelt list such as "bs.loop_gain_db, ms.loop_gain_db". Most lists have one."""
    keys: list[str] = []
    for part in key.split(","):
        if keys and re.fullmatch(r"mobiles\.[^.]*", keys[-1]):  # this comma is part of a mobile's label
            keys[-1] += f",{part}"
        else:
            keys.append(part.lstrip("_ ").removeprefix("sweep.") if keys else part)
    return [key] if len(keys) == 1 else [name.rstrip("_") for name in keys if name] or [key]


def one_for_each(name: str, keys: list[str], value: Any) -> Raw:
    """What keys that move together are set to: a list has a value for each key, and any other value is for all."""
    row = value.tolist() if hasattr(value, "tolist") else value
    if twice := [key for key, times in Counter(keys).items() if times > 1]:
        raise InputError(f"{shown(name)} has {twice[0]} twice; list it once")
    if not isinstance(row, list | tuple):
        return dict.fromkeys(keys, row)
    if len(row) != len(keys):
        raise InputError(f"{name} has {shown(value)}: give one value for all its {len(keys)} keys, or one for each")
    return dict(zip(keys, row, strict=True))


def shown(value: Any) -> str:
    """A value for a one-line message."""
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return " ".join(text.split()) if len(text) <= 80 else " ".join(text[:77].split()) + "..."


def unknown_key(key: str, known: Iterable[str] = ()) -> InputError:
    """The error for a key that does not exist, with the likeliest one that does."""
    candidates = [*known, *ALL_KEYS, *TABLES, "mobiles", "sweep"]
    table, _, name = key.rpartition(".")
    if name == "weight" and not known:
        return InputError(f"unknown key {shown(key)}; a mobile's weight goes directly under its [[mobiles]]")
    if name == "mobiles":
        return InputError(f"unknown key {shown(key)}; write mobiles = ... at the top of the file, before any table")
    elsewhere = [candidate for candidate in candidates if candidate.endswith(f".{name}")]
    nearby = [candidate.rpartition(".")[2] for candidate in candidates if candidate.startswith(f"{table}.")]
    close = [f"{table}.{match}" for match in difflib.get_close_matches(name, nearby, 1)]
    if guesses := elsewhere[:2] or close or difflib.get_close_matches(key, candidates, 1):
        return InputError(f"unknown key {shown(key)}; did you mean {' or '.join(guesses)}?")
    return InputError(f"unknown key {shown(key)}; the choices are {', '.join(nearby or [*TABLES, 'sweep'])}")


def dotted(tables: Mapping[Any, Any], prefix: str = "") -> Raw:
    """{"bs": {"Antennas": 4}} as {"bs.antennas": 4}. An empty table stays, as it switches a battery on."""
    flat: Raw = {}
    for key, value in tables.items():
        name = prefix + spelt(key)
        if name.startswith("sweep."):
            name = "sweep." + ", ".join(keys_of(name.removeprefix("sweep.")))
        is_table = isinstance(value, Mapping) and value and ("." not in name or name.startswith(("sweep.", "mobiles.")))
        for entry, content in (dotted(value, f"{name}.") if is_table else {name: value}).items():
            if entry in flat:
                raise InputError(f"{entry} is given twice, in different spellings; keep one")
            flat[entry] = content
    return flat


def refuse_deep(tables: Mapping[Any, Any]) -> None:
    """Refuse tables and lists that are nested beyond any use, before something recurses into them."""
    for key, value in tables.items():
        level = [value]
        for _ in range(MAX_DEPTH):
            nested = {id(item): item for item in level if isinstance(item, Mapping | list | tuple)}.values()
            level = [inner for item in nested for inner in (item.values() if isinstance(item, Mapping) else item)]
        if level:
            raise InputError(f"{shown(key)} is nested more than {MAX_DEPTH} deep")


def with_paths(settings: Raw, *folders: Path) -> Raw:
    """`settings` with absolute paths: in the first of `folders` that has the file, or else in the last."""
    keys = [f"{table}.{key}" for table, key in PATHS]

    def resolved(key: str, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [resolved(key, item) for item in value]
        if isinstance(value, Mapping) and key in TABLES:
            return {name: resolved(f"{key}.{spelt(name)}", item) for name, item in value.items()}
        if isinstance(value, Mapping) and key == "mobiles":
            return with_paths(dotted(value), *folders)
        key = key.split(".", 2)[-1] if key.startswith("mobiles.") else key
        if key not in keys or not isinstance(value, str | os.PathLike) or not str(value).strip():
            return value
        written = os.path.expanduser(str(value).strip())  # noqa: PTH111 (Path's raises for an unknown user)
        options = [folder / text for folder in folders for text in (written, written.replace("\\", "/"))]
        return os.path.abspath(next((path for path in options if os.path.exists(path)), options[-1]))  # noqa: PTH100, PTH110

    def resolved_entry(key: str, value: Any) -> Any:
        together = keys_of(key.removeprefix("sweep."))
        if len(together) == 1 or not key.startswith("sweep.") or not isinstance(value, list | tuple):
            return resolved(together[0], value)
        rows = (one_for_each(key, together, row) for row in value)
        return [[resolved(name, item) for name, item in row.items()] for row in rows]

    return {key: resolved_entry(key, value) for key, value in settings.items()}
