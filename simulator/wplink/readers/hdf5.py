"""The datasets of an HDF5 file, netCDF-4 included. Nothing outside the file is followed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from wplink.readers import netcdf
from wplink.readers.stored import Stored

_COMPLEX_FIELDS = [("real", "imag"), ("re", "im"), ("r", "i")]


def is_hdf5(path: Path) -> bool:
    """Whether the file has HDF5's signature, as netCDF-4 and MATLAB v7.3 files do too."""
    return bool(h5py.is_hdf5(path))


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Through a Python file, so that another program's lock is no obstacle."""
    with path.open("rb") as file, h5py.File(file, "r") as root:
        yield root


def datasets(path: Path) -> list[Stored]:
    """Describe every array of numbers in the file, without reading its values."""
    arrays = []

    def visit(name: str, item: Any) -> None:
        if holds_numbers(item) and "not a netCDF variable" not in netcdf.text(item.attrs, "NAME"):
            dims = tuple(axis.label or (axis[0].name.rpartition("/")[2] if axis else "") for axis in item.dims)
            units = netcdf.text(item.attrs, "units")
            arrays.append(Stored(name, item.shape, partial(load, path, item.ref), is_complex(item), dims, units))

    with opened(path) as root:
        root.visititems(visit)  # follows neither soft nor external links
    return arrays


def is_inside(item: Any) -> bool:
    """Whether this is a dataset with values of its own, in this file."""
    return isinstance(item, h5py.Dataset) and item.shape is not None and not (item.external or item.is_virtual)


def holds_numbers(item: Any) -> bool:
    """Whether the item is a real or complex dataset that is stored in this very file."""
    return is_inside(item) and (item.dtype.kind in "iuf" or is_complex(item))


def is_complex(dataset: Any) -> bool:
    """Whether the dataset is complex, natively or as a compound of two parts."""
    return dataset.dtype.kind == "c" or tuple(map(str.lower, dataset.dtype.names or ())) in _COMPLEX_FIELDS


def load(path: Path, reference: Any) -> NDArray[Any]:
    """Read one dataset, with netCDF's packing and gaps resolved."""
    with opened(path) as root:
        dataset = root[reference]
        values, attrs = dataset[...], {name: dataset.attrs[name] for name in netcdf.RULES if name in dataset.attrs}
        is_netcdf = "_NCProperties" in root.attrs or "_Netcdf4Dimid" in dataset.attrs
        # HDF5's own fill value stands where nothing was written. Under `_Unsigned`, netCDF's default may be data.
        if not values.dtype.names and dataset.fillvalue and not (is_netcdf and "_Unsigned" in attrs):
            attrs.setdefault("_FillValue", dataset.fillvalue)
    if values.dtype.names:
        real, imaginary = (netcdf.decoded(values[part], attrs, is_netcdf) for part in values.dtype.names)
        return np.asarray(real + 1j * imaginary)
    return netcdf.decoded(values, attrs, is_netcdf)
