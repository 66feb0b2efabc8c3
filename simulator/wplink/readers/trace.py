"""A recorded channel, to be replayed block by block."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wplink.errors import InputError, warn
from wplink.readers.arrays import Stored, open_arrays
from wplink.readers.axes import Order, find_order, fitting_orders
from wplink.readers.text import listing
from wplink.readers.timestamps import looks_like_time, place_samples

MAX_ENTRIES = 250_000_000  # 4 GB of complex numbers


@dataclass(frozen=True, eq=False)
class Trace:
    """Samples of H, shape (n, 2, antennas), unscaled. Without timestamps, each lasts one block."""

    samples: NDArray[np.complex128]
    _first_blocks: NDArray[np.int64] | None = None
    _blocks: int | None = None

    @property
    def blocks(self) -> int:
        """How many blocks the trace covers."""
        return len(self.samples) if self._blocks is None else self._blocks

    def indices(self, start: int, stop: int) -> NDArray[np.int64]:
        """The sample that each block from `start` to `stop` − 1 uses: the latest at or before its start."""
        if not 0 <= start <= stop <= self.blocks:
            raise IndexError(f"blocks {start} to {stop} are not within the trace's {self.blocks}")
        blocks = np.arange(start, stop, dtype=np.int64)
        if self._first_blocks is None:
            return blocks
        return np.searchsorted(self._first_blocks, blocks, side="right").astype(np.int64) - 1


def read_trace(
    path: Path,
    *,
    antennas: int,
    block_s: float,
    variable: str | None = None,
    time_variable: str | None = None,
    axes: str | None = None,
) -> Trace:
    """The channel in an .npz, .npy, .mat or HDF5 file.

    Each option is the scenario key `channel.trace_<option>`, needed only where the file is ambiguous.
    """
    with open_arrays(path) as arrays:
        channel = _pick_channel(path, arrays, variable, antennas, axes)
        times = _pick_times(path, arrays, time_variable, channel)
        order = find_order(path, channel, antennas, axes, times)
        samples = _load_samples(path, channel, order)
        return Trace(samples) if times is None else Trace(samples, *place_samples(path, times, block_s))


def _pick_channel(path: Path, arrays: list[Stored], name: str | None, antennas: int, axes: str | None) -> Stored:
    cubes = [array for array in arrays if len(array.shape) >= 3]
    if not cubes:
        raise InputError(
            f"{path}: holds no array of numbers with the axes time, MS antenna and BS antenna (found: "
            f"{listing(map(str, arrays), 5) or 'none'}); save one as a plain variable, not in a pickle, "
            "cell, struct or link, or log a result with run.log_channels = true"
        )
    if name is not None:
        return _named(path, arrays, name, "channel.trace_variable", cubes)
    logged = [array for array in cubes if array.name == "channel" and "bs_antenna" in array.dims]
    fitting = [array for array in cubes if fitting_orders(array, antennas, axes)]
    candidates = logged or fitting or cubes
    if len(candidates) > 1:
        cause = "several arrays could be the channel" if fitting else f"no array fits bs.antennas = {antennas}"
        fix = "set" if fitting else "check that key and channel.trace_axes, and set"
        raise InputError(f"{path}: {cause}; {fix} channel.trace_variable to one of {listing(map(str, candidates))}")
    return candidates[0]


def _pick_times(path: Path, arrays: list[Stored], name: str | None, channel: Stored) -> Stored | None:
    key = "channel.trace_time_variable"
    if name is not None:
        vectors = [array for array in arrays if array.size in array.shape]
        return None if name.strip().lower() == "none" else _named(path, arrays, name, key, vectors)
    found = [array for array in arrays if looks_like_time(array, channel)]
    if len(found) > 1:
        raise InputError(
            f"{path}: several arrays could be the timestamps; "
            f"set {key} to one of {listing(map(str, found))}, or to 'none'"
        )
    return found[0] if found else None


def _named(path: Path, arrays: list[Stored], name: str, key: str, choices: list[Stored]) -> Stored:
    """The array of that name, in another letter case if that is the only match."""
    wanted = name.strip().lstrip("/")
    found = [array for array in arrays if array.name == wanted]
    found = found or [array for array in arrays if array.name.lower() == wanted.lower()]
    if len(found) != 1:
        fix = f"set it to one of {listing(map(str, choices))}" if choices else "remove the key"
        raise InputError(f"{path}: {key} = {name!r} names no array of numbers; {fix}")
    return found[0]


def _load_samples(path: Path, channel: Stored, order: Order) -> NDArray[np.complex128]:
    if channel.size > MAX_ENTRIES * (2 if "re_im" in order else 1):
        raise InputError(f"{path}: {channel} exceeds the limit of {MAX_ENTRIES:,} entries; save a shorter trace")
    values = np.moveaxis(channel.load(), list(order.values()), range(len(order)))
    values = values.reshape(values.shape[: len(order)])
    if values.dtype.kind not in ("iuf" if "re_im" in order else "iufc"):
        raise InputError(
            f"{path}: {channel} holds {values.dtype}, which does not suit the axes {','.join(order)}; "
            "check channel.trace_variable and channel.trace_axes"
        )
    if "re_im" in order:
        samples = np.ascontiguousarray(values, dtype=np.float64).view(np.complex128)[..., 0]
    else:
        samples = np.ascontiguousarray(values, dtype=np.complex128)

    if not (finite := np.isfinite(samples).all(axis=(1, 2))).all():
        raise InputError(
            f"{path}: {channel} has NaN or infinity in sample {finite.argmin()} (from 0); remove such samples"
        )
    if not samples.any():
        raise InputError(f"{path}: {channel} is all zero; check channel.trace_variable")
    if not samples.imag.any():
        warn(f"{path}: {channel} has no imaginary part; save complex gains, not magnitudes or dB")
    return samples
