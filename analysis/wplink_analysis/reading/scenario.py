"""What the analysis takes from the scenario: each point's and mobile's settings, and how long a channel remembers."""

from __future__ import annotations

import math
import tomllib
from collections.abc import Mapping
from typing import Any

from scipy.special import j0

from wplink_analysis._errors import ResultError, cause

Settings = dict[str, Any]  # by dotted key

DEFAULTS: Settings = {"run.block_s": 1e-3, "channel.bandwidth_hz": 1e6, "channel.fading": "iid"}

_DOPPLER_HZ, _LIGHT_M_S = 10.0, 299_792_458.0


def parse(text: str) -> Settings:
    """The TOML that a result stores, by dotted key."""
    try:
        return dotted(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise ResultError(f"the result's scenario is damaged: {cause(error)}") from error


def dotted(table: Mapping[str, Any], prefix: str = "") -> Settings:
    """Nested tables as one dictionary with keys such as `bs.power_dbm`."""
    flat: Settings = {}
    for key, value in table.items():
        if value is not None:
            flat |= dotted(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {prefix + key: value}
    return flat


def swept(settings: Settings) -> dict[str, list[Any]]:
    """Each swept key with its values, in the order of the result's dimensions."""
    return {
        key.removeprefix("sweep."): values
        for key, values in settings.items()
        if key.startswith("sweep.") and isinstance(values, list)
    }


def members(swept_name: str, row: Any) -> Settings:
    """The value of each key in one row of a sweep's axis. Keys that move together are separated by commas."""
    keys = [key.strip() for key in swept_name.split(",")]
    has_one_each = len(keys) > 1 and isinstance(row, list) and len(row) == len(keys)
    return dict(zip(keys, row, strict=True)) if has_one_each else dict.fromkeys(keys, row)


def overlaid(settings: Settings, changes: Settings) -> Settings:
    """The settings after the changes. A Doppler replaces a speed, and "none" removes a key or a whole table."""
    removed = tuple(f"{key}." for key, value in changes.items() if value is False or value == "none")
    merged = {key: value for key, value in settings.items() if not key.startswith(removed)} | changes
    if "channel.doppler_hz" in changes:
        merged.pop("channel.speed_m_s", None)
    return {key: value for key, value in merged.items() if value != "none"}


def label_of(value: Any) -> Any:
    """The coordinate that a sweep gives to a whole table, or to a list of mobiles."""

    def pair(key: str, item: Any) -> str:
        text = str(item).lower() if isinstance(item, bool) else str(item).removesuffix(".0")
        return text if key == "name" else f"{key}={text}"

    if isinstance(value, list):
        return ", ".join(
            entry.get("label") or " ".join(map(pair, entry, entry.values())) or "default" for entry in value
        )
    if isinstance(value, dict):
        return value.get("label") or ", ".join(map(pair, value, value.values())) or "default"
    return value or "none"


def of_mobile(settings: Settings, number: int) -> Settings:
    """The common settings, under those of that mobile's entry and those swept for it."""
    entries = settings.get("mobiles")
    own = dotted(entries[number]) if isinstance(entries, list | tuple) and number < len(entries) else {}
    for prefix in (f"mobiles.{number}.", f"mobiles.{own.get('label', number)}."):
        own |= {key.removeprefix(prefix): value for key, value in settings.items() if key.startswith(prefix)}
    return overlaid(settings, own)


def has_table(settings: Settings, name: str) -> bool:
    """Whether an optional table, such as `battery`, is present."""
    return settings.get(name) is True or any(key.startswith(f"{name}.") for key in settings)


def features(settings: Settings) -> set[str]:
    """Which of "mobiles" (more than one), "traffic", "battery", "harq" and "drops" a point has, for any mobile."""
    entries = settings.get("mobiles") or 1
    count = len(entries) if isinstance(entries, list | tuple) else int(entries)
    found = {"mobiles"} if count > 1 else set()
    for link in (of_mobile(settings, number) for number in range(count)):
        found |= {name for name in ("traffic", "battery") if has_table(link, name)}
        if link.get("coding.harq", "none") != "none":
            found.add("harq")
        if has_table(link, "placement") or "channel.shadowing_db" in link:
            found.add("drops")
    return found


def doppler_hz(settings: Settings) -> float | None:
    """The Doppler frequency of the fading model, in Hz. Independent blocks and traces have none."""
    if settings["channel.fading"] not in ("gauss-markov", "jakes"):
        return None
    if "channel.speed_m_s" in settings and "channel.carrier_hz" in settings:
        return float(settings["channel.speed_m_s"]) * float(settings["channel.carrier_hz"]) / _LIGHT_M_S
    return float(settings.get("channel.doppler_hz", _DOPPLER_HZ))


def channel_memory(settings: Settings, replications: int) -> float:
    """How many blocks are worth one independent draw of the channels; infinite if they never change.

    One replication with a fixed loop is taken to be a study of that very loop, as in the paper.
    """
    dopplers = [doppler_hz(settings)]
    loop_doppler = settings.get("channel.loop_doppler_hz")
    if loop_doppler is not None and (float(loop_doppler) or replications > 1):
        dopplers.append(float(loop_doppler))
    fading, block_s = settings["channel.fading"], settings["run.block_s"]
    return max((_memory(fading, doppler * block_s) for doppler in dopplers if doppler is not None), default=1.0)


def _memory(fading: str, cycles_per_block: float) -> float:
    """The sum over all lags of the power's autocorrelation.

    For Jakes fading that sum grows with the logarithm of the run's length, and is near one Doppler period.
    """
    correlation = float(j0(2 * math.pi * cycles_per_block)) ** 2
    if correlation == 1:
        return math.inf
    if fading == "jakes":
        return max(1.0, 1 / cycles_per_block)
    return (1 + correlation) / (1 - correlation)
