"""`--set KEY=VALUE`."""

from __future__ import annotations

from typing import Any

from wplink.errors import InputError, warn
from wplink.readers.toml import parse_value


def overrides(settings: list[str] | None) -> dict[str, Any]:
    """Turn the texts of all `--set` options into dotted keys with their values."""
    changes = {}
    for setting in settings or ():
        key, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"--set {setting!r}: it must be KEY=VALUE, as in bs.power_dbm=0")
        changes[key] = parse_value(text)
        _warn_of_comma(key.strip(), text.strip().strip("\"'"))
    return changes


def _warn_of_comma(key: str, text: str) -> None:
    """A comma in a number marks decimals or thousands, but on a command line it is more often meant as a list."""
    if "," in text and type(number := parse_value(text)) in (int, float):
        items = ", ".join(item.strip() for item in text.split(","))
        warn(
            f"--set {key}={text} is read as the one number {number}; for a list, "
            f'use `wplink sweep` with --set "sweep.{key.removeprefix("sweep.")}=[{items}]"'
        )
