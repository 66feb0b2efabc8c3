"""Scenarios as plain nested dictionaries: keys in one spelling, dotted keys, and paths."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from wplink.errors import InputError
from wplink.readers.text import plain
from wplink.scenario.tables import OPTIONAL, PATHS, TABLES

Raw = dict[str, Any]
ALL_KEYS = [f"{name}.{key}" for name, table in TABLES.items() for key in table.model_fields]
RIVAL = {"policy.uplink_rate": "policy.uplink_fraction", "policy.uplink_fraction": "policy.uplink_rate"}


def spelt(key: object) -> str:
    """A key as the docs spell it: " BS . Power dBm" is "bs.power_dbm"."""
    return ".".join(re.sub(r"[\s-]+", "_", part.strip()) for part in plain(str(key)).lower().split("."))


def shown(value: Any) -> str:
    """A value for a one-line message."""
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return " ".join(text.split()) if len(text) <= 80 else " ".join(text[:77].split()) + "..."


def unknown_key(key: str, known: Iterable[str] = ()) -> InputError:
    candidates = [*known, *ALL_KEYS, *TABLES, "sweep"]
    table, _, name = key.rpartition(".")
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
        is_table = isinstance(value, Mapping) and value and ("." not in name or name.startswith("sweep."))
        for entry, content in (dotted(value, f"{name}.") if is_table else {name: value}).items():
            if entry in flat:
                raise InputError(f"{entry} is given twice, in different spellings; keep one")
            flat[entry] = content
    return flat


def assign(raw: Raw, settings: Raw) -> Raw:
    """A copy of `raw` with the dotted `settings`. A new uplink target replaces the other kind of target."""
    result = {name: dict(table) for name, table in raw.items()}
    for key, value in settings.items():
        name, _, entry = key.partition(".")
        if name not in (*TABLES, "sweep"):
            raise unknown_key(key)
        if entry:
            result.setdefault(name, {})[entry] = value
            if key in RIVAL and RIVAL[key] not in settings and str(value).lower() != "none":
                result[name].pop(RIVAL[key].removeprefix("policy."), None)
        elif value == {} or (name in OPTIONAL and str(value).lower() == "true"):
            result.setdefault(name, {})
        elif name in (*OPTIONAL, "sweep") and str(value).lower() in ("false", "none"):
            result.pop(name, None)
        else:
            raise InputError(f"{name} = {shown(value)}: it must be a table, [{name}], with keys under it")
    return result


def with_paths(settings: Raw, *folders: Path) -> Raw:
    """`settings` with absolute paths: in the first of `folders` that has the file, or else in the last."""
    keys = [f"{table}.{key}" for table, key in PATHS]

    def resolved(key: str, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [resolved(key, item) for item in value]
        if isinstance(value, Mapping) and key in TABLES:
            return {name: resolved(f"{key}.{spelt(name)}", item) for name, item in value.items()}
        if key not in keys or not isinstance(value, str | os.PathLike) or not str(value).strip():
            return value
        written = os.path.expanduser(str(value).strip())  # noqa: PTH111 (Path's raises for an unknown user)
        options = [folder / text for folder in folders for text in (written, written.replace("\\", "/"))]
        return os.path.abspath(next((path for path in options if os.path.exists(path)), options[-1]))  # noqa: PTH100, PTH110

    return {key: resolved(key.removeprefix("sweep."), value) for key, value in settings.items()}
