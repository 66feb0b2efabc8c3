"""A recorded channel, to be replayed block by block."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from wplink._arrays import Complex
from wplink.errors import warn
from wplink.readers.arrays import list_arrays
from wplink.readers.axes import SPARE, Names, Wanted, name_axes
from wplink.readers.samples import KEPT, Choice, check_samples, choose, load_samples
from wplink.readers.stored import Stored
from wplink.readers.timestamps import MAX_BLOCKS, Clock, read_clock
from wplink.readers.variables import pick_channel, pick_clock

Shared = TypeVar("Shared")


@dataclass(frozen=True, eq=False)
class Trace:
    """A view of a `recording` (time × ms × bs), which all traces of the same array share.

    Without a clock each sample lasts one block, and a static channel lasts for ever.
    """

    recording: Complex
    times: slice
    ms: Sequence[int]
    bs: Sequence[int]
    clock: Clock | None
    block_s: float
    is_static: bool
    source: str  # the file, the array and its axes
    scale: float = 1.0

    def __str__(self) -> str:
        if self.is_static:
            return f"{self.source}; no time axis, so the one sample lasts for ever"
        clock = "no clock, so one sample a block" if self.clock is None else f"{self.clock}, {self.blocks} blocks"
        return f"{self.source}; {self.length} sample{'s' * (self.length > 1)}; {clock}"

    @property
    def length(self) -> int:
        """The number of samples."""
        return len(self.recording[self.times])

    @property
    def blocks(self) -> int:
        """How many blocks the trace covers."""
        return MAX_BLOCKS if self.is_static else self.length if self.clock is None else self.clock.blocks(self.block_s)

    def samples(self, which: NDArray[np.int64] | slice = slice(None)) -> Complex:
        """H, scaled: samples × M × N."""
        values = self.recording[self.times][which]
        if (self.ms, self.bs) != tuple(map(range, values.shape[1:])):
            values = values[:, np.array(self.ms)[:, None], np.array(self.bs)]
        return np.ascontiguousarray(values if self.scale == 1 else values * self.scale)

    def indices(self, start: int, stop: int) -> NDArray[np.int64]:
        """The sample that each block from `start` to `stop` − 1 uses."""
        if not 0 <= start <= stop <= self.blocks:
            raise IndexError(f"blocks {start} to {stop} are not within the trace's {self.blocks}")
        if self.clock is None:
            return np.arange(start, stop, dtype=np.int64).clip(max=self.length - 1)
        return self.clock.samples(start, stop, self.block_s)

    def replay(self, start: int, count: int) -> Complex:
        """H in `count` blocks. Those past either end, where no block of a run lies, repeat that end."""
        blocks = np.clip(start + np.arange(count), 0, self.blocks - 1)
        return self.samples(self.indices(int(blocks[0]), int(blocks[-1]) + 1)[blocks - blocks[0]])


class TraceReader:
    """Reads the channel in an .npz, .npy, .mat, netCDF or HDF5 file, and nothing twice."""

    def __init__(self) -> None:
        self._shared: dict[Hashable, Any] = {}
        self._latest: tuple[Path, list[Stored]] | None = None  # only one file's whole arrays are held

    def __call__(
        self,
        path: Path,
        *,
        antennas: int,
        block_s: float,
        ms_antennas: int = 2,
        mobile: int | None = None,
        variable: str | None = None,
        time_variable: str | None = None,
        time_unit: str | None = None,
        axes: str | None = None,
        select: str | None = None,
    ) -> Trace:
        """The options from `variable` on are the keys `channel.trace_<option>`. A `mobile` gets that user."""
        if self._latest is None or self._latest[0] != path:
            self._latest = path, list_arrays(path)
        arrays = self._latest[1]
        wanted = Wanted.parsed({"ms": ms_antennas, "bs": antennas}, axes, select, mobile is not None)
        channel = pick_channel(path, arrays, variable, wanted)
        times = pick_clock(path, arrays, time_variable, channel, wanted)
        names = name_axes(path, channel, wanted, times)
        choice = choose(path, channel, names, wanted, mobile)

        place = tuple((name, tuple(chosen)) for name, chosen in choice.items() if name not in KEPT)
        order = tuple(name for name, length in zip(names, channel.shape, strict=False) if length > 1)
        key = path.resolve(), channel.name, order, tuple(item for item in place if item[0] in order)
        recording = self._once(key, lambda: load_samples(path, channel, names, choice))
        span = cast(range, choice["time"])
        stretch, clock = slice(span.start, span.stop, span.step), None
        if times is not None:
            clock = self._once(
                (key[0], times.name, span, time_unit), lambda: read_clock(path, times, stretch, time_unit)
            )
            clock.check(path, block_s)
        elif time_unit is not None:
            warn(f"{path}: channel.trace_time_unit has no effect without timestamps; see channel.trace_time_variable")

        source = f"{path.name}: {channel} with the axes {_axes(channel, names, choice)}"
        trace = Trace(recording, stretch, choice["ms"], choice["bs"], clock, block_s, "time" not in names, source)
        self._once((key, span, trace.ms, trace.bs), lambda: check_samples(path, channel, trace.samples(), choice))
        return trace

    def _once(self, key: Hashable, make: Callable[[], Shared]) -> Shared:
        if key not in self._shared:
            self._shared[key] = make()
        return cast(Shared, self._shared[key])


def _axes(array: Stored, names: Names, choice: Choice) -> str:
    """As in "time, ms, bs=0:4, path (summed)"."""

    def shown(name: str, length: int) -> str:
        chosen = choice.get(name)
        if chosen is not None and chosen != range(length):
            is_range = isinstance(chosen, range) and len(chosen) > 1 and chosen.step == 1
            name += f"={chosen[0]}:{chosen[-1] + 1}" if is_range else f"={_some(chosen)}"
        return f"{name} (summed)" if name.partition("=")[0] == "path" else name

    listed = ", ".join(map(shown, names, array.shape))
    return f"{listed} (time is axis {names.index('time')}, from 0)" if SPARE in names and "time" in names else listed


def _some(chosen: Sequence[int]) -> str:
    return " ".join(map(str, chosen if len(chosen) <= 8 else [*chosen[:2], "...", chosen[-1]]))
