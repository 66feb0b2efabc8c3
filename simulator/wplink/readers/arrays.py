"""The numeric arrays in a NumPy, MATLAB, netCDF or HDF5 file."""

from __future__ import annotations

import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from wplink.errors import InputError
from wplink.readers import hdf5, matlab, netcdf
from wplink.readers.stored import Stored, with_parts_joined
from wplink.readers.text import excerpt, open_input


def list_arrays(path: Path) -> list[Stored]:
    """Each is loaded when first asked for. The format is told from the content, not from the name."""
    reported = partial(_damage_reported, path)
    with open_input(path) as file, reported():
        arrays = with_parts_joined(_arrays(path, head=file.read(128)))
    return [replace(array, load=cache(reported()(array.load))) for array in arrays]


def _arrays(path: Path, head: bytes) -> list[Stored]:
    if head.startswith(b"\x93NUMPY"):
        return list(_npy(path.stem, lambda: path.open("rb")))
    if head.startswith(b"PK"):
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if name.endswith(".npy")]
        return [array for name in names for array in _npy(name[:-4], partial(_member, path, name))]
    if head[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
        return matlab.version_5(path)
    if head[:4] in (b"CDF\x01", b"CDF\x02"):
        return netcdf.classic(path)
    if head[:4] == b"CDF\x05":
        return netcdf.cdf5(path)
    if hdf5.is_hdf5(path):
        return matlab.version_73(path) if head.startswith(b"MATLAB") else hdf5.datasets(path)
    raise InputError(f"{path}: not an .npz, .npy, .mat (v5 to v7.3), netCDF or HDF5 file; save channel.trace as one")


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, Warning):
        raise
    except MemoryError:
        raise InputError(f"{path}: does not fit in memory; save a shorter trace") from None
    except Exception as error:  # the libraries raise nearly every kind on a damaged file
        raise InputError(
            f"{path}: damaged or incomplete ({excerpt(str(error), 100)}); copy or save it again"
        ) from error


@contextmanager
def _member(path: Path, name: str) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open(name) as file:
        yield file


def _npy(name: str, reopen: Callable[[], AbstractContextManager[IO[bytes]]]) -> Iterator[Stored]:
    def load() -> NDArray[Any]:
        with reopen() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    with reopen() as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.kind in "iufcmM":
        yield Stored(name, shape, load, dtype.kind == "c")
