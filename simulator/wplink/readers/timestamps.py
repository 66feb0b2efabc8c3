"""A trace's timestamps, and where they fall among the blocks."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wplink.errors import InputError, warn
from wplink.readers.stored import Stored
from wplink.readers.text import excerpt

LONG_HOLD_BLOCKS = 10
MAX_BLOCKS = 10**15

_UNITS = {
    "s": ("s|secs?|seconds?", 1.0),
    "ms": ("ms|msecs?|milliseconds?", 1e-3),
    "us": ("[uµμ]s|[uµμ]secs?|microseconds?", 1e-6),
    "ns": ("ns|nsecs?|nanoseconds?", 1e-9),
    "min": ("mins?|minutes?", 60.0),
    "h": ("h|hours?", 3600.0),
    "d": ("d|days?", 86400.0),
}
INTEL_CLOCK = "timestamp_low"  # 32 bits of microseconds
_FIX = "correct it, or set channel.trace_time_variable = 'none' for one sample a block"


@dataclass(frozen=True, eq=False)
class Clock:
    """Seconds since the first sample. It serves blocks of any length."""

    elapsed_s: NDArray[np.float64]
    resolution_s: float  # the step to which the file's floats are rounded
    name: str
    unit: str  # "" if nothing states it, and seconds are assumed
    wraps: int = 0

    def __str__(self) -> str:
        step = f", typically {np.median(np.diff(self.elapsed_s)):.3g} s apart" if len(self.elapsed_s) > 1 else ""
        wraps = f", unwrapped at {self.wraps} place{'s' * (self.wraps > 1)}" if self.wraps else ""
        return f"clock {self.name} in {self.unit or 's (assumed)'}{wraps}{step}"

    def blocks(self, block_s: float) -> int:
        """How many start within the trace."""
        position = self.elapsed_s[-1] / block_s
        return int(position + self._slack(position, block_s)) + 1

    def samples(self, start: int, stop: int, block_s: float) -> NDArray[np.int64]:
        """For each of those blocks, the latest sample at or before its start."""
        low, high = np.searchsorted(self.elapsed_s, [(start - 1) * block_s, (stop + 1) * block_s])
        first_blocks = self._first_blocks(self.elapsed_s[low:high], block_s)
        return np.asarray(low - 1 + np.searchsorted(first_blocks, np.arange(start, stop), side="right"), np.int64)

    def _first_blocks(self, elapsed_s: NDArray[np.float64], block_s: float) -> NDArray[np.int64]:
        position = elapsed_s / block_s
        return np.asarray(np.ceil(position - self._slack(position, block_s)), np.int64)

    def _slack(self, position: Any, block_s: float) -> Any:
        """A sample that misses a block's start by rounding alone, even summed step by step, is on time."""
        return np.minimum(2 * self.resolution_s / block_s + 1e-9 * (1 + position), 0.49)

    def check(self, path: Path, block_s: float) -> None:
        """Whether it suits blocks of that length."""
        unit = "" if self.unit else "if it is not in seconds, set channel.trace_time_unit; else "
        if (span_s := self.elapsed_s[-1]) > MAX_BLOCKS * block_s:
            raise InputError(f"{path}: {self.name} spans {span_s:g} s, so it cannot be in seconds; {unit}{_FIX}")
        if (step_s := self.resolution_s) > block_s / 4:
            warn(f"{path}: {self.name} is stored to {step_s:.2g} s, too coarse for blocks of {block_s:g} s; {_FIX}")
        blocks = self.blocks(block_s)
        hold = np.diff(self._first_blocks(self.elapsed_s, block_s).clip(max=blocks), append=blocks).max()
        if hold > LONG_HOLD_BLOCKS:
            warn(
                f"{path}: the gaps in {self.name} hold the channel still for up to {hold} blocks, which hides CSI "
                f"ageing; {unit}raise run.block_s, or set channel.trace_time_variable = 'none' to ignore the gaps"
            )


def read_clock(path: Path, times: Stored, chosen: slice, given_unit: str | None) -> Clock:
    """Read and check the `chosen` timestamps. A `given_unit` overrules what the file says."""
    values = times.load().ravel()
    if values.dtype.kind == "c" or times.size not in (1, *times.shape):
        raise InputError(f"{path}: {times} is not a vector of real timestamps; {_FIX}")
    values, places = values[chosen], range(times.size)[chosen]
    if not (finite := np.isfinite(values)).all():
        raise InputError(f"{path}: {times} is {values[finite.argmin()]} at index {places[finite.argmin()]}; {_FIX}")
    if len(values) > 1 and (values == values[0]).all():
        raise InputError(f"{path}: all timestamps in {times} are equal ({values[0]}): the clock stands still; {_FIX}")

    is_date = values.dtype.kind in "mM"
    unit = "s" if is_date else _unit(path, times, given_unit)
    tick_s = _UNITS[unit or "s"][1]
    backwards = np.flatnonzero(values[1:] < values[:-1])
    period = 0 if is_date or not backwards.size else _period(values, tick_s)
    for index in backwards + 1:
        if not period or float(values[index - 1]) - float(values[index]) < 0.75 * period:
            step = f"from {values[index - 1]} to {values[index]}"
            raise InputError(f"{path}: {times} goes backwards at index {places[index]}, {step}; {_FIX}")

    resolution = 0.0
    if is_date:
        ticks = (values - values[0]) / np.timedelta64(1, "s")
    elif values.dtype.kind == "f":
        ticks, resolution = values.astype(np.float64) - float(values[0]), float(np.spacing(abs(values).max()))
    else:  # subtracted as integers, as nanoseconds since 1970 do not fit a float
        ticks = values.astype(np.int64) - values.astype(np.int64)[0]
    turns = np.searchsorted(backwards, np.arange(len(values)))
    return Clock((ticks + period * turns) * tick_s, resolution * tick_s, excerpt(times.name), unit, len(backwards))


def _period(values: NDArray[Any], tick_s: float) -> float:
    """After how many ticks such a counter wraps, or 0. Tools widen 32 bits to doubles, and people to seconds."""
    is_whole = values.dtype.kind != "f" or (values == values.round()).all()
    bits = min(8 * values.itemsize, 32) if values.dtype.kind != "f" else 32
    period = 2.0**bits if is_whole else 2**32 * 1e-6 / tick_s
    return period if float(values.max()) - float(values.min()) < period else 0.0


def _unit(path: Path, times: Stored, given: str | None) -> str:
    """The scenario's, or that of the `units` attribute, or that at the end of the name."""
    name = times.name.rpartition("/")[2].lower()
    stated = times.units.lower().partition(" since ")[0].strip()
    word = stated or ("us" if name == INTEL_CLOCK else name.rpartition("_")[2])
    units = _UNITS if stated else ("s", "ms", "us", "ns")
    own = next((unit for unit in units if re.fullmatch(_UNITS[unit][0], word)), "")
    if stated and not own and not given:
        raise InputError(f"{path}: {times} is in {excerpt(times.units)}; say what that is with channel.trace_time_unit")
    if given and own and given != own:
        warn(f"{path}: {times} says {own}, but is read in channel.trace_time_unit = {given!r}")
    return given or own
