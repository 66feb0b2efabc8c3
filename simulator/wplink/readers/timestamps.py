"""A trace's timestamps, and where they fall among the blocks."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wplink.errors import InputError, warn
from wplink.readers.arrays import Stored
from wplink.readers.text import excerpt

LONG_HOLD_BLOCKS = 10
MAX_BLOCKS = 10**15

_NAME = re.compile(r"(?:t|ts|times?|time_?stamps?|seconds)(?:_(?:s|secs?|seconds|ms|us|ns))?", re.IGNORECASE)
_SECONDS = {
    "s|secs?|seconds?": 1.0,
    "ms|milliseconds?": 1e-3,
    "[uµμ]s|microseconds?": 1e-6,
    "ns|nanoseconds?": 1e-9,
    "min|minutes?": 60.0,
}
_FIX = "correct it, or set channel.trace_time_variable = 'none' for one sample a block"


def looks_like_time(array: Stored, channel: Stored) -> bool:
    """Whether this is a vector named like timestamps, beside the channel or at the top of the file."""
    group, _, name = array.name.rpartition("/")
    is_vector = sum(length > 1 for length in array.shape) == 1
    return is_vector and group in ("", channel.name.rpartition("/")[0]) and bool(_NAME.fullmatch(name))


def place_samples(path: Path, times: Stored, block_s: float) -> tuple[NDArray[np.int64], int]:
    """The first block that starts at or after each sample, and how many blocks start within the trace."""
    elapsed, resolution = _elapsed_seconds(path, times)
    if elapsed[-1] > MAX_BLOCKS * block_s:
        raise InputError(f"{path}: {times} spans {elapsed[-1]:g} s, so it cannot be in seconds; {_FIX}")
    if resolution > block_s / 4:
        warn(f"{path}: {times} is stored to {resolution:.2g} s, too coarse for blocks of {block_s:g} s; {_FIX}")

    position = elapsed / block_s
    # A sample that misses a block's start by rounding alone, even summed step by step, is on time.
    slack = np.minimum(2 * resolution / block_s + 1e-9 * (1 + position), 0.49)
    first_blocks = np.ceil(position - slack).astype(np.int64)
    blocks = int(position[-1] + slack[-1]) + 1

    holds = np.diff(first_blocks.clip(max=blocks), append=blocks)
    if holds.max() > LONG_HOLD_BLOCKS:
        warn(
            f"{path}: the gaps in {times} hold the channel still for up to {holds.max()} blocks, which hides "
            "CSI ageing; raise run.block_s, or set channel.trace_time_variable = 'none' to ignore the gaps"
        )
    return first_blocks, blocks


def _elapsed_seconds(path: Path, times: Stored) -> tuple[NDArray[np.float64], float]:
    """The time since the first sample, and the step to which the file's floats are rounded."""
    values = times.load().ravel()
    if values.dtype.kind == "c" or times.size not in (1, *times.shape):
        raise InputError(f"{path}: {times} is not a vector of real timestamps; {_FIX}")
    if not (finite := np.isfinite(values)).all():
        raise InputError(f"{path}: {times} is {values[finite.argmin()]} at index {finite.argmin()}; {_FIX}")
    if (backwards := values[1:] < values[:-1]).any():
        index = backwards.argmax() + 1
        step = f"from {values[index - 1]} to {values[index]}"
        raise InputError(f"{path}: {times} goes backwards at index {index}, {step}; {_FIX}")

    if values.dtype.kind in "mM":
        return (values - values[0]) / np.timedelta64(1, "s"), 0.0
    unit = _unit_s(path, times)
    if values.dtype.kind == "f":
        return (values.astype(np.float64) - float(values[0])) * unit, float(np.spacing(abs(values).max())) * unit
    ticks = values.astype(np.int64)  # subtracted as integers, as nanoseconds since 1970 do not fit a float
    return (ticks - ticks[0]) * unit, 0.0


def _unit_s(path: Path, times: Stored) -> float:
    """The unit that the `units` attribute gives, or the end of the name; else seconds."""
    suffix = re.search(r"_([mun]s)$", times.name.lower())
    unit = times.units.lower().partition(" since ")[0].strip() or (suffix[1] if suffix else "s")
    for spellings, seconds in _SECONDS.items():
        if re.fullmatch(spellings, unit):
            return seconds
    raise InputError(f"{path}: {times} is in {excerpt(times.units)}, not in s, ms, us or ns; {_FIX}")
