"""Which of a file's arrays are the channel and its clock."""

from __future__ import annotations

import re
from pathlib import Path

from wplink.errors import InputError, warn
from wplink.readers.axes import Wanted, readings, samples_in
from wplink.readers.stored import Stored
from wplink.readers.text import listing
from wplink.readers.timestamps import INTEL_CLOCK

_CLOCK = re.compile(r"(?:t|ts|times?|time_?stamps?|seconds)(?:_(?:s|secs?|seconds|ms|us|ns))?", re.IGNORECASE)
_PERHAPS_A_CLOCK = re.compile(r"time|stamp|clock|tsf|tick|(?<![a-z])(?:t|ts|[mun]?secs?|[mun]s)(?![a-z])", re.I)


def pick_channel(path: Path, arrays: list[Stored], name: str | None, wanted: Wanted) -> Stored:
    """The array that is named, or else the only one that can be the channel."""
    least_axes = (3 if wanted.axes is None or "time" in wanted.axes else 2) - len(wanted.single)
    cubes = [array for array in arrays if len(array.shape) >= least_axes or (array.is_complex and len(array.shape) > 1)]
    if not cubes:
        raise InputError(
            f"{path}: holds no array of numbers with the axes time, MS antenna and BS antenna (found: "
            f"{listing(map(str, arrays), 5) or 'none'}); save one as numbers, not in a pickle, "
            "object or link, or log a result with run.log_channels = true"
        )
    if name is not None:
        return _named(path, arrays, name, "channel.trace_variable", cubes)
    logged = [array for array in cubes if array.name == "channel" and "bs_antenna" in array.dims]
    cubes = [array for array in cubes if len(array.shape) >= least_axes] or cubes
    # Delays and angles have the shape of the gains, but are real.
    gains = [array for array in cubes if array.is_complex or "re_im" in (*array.dims, *(wanted.axes or ()))] or cubes
    fitting = [array for array in gains if readings(array, wanted)]
    candidates = logged or [array for array in fitting if not array.packed] or fitting or gains
    if len(candidates) > 1:
        sizes = " and ".join(f"{end}.antennas = {wanted.antennas[end]}" for end in ("bs", "ms"))
        cause = "several arrays could be the channel" if fitting else f"no array fits {sizes}"
        fix = "set" if fitting else "check those keys and channel.trace_axes, and set"
        raise InputError(f"{path}: {cause}; {fix} channel.trace_variable to one of {listing(map(str, candidates))}")
    return candidates[0]


def pick_clock(path: Path, arrays: list[Stored], name: str | None, channel: Stored, wanted: Wanted) -> Stored | None:
    """The one named, or a vector named like timestamps, beside the channel or at the top of the file."""
    key = "channel.trace_time_variable"
    if name is not None:
        vectors = [array for array in arrays if array.size in array.shape]
        return None if name.strip().lower() == "none" else _named(path, arrays, name, key, vectors)
    if wanted.axes is not None and "time" not in wanted.axes:
        return None
    vectors = [array for array in arrays if array.is_vector and not array.is_complex]
    near = [array for array in vectors if _group(array) in ("", _group(channel))]
    counts = {samples_in(channel, names) for names in readings(channel, wanted)} or {*channel.shape}
    found = [array for array in near if _CLOCK.fullmatch(_leaf(array))]
    found = found or [array for array in near if _leaf(array).lower() == INTEL_CLOCK and array.size in counts]
    if len(found) > 1:
        raise InputError(
            f"{path}: several arrays could be the timestamps; "
            f"set {key} to one of {listing(map(str, found))}, or to 'none'"
        )
    unused = [array for array in vectors if array.size in counts and _PERHAPS_A_CLOCK.search(array.name)]
    if unused and not found:
        warn(
            f"{path}: {listing(map(str, unused))} may hold timestamps but is not used, so each sample lasts one "
            f"block; set {key} to its name, with channel.trace_time_unit, or to 'none'"
        )
    return found[0] if found else None


def _group(array: Stored) -> str:
    return (array.aliases[1] if array.aliases else array.name).rpartition("/")[0]


def _leaf(array: Stored) -> str:
    return array.name.rpartition("/")[2]


def _named(path: Path, arrays: list[Stored], name: str, key: str, choices: list[Stored]) -> Stored:
    """The array of that name; failing that, the only one in another letter case, or with that last part."""
    exact = name.strip().lstrip("/")
    loose = exact.lower().replace(".", "/")
    spellings = {array: [each.lower().replace(".", "/") for each in (array.name, *array.aliases)] for array in arrays}
    found = (
        [array for array in arrays if array.name == exact]
        or [array for array in arrays if loose in spellings[array]]
        or [array for array in arrays if any(each.endswith(f"/{loose}") for each in spellings[array])]
    )
    if len(found) != 1:
        fix = f"set it to one of {listing(map(str, choices))}" if choices else "remove the key"
        cause = "fits several arrays" if found else "names no array of numbers"
        raise InputError(f"{path}: {key} = {name!r} {cause}; {fix}")
    return found[0]
