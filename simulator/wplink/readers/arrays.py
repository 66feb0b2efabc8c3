"""The numeric arrays in NumPy, MATLAB and HDF5 files, listed without loading them."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from wplink.errors import InputError
from wplink.readers.text import excerpt, open_input

_MATLAB_NUMBERS = {"double", "single", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}
_COMPLEX_FIELDS = [("real", "imag"), ("re", "im"), ("r", "i")]


@dataclass(frozen=True)
class Stored:
    """An array in an open file. Its axes are in the order that the tool which saved it shows."""

    name: str
    shape: tuple[int, ...]
    load: Callable[[], NDArray[Any]]
    dims: tuple[str, ...] = ()
    units: str = ""

    def __str__(self) -> str:
        return f"{excerpt(self.name)} ({' × '.join(map(str, self.shape)) or 'one number'})"

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@contextmanager
def open_arrays(path: Path) -> Iterator[list[Stored]]:
    """The file's arrays of numbers. The format is told from the content, not from the name."""
    with open_input(path) as file, _damage_reported(path):
        head = file.read(128)
        file.seek(0)
        if head.startswith(b"\x93NUMPY"):
            yield list(_npy(path.stem, lambda: path.open("rb")))
        elif head.startswith(b"PK"):
            with zipfile.ZipFile(file) as archive:
                names = [name for name in archive.namelist() if name.endswith(".npy")]
                yield [array for name in names for array in _npy(name[:-4], partial(archive.open, name))]
        elif head[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
            yield list(_matlab(path))
        else:
            import h5py

            if not h5py.is_hdf5(path):
                raise InputError(
                    f"{path}: not an .npz, .npy, .mat (v5 to v7.3) or HDF5 file; save channel.trace as one"
                )
            with h5py.File(file, "r") as root:
                yield _hdf5(root, matlab=head.startswith(b"MATLAB"))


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


def _npy(name: str, reopen: Callable[[], IO[bytes]]) -> Iterator[Stored]:
    def load() -> NDArray[Any]:
        with reopen() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    with reopen() as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.kind in "iufcmM":
        yield Stored(name, shape, load)


def _matlab(path: Path) -> Iterator[Stored]:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> NDArray[Any]:
        return np.asarray(loadmat(path, appendmat=False, variable_names=[name])[name])

    for name, shape, kind in whosmat(path, appendmat=False):
        if kind in _MATLAB_NUMBERS and not name.startswith("__"):
            yield Stored(name, shape, partial(load, name))


def _hdf5(root: Any, *, matlab: bool) -> list[Stored]:
    import h5py

    arrays = []

    def visit(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or name.startswith("#") or not _holds_numbers(item):
            return
        if matlab:  # which stores its axes in reverse
            arrays.append(Stored(name, item.shape[::-1], lambda: _load_dataset(item).T))
        else:
            dims = tuple(axis.label or (axis[0].name.rpartition("/")[2] if axis else "") for axis in item.dims)
            arrays.append(Stored(name, item.shape, partial(_load_dataset, item), dims, _text(item, "units")))

    root.visititems(visit)  # follows neither soft nor external links
    return arrays


def _holds_numbers(dataset: Any) -> bool:
    """Whether a dataset has numbers of its own, inside this file."""
    return (
        (dataset.dtype.kind in "iufc" or dataset.dtype.names in _COMPLEX_FIELDS)
        and dataset.shape is not None
        and not (dataset.external or dataset.is_virtual)
        and _text(dataset, "MATLAB_class") in {"", *_MATLAB_NUMBERS}
        and "MATLAB_empty" not in dataset.attrs
        and "not a netCDF variable" not in _text(dataset, "NAME")
    )


def _load_dataset(dataset: Any) -> NDArray[Any]:
    """The values, with netCDF's packing undone and its gaps as NaN."""
    values, attrs = dataset[...], dataset.attrs
    if values.dtype.names:
        real, imaginary = values.dtype.names
        return np.asarray(values[real] + 1j * values[imaginary])
    if "_FillValue" in attrs and (gaps := values == attrs["_FillValue"]).any():
        values = np.where(gaps, np.nan, values)
    if "scale_factor" in attrs or "add_offset" in attrs:
        values = values * attrs.get("scale_factor", 1.0) + attrs.get("add_offset", 0.0)
    return np.asarray(values)


def _text(dataset: Any, attribute: str) -> str:
    value = dataset.attrs.get(attribute, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
