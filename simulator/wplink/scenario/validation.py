"""One table's keys, each checked on its own, with a fault as one line."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from wplink.errors import InputError
from wplink.scenario import tables
from wplink.scenario.keys import Raw, shown, unknown_key
from wplink.scenario.policy_table import UsersPolicy
from wplink.scenario.tables import OPTIONAL, TABLES


def validated_table(name: str, raw: Raw) -> Any:
    """One validated table of `raw`, or None if it is optional and absent."""
    if name in OPTIONAL and name not in raw:
        return None
    keys = raw.get(name, {})
    if all(isinstance(value, str | int | float) for value in keys.values()):
        return _shared_table(name, **keys)
    return _new_table(name, **keys)


def _new_table(name: str, /, **keys: Any) -> Any:
    table = UsersPolicy if name == "policy" and ":" in str(keys.get("name")) else TABLES[name]
    try:
        return table.model_validate(keys)
    except ValidationError as failure:
        error = failure.errors()[0]
        key = ".".join([name, *map(str, error["loc"][:1])])
        if error["type"] == "extra_forbidden":
            raise unknown_key(key) from None
        raise InputError(f"{key} = {shown(error['input'])}: {error['msg'].removeprefix('Value error, ')}") from None


# The points of a sweep share the tables that it leaves alone, and so do their mobiles.
_shared_table = lru_cache(maxsize=4096, typed=True)(_new_table)


def validated_weight(value: Any) -> float:
    """A mobile's `weight` as a number."""
    try:
        return tables.Mobile(weight=value).weight
    except ValidationError as failure:
        raise InputError(
            f"weight = {shown(value)}: {failure.errors()[0]['msg'].removeprefix('Value error, ')}"
        ) from None
