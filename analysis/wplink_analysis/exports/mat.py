"""A result as a MATLAB file of version 5, which MATLAB, Octave and SciPy all load.

SciPy writes the labels. It needs a whole array in memory, so the long variables are appended here in chunks.
"""

from __future__ import annotations

import math
import re
import struct
import unicodedata
from collections.abc import Hashable, Iterable
from itertools import chain, count
from typing import Any, BinaryIO, cast

import numpy as np
import xarray as xr

from wplink_analysis._errors import ResultError

MOST_BYTES = 2**31 - 1024  # MATLAB's limit for one variable, less its header
_VALUES = 2**20  # at a time
_LONG = ("block", "event", "packet")
_ABOUT = ("attributes", "dimensions", "units", "original_names")
_IDENTIFIER = re.compile(r"[A-Za-z]\w{0,62}", re.ASCII)

# The format's data types, array classes and flags.
_INT8, _UINT8, _INT32, _UINT32, _DOUBLE, _MATRIX = 1, 2, 5, 6, 9, 14
_DOUBLE_CLASS, _UINT8_CLASS, _LOGICAL, _COMPLEX = 6, 9, 0x200, 0x800


def write_mat(dataset: xr.Dataset, file: BinaryIO) -> None:
    """Write every variable, and the structs `attributes`, `dimensions` and `units` that describe them."""
    from scipy.io import savemat

    names = _identifiers([*dataset.variables, *dataset.dims], taken=_ABOUT)
    variables = {names[name]: variable for name, variable in dataset.variables.items()}
    long = {name: v for name, v in variables.items() if set(v.dims) & set(_LONG) and v.dtype.kind in "biufc"}
    for name, variable in long.items():
        size = variable.size * {"b": 1, "c": 16}.get(variable.dtype.kind, 8)
        if size > MOST_BYTES:
            raise ResultError(
                f"{name!r} needs {size / 2**30:.1f} GiB, and a .mat file holds 2 GiB for each variable: "
                "export to .csv, or read the result with MATLAB's h5read"
            )
    small: dict[str, Any] = {
        name: variable.values.astype(object) if variable.dtype.kind in "OUT" else variable.values
        for name, variable in variables.items()
        if name not in long
    }
    about: dict[str, Any] = {
        "attributes": {name: dataset.attrs[key] for key, name in _identifiers(dataset.attrs).items()},
        "dimensions": {name: " ".join(names[dim] for dim in variable.dims) for name, variable in variables.items()},
        "units": {name: str(variable.attrs.get("units", "")) for name, variable in variables.items()},
    }
    if renamed := {name: str(original) for original, name in names.items() if name != original}:
        about["original_names"] = renamed
    savemat(cast(Any, file), small | about, oned_as="column", long_field_names=True)
    for name, variable in long.items():
        _append(file, name, variable)


def _identifiers(names: Iterable[Hashable], taken: Iterable[str] = ()) -> dict[Hashable, str]:
    """Distinct names that MATLAB accepts. Those that it accepts already stay as they are."""
    found: dict[Hashable, str] = {}
    used = set(taken)
    for name in sorted(dict.fromkeys(names), key=lambda name: not _IDENTIFIER.fullmatch(str(name))):
        letters = (c for c in unicodedata.normalize("NFKD", str(name)) if not unicodedata.combining(c))
        stem = re.sub(r"\W", "_", "".join(letters), flags=re.ASCII)
        stem = stem if stem[:1].isalpha() else f"x{stem}"
        endings = chain([""], (f"_{number}" for number in count(2)))
        found[name] = next(new for end in endings if (new := stem[: 63 - len(end)] + end) not in used)
        used.add(found[name])
    return found


def _padded(size: int) -> int:
    return size + -size % 8


def _element(kind: int, data: bytes) -> bytes:
    return struct.pack("=II", kind, len(data)) + data.ljust(_padded(len(data)), b"\0")


def _append(file: BinaryIO, name: str, variable: xr.Variable) -> None:
    """One array with its dimensions in the result's order: flags as logicals, all else as doubles."""
    is_flag, parts = variable.dtype == bool, 2 if variable.dtype.kind == "c" else 1
    dtype = np.dtype(np.uint8 if is_flag else np.float64)
    flags = _UINT8_CLASS | _LOGICAL if is_flag else _DOUBLE_CLASS | _COMPLEX * (parts - 1)
    header = (
        _element(_UINT32, struct.pack("=II", flags, 0))
        + _element(_INT32, np.array([*variable.shape, 1][: max(2, variable.ndim)], np.int32).tobytes())
        + _element(_INT8, name.encode())
    )
    size = variable.size * dtype.itemsize
    file.write(struct.pack("=II", _MATRIX, len(header) + parts * (8 + _padded(size))) + header)
    origins = []
    for _ in range(parts):
        file.write(struct.pack("=II", _UINT8 if is_flag else _DOUBLE, size))
        origins.append(file.tell())
        file.seek(size, 1)
        file.write(bytes(-size % 8))
    end = file.tell()

    # MATLAB's first index runs fastest, so a range of blocks is one stretch of the file for each antenna.
    axis = next(axis for axis, dim in enumerate(variable.dims) if dim in _LONG)
    jobs, rows = math.prod(variable.shape[:axis]), variable.shape[axis]
    step = max(1, _VALUES * rows // max(1, variable.size))
    for start in range(0, rows if variable.size else 0, step):
        values = variable[{variable.dims[axis]: slice(start, start + step)}].values
        stretches = values.reshape(jobs * values.shape[axis], -1, order="F").T
        for origin, part in zip(origins, (np.real, np.imag), strict=False):
            for antenna, stretch in enumerate(stretches):
                file.seek(origin + (antenna * rows + start) * jobs * dtype.itemsize)
                file.write(part(stretch).astype(dtype).tobytes())
    file.seek(end)
