"""HDF5 files, read without a lock and never left open.

A finished file is never written to, so a lock protects nothing, and some file systems have none. A file that is
left open cannot be replaced on Windows.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from wplink_analysis._errors import ResultError, reading
from wplink_analysis.reading.lazy import Slices


@contextmanager
def hdf5(path: Path) -> Iterator[Any]:
    """HDF5 does not lock a file that Python opened."""
    with reading(path), path.open("rb") as raw, h5py.File(raw, "r") as file:
        yield file


class StoredFile:
    """The bulk data of a finished file. h5py reads a slice many times faster than h5netcdf does."""

    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        self._identity: tuple[int, int] | None = None

    def check(self) -> None:
        """Make sure that this is still the file that it was at the first check."""
        status = os.stat(self._path)  # noqa: PTH116
        self._identity = self._identity or (status.st_size, status.st_mtime_ns)
        if self._identity != (status.st_size, status.st_mtime_ns):
            raise ResultError(
                f"{self._path} was replaced after it was opened: open it again, or keep a result with .load()"
            )

    def read(self, name: str, key: Slices) -> NDArray[Any]:
        """A slice of one variable, for which the file is opened and closed again."""
        try:
            with hdf5(self._path) as file:
                self.check()
                return np.asarray(file[name][key])
        except FileNotFoundError:
            raise ResultError(f"{self._path} or its parts were removed while being read") from None
