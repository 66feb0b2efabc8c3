"""A layout as an HDF5 file that both of xarray's netCDF engines open."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import IO, Any

import h5netcdf
import h5py
import numpy as np

from wplink.results.layout import Layout
from wplink.results.merge import Write
from wplink.results.records import Rows
from wplink.results.shield import Shield

_COMPRESSION = {"compression": "gzip", "compression_opts": 1, "shuffle": True}  # which every netCDF library reads


def empty_file(layout: Layout) -> bytes:
    """The file with all but its logged values. It is small, as HDF5 makes room for a variable at its first write."""
    with h5netcdf.File(file := io.BytesIO(), "w") as root:
        root.attrs.update(layout.attrs)
        groups, sized = {"": root}, set[str]()
        for path, entry in layout.entries.items():
            group, _, name = path.rpartition("/")
            if group not in groups:
                groups[group] = root.create_group(group)
            for dim in (dim for dim in entry.dims if dim not in sized):
                groups[group].dimensions[dim] = layout.sizes[dim]
                sized.add(dim)
            dtype, fill = h5py.string_dtype() if entry.dtype is str else entry.dtype, np.nan if entry.gaps else None
            storage = {"fillvalue": fill, "chunks": entry.chunks, **(_COMPRESSION if entry.compressed else {})}
            created = groups[group].create_variable(name, entry.dims, dtype, **storage)
            created.attrs.update(entry.attrs)
            if entry.values is not None:
                created[...] = entry.values.astype(dtype)
    return file.getvalue()


@contextmanager
def filling(file: IO[bytes], layout: Layout) -> Iterator[Write]:
    """Through HDF5's own calls, as h5py's indexing would be most of the merge of many small jobs."""
    file.write(empty_file(layout))
    with Shield(file) as shield, h5py.File(shield, "r+") as root:

        @cache
        def target(name: str) -> tuple[Any, Any, Any]:
            return (dataset := root[name]).id, dataset.id.get_space(), dataset.dtype

        def write(name: str, where: tuple[int, ...], values: Rows) -> None:
            (dataset, space, dtype), count = target(name), (1,) * (len(where) - 1) + values.shape
            space.select_hyperslab(where + (0,) * (values.ndim - 1), count)
            dataset.write(h5py.h5s.create_simple(count), space, np.ascontiguousarray(values, dtype))
            shield.check()

        yield write
