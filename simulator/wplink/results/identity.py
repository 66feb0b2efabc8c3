"""Whether stored work belongs to the study at hand."""

from __future__ import annotations

import json
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from wplink.errors import InputError
from wplink.results.layout import FORMAT_VERSION
from wplink.results.outline import Outline
from wplink.results.records import release
from wplink.scenario.keys import dotted, shown
from wplink.scenario.policy_table import Policy

# A resolved scenario lists the keys that its policy uses, and a built-in policy may use more in a later release.
_POLICY_DEFAULTS = {f"policy.{key}": field.default for key, field in Policy.model_fields.items()}


class Identity(NamedTuple):
    """The attributes of a result or a layout."""

    format_version: int
    kind: str
    status: str
    scenario: str
    digests: dict[str, str]
    releases: str


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Through Python's own file: HDF5 then takes no lock, and a failing disk shows by its `errno`."""
    with path.open("rb") as file, h5py.File(file, "r") as root:
        yield root


def identify(path: Path) -> Identity | None:
    """None for any other file. One that cannot be read raises `OSError`."""
    try:
        with opened(path) as root:
            found = {name: value.decode() if isinstance(value, bytes) else value for name, value in root.attrs.items()}
        releases = found.get("releases") or release(found["wplink_version"], "of an unknown version")
        described = found["kind"], found["status"], found["scenario"], json.loads(found["inputs"])
        return Identity(int(np.ravel(found["format_version"])[0]), *described, releases)
    except (OSError, KeyError, ValueError, TypeError) as error:
        if getattr(error, "errno", None):
            raise
        return None


def completed_blocks(path: Path) -> list[int]:
    """How many blocks each job of a result has."""
    with opened(path) as root:
        counts = root["completed_blocks"][...].ravel() if "completed_blocks" in root else [len(root["time"])]
    return list(map(int, counts))


def require_ours(path: Path, output: Path, action: str) -> Identity:
    """Identify the file at `path`, or refuse to resume or extend `output` if this release cannot continue it."""
    if (stored := identify(path)) is None:
        raise InputError(f"cannot {action} {output}: {path.name} is not a wplink result, or is damaged")
    if stored.format_version != FORMAT_VERSION:
        raise InputError(f"{output} has format {stored.format_version}, which this wplink cannot continue")
    return stored


def changes(outline: Outline, stored: Identity) -> list[str]:
    """How the study differs from the stored one, in words."""
    kind = "sweep" if outline.is_sweep else "run"
    old, new = (dotted(tomllib.loads(text)) for text in (stored.scenario, outline.toml))
    found = [] if stored.kind == kind else [f"it is a {stored.kind}, not a {kind}"]
    if not any(point.policy.is_users for point in outline.grid.points):
        old, new = _POLICY_DEFAULTS | old, _POLICY_DEFAULTS | new
    found += [*differences(old, new), *changed_inputs(outline, stored)]
    old_axes, new_axes = ([key for key in side if key.startswith("sweep.")] for side in (old, new))
    if old_axes != new_axes and set(old_axes) == set(new_axes):
        found.append("the swept keys are in another order")
    return found


def changed_inputs(outline: Outline, stored: Identity) -> list[str]:
    """Name the traces, tables and policy objects whose content is not what the stored work used."""
    return [f"the content of {name}" for name, new in outline.digests.items() if stored.digests.get(name, new) != new]


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    """Describe each key whose value differs between two sets of dotted settings."""
    for key in {**old, **new}:
        if repr(old.get(key)) != repr(new.get(key)):
            was, now = ("absent" if side.get(key) is None else shown(side[key]) for side in (old, new))
            yield f"{key} was {was} and is now {now}"
