"""netCDF's rules for gaps and packed values, and its classic formats."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wplink.errors import InputError
from wplink.readers.stored import Stored
from wplink.readers.text import excerpt

_GAP_RULES = ("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max")
RULES = ("scale_factor", "add_offset", "_Unsigned", *_GAP_RULES)
"""The attributes that change what a variable's stored numbers mean."""

# What the netCDF library leaves where nothing was written, if no attribute says otherwise. Bytes have none.
_DEFAULT_FILL = {
    "i2": -(2**15) + 1,
    "u2": 2**16 - 1,
    "i4": -(2**31) + 1,
    "u4": 2**32 - 1,
    "i8": -(2**63) + 2,
    "u8": 2**64 - 2,
    "f4": 15 * 2.0**119,
    "f8": 15 * 2.0**119,
}


def classic(path: Path) -> list[Stored]:
    """The numeric variables of a CDF-1 or CDF-2 file, which SciPy reads."""
    from scipy.io import netcdf_file

    with path.open("rb") as file, netcdf_file(file, mmap=False) as root:
        return [
            _stored(name, variable.data, tuple(variable.dimensions), vars(variable))
            for name, variable in root.variables.items()
            if variable.data.dtype.kind in "if"
        ]


def cdf5(path: Path) -> list[Stored]:
    """The numeric variables of a CDF-5 file, the classic format with 64-bit data. Only the netCDF library reads it."""
    try:
        import netCDF4
    except ImportError:
        raise InputError(
            f"{path}: this netCDF file has the format CDF-5, which needs the package netCDF4; install that, or convert "
            "the file with `nccopy -k nc4`"
        ) from None

    # From a file that is cut short, the library would read zeros. From memory, it reports the damage.
    with netCDF4.Dataset("trace", memory=path.read_bytes()) as root:
        root.set_auto_maskandscale(False)
        return [
            _stored(name, np.asarray(variable[...]), variable.dimensions, variable.__dict__)
            for name, variable in root.variables.items()
            if np.dtype(variable.dtype).kind in "iuf"
        ]


def _stored(name: str, values: NDArray[Any], dims: tuple[str, ...], attrs: Mapping[str, Any]) -> Stored:
    load = partial(decoded, values, attrs, is_netcdf=True)
    return Stored(name, values.shape, load, dims=tuple(dims), units=text(attrs, "units"))


def text(attrs: Mapping[str, Any], name: str) -> str:
    """An attribute, whether it is stored as characters, as a string or as a list of one."""
    value = next(iter(np.ravel(attrs.get(name, ""))), "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def decoded(stored: NDArray[Any], attrs: Mapping[str, Any], is_netcdf: bool) -> NDArray[Any]:
    """What a variable's numbers mean under the CF conventions: `stored` × `scale_factor` + `add_offset`.

    Either attribute may be absent. Gaps become NaN. Integers that are neither packed nor have gaps stay integers,
    since a clock needs every digit.
    """
    values = _with_declared_sign(stored, attrs)
    gaps = _never_written(stored, values, attrs, is_netcdf) | _marked_as_gaps(values, attrs)
    if "scale_factor" in attrs or "add_offset" in attrs:
        is_vector = values.size in values.shape
        values = values * _packing(attrs, "scale_factor", 1, is_vector) + _packing(attrs, "add_offset", 0, is_vector)
    return np.where(gaps, np.nan, values) if gaps.any() else values


def _packing(attrs: Mapping[str, Any], name: str, default: float, is_vector: bool) -> np.float64:
    given = np.ravel(attrs.get(name, default))
    if given.size != 1 or given.dtype.kind not in "iuf" or not np.isfinite(given[0]):
        raise ValueError(f"{name} is {excerpt(str(attrs[name]))}, and must be one number")
    # A clock's tick of 0.001 is 0.00100000005 in single precision, which would make every sample just miss its block.
    # So a vector is unpacked with the decimal number that was meant.
    return np.float64(str(given[0]) if is_vector else given[0])


def _with_declared_sign(stored: NDArray[Any], attrs: Mapping[str, Any]) -> NDArray[Any]:
    """The classic format has no unsigned integers. It stores their bits as signed ones, and sets `_Unsigned`."""
    kind = {"true": "u", "false": "i"}.get(text(attrs, "_Unsigned").lower())
    return stored.astype(f"{kind}{stored.itemsize}") if kind and stored.dtype.kind in "iu" else stored


def _never_written(
    stored: NDArray[Any], values: NDArray[Any], attrs: Mapping[str, Any], is_netcdf: bool
) -> NDArray[np.bool_]:
    """Where the default fill value stands, for a variable that has no `_FillValue` of its own."""
    gaps = np.zeros(stored.shape, bool)
    fill = _DEFAULT_FILL.get(stored.dtype.str[1:]) if is_netcdf or stored.dtype.kind == "f" else None
    if fill is None or _numbers(attrs, "_FillValue", values.dtype):
        return gaps
    filled = np.asarray(stored == fill)
    if values.dtype.kind == stored.dtype.kind:
        return filled
    # With the other sign, the fill value is an ordinary number. It then marks a gap only where it fills a whole slice.
    for axis, length in enumerate(stored.shape):
        if length < stored.size:
            gaps |= filled.all(axis=tuple(other for other in range(stored.ndim) if other != axis), keepdims=True)
    return gaps


def _marked_as_gaps(values: NDArray[Any], attrs: Mapping[str, Any]) -> NDArray[np.bool_]:
    """The fill values, the missing values, and all that lie outside the valid range. These apply before unpacking."""
    rules = {name: _numbers(attrs, name, values.dtype) for name in _GAP_RULES}
    gaps = np.zeros(values.shape, bool)
    for mark in rules["_FillValue"] + rules["missing_value"]:
        gaps |= values == mark
    if values.dtype.kind != "c":
        for lowest in rules["valid_min"] or rules["valid_range"][:1]:
            gaps |= values < lowest
        for highest in rules["valid_max"] or rules["valid_range"][1:]:
            gaps |= values > highest
    return gaps


def _numbers(attrs: Mapping[str, Any], name: str, dtype: np.dtype[Any]) -> list[Any]:
    """An attribute's numbers, to be compared with values of that `dtype`. The list is empty if there are none."""
    given = np.ravel(attrs.get(name, ()))
    if given.dtype.kind not in "iufc":
        return []
    # Under `_Unsigned`, an attribute of the variable's own type has its sign changed too.
    shares_type = "_Unsigned" in attrs and given.dtype.kind in "iu" and given.itemsize == dtype.itemsize
    return list(given.astype(dtype) if dtype.kind == "f" or shares_type else given)
