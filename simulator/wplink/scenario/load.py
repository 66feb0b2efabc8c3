"""From a name, a file or a dictionary to a checked scenario, and back to TOML."""

from __future__ import annotations

import difflib
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from wplink.errors import InputError, warn
from wplink.readers.toml import read_toml
from wplink.scenario.catalogue import shipped
from wplink.scenario.changes import assign
from wplink.scenario.grid import Grid, expand, pin, policy_names, swept_values
from wplink.scenario.idle import kinds_of_link
from wplink.scenario.keys import ALL_KEYS, Raw, dotted, keys_of, one_for_each, refuse_deep, shown, with_paths
from wplink.scenario.model import Scenario, as_raw, validated
from wplink.scenario.tables import Bs

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario

# Stored results have the resolved scenario without these, and a resumed job must arrive at the same text.
_UNLISTED_DEFAULTS = (
    "traffic.discipline",
    "run.warmup_blocks",
    "run.min_blocks",
    "ms.antennas",
    "ms.tx_antennas",
    "policy.predict",
    "policy.robust",
    "policy.select_antennas",
)


def load(scenario: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario: a path, a shipped name, or a dictionary of its tables.

    `overrides` maps dotted keys to values, as `--set` does. Raises `InputError`, and warns with
    `ScenarioWarning` of keys that have no effect.
    """
    return load_grid(scenario, overrides)[0]


def load_grid(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    sweep: bool = True,
    policy_name: str | None = None,
) -> tuple[Scenario, Grid]:
    """The scenario and its points. Without `sweep`, its sweep table is left out.

    `policy_name` names a policy that is given in Python.
    """
    raw, folder = _read(source)
    refuse_deep(overrides or {})
    changes = with_paths(_one_key_each(dotted(overrides or {})), Path.cwd(), folder)
    if policy_name is not None:
        changes["policy.name"] = policy_name
    had_placement = "placement" in raw
    raw = assign(raw, changes)
    if "placement" in raw and not had_placement and "channel.distance_m" not in changes:
        raw.get("channel", {}).pop("distance_m", None)  # an override replaces its rival
    if sweep:
        if policy_name is not None and "policy.name" in swept_values(raw):
            raise InputError("a policy is given, but policy.name is swept; list it there as module:name instead")
        pin(raw, changes)
    scenario = validated(_plain_data(raw if policy_name else _with_module_dir(raw, folder)))
    if not sweep and scenario.sweep:
        expand(scenario)  # a mistake in it is still a mistake
        warn("the sweep table has no effect in a single run; use `wplink sweep` to run its grid")
        scenario = replace(scenario, sweep={})
    grid = expand(scenario)
    if scenario.sweep:
        scenario = replace(scenario, sweep=_plain_data(grid.as_table()))
    if overrides or not isinstance(source, Scenario):
        links = (link for point in grid.points for link in kinds_of_link(point))
        given = {f"{name}.{key}" for link in links for name, table in as_raw(link).items() for key in table}
        for key, reason in grid.idle_keys.items():
            if key in given:
                warn(f"{key} has no effect {reason}")
        for key in grid.keys:
            if all(point.mobiles and all(key in entry for entry in point.mobiles) for point in grid.points):
                warn(f"sweep.{key} has no effect, as every mobile has its own; sweep mobiles.0.{key}")
    return scenario, grid


def to_toml(scenario: Scenario, grid: Grid) -> str:
    """The scenario with every default that matters to it filled in."""
    idle = {*grid.idle_keys, *_UNLISTED_DEFAULTS}
    if any(point.policy.is_users for point in grid.points):  # such a policy's own defaults must stay in force
        idle |= {key for key in ALL_KEYS if key.startswith("policy.") and key != "policy.name"}
    if any({"uplink_fraction", "uplink_weight"} & set(as_raw(point)["policy"]) for point in grid.points):
        idle.add("policy.uplink_rate")
    if any(point.placement for point in grid.points):  # once written, these would count as given
        idle |= {"channel.distance_m", "channel.downlink_angle_deg", "channel.uplink_angle_deg"}
    raw = as_raw(scenario, defaults=True, without=idle)
    if "tx_antennas" not in scenario.bs.model_fields_set:
        adapted = {point.bs.tx_antennas for point in grid.points if "tx_antennas" not in point.bs.model_fields_set}
        if len(adapted) > 1:
            del raw["bs"]["tx_antennas"]
        else:
            raw["bs"]["tx_antennas"] = min(adapted, default=Bs().tx_antennas)
    return tomli_w.dumps(raw)


def _one_key_each(overrides: Raw) -> Raw:
    """An override may set several keys together, as an axis of the sweep may."""
    changes: Raw = {}
    for key, value in overrides.items():
        keys = [key] if key.startswith("sweep.") else keys_of(key)
        changes |= one_for_each(", ".join(keys), keys, value) if len(keys) > 1 else {keys[0]: value}
    return changes


def _read(source: Source) -> tuple[Raw, Path]:
    """The tables, and the folder that their paths start from."""
    if isinstance(source, Scenario):
        return as_raw(source), Path.cwd()
    if isinstance(source, Mapping):
        tables, folder = source, Path.cwd()
    elif isinstance(source, str | os.PathLike):
        path, names = Path(source), shipped()
        if not os.path.isfile(path) and (name := str(source).strip().lower()) in names:  # noqa: PTH113
            tables, folder = read_toml(names[name]), Path.cwd()
        elif not os.path.exists(path) and not path.suffix:  # noqa: PTH110 (Path's raises for too long a name)
            guess = difflib.get_close_matches(str(source), names, 1)
            hint = f"did you mean {guess[0]}?" if guess else "`wplink scenarios` lists those"
            raise InputError(f"{shown(str(source))} is neither a file nor a shipped scenario; {hint}")
        else:
            tables, folder = read_toml(path), path.absolute().parent
    else:
        raise InputError(f"a scenario is a path, a shipped name or a dictionary, not {type(source).__name__}")
    refuse_deep(tables)
    return assign({}, with_paths(dotted(tables), folder)), folder


def _with_module_dir(raw: Raw, folder: Path) -> Raw:
    """Note the folder if a user's policy lies in it, so that the saved scenario finds it from anywhere."""
    names = policy_names(raw)
    modules = [str(name).partition(":")[0].strip().partition(".")[0] for name in names if ":" in str(name)]
    for place in (folder, Path.cwd()):
        if any(os.path.exists(place / f"{module}{suffix}") for module in modules for suffix in (".py", "")):  # noqa: PTH110
            return raw | {"policy": {"module_dir": str(place)} | raw.get("policy", {})}
    return raw


def _plain_data(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's, so that a policy's own keys can be saved."""
    if isinstance(value, Mapping):
        return {str(key): _plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain_data(item) for item in value]
    return _plain_data(value.tolist()) if hasattr(value, "tolist") else value
