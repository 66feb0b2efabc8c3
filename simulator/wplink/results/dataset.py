"""A result as the `xarray.Dataset` that `wplink.run` and `wplink.sweep` return."""

from __future__ import annotations

import shutil
import tempfile
import weakref
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5netcdf
import numpy as np

from wplink.results.layout import Layout
from wplink.results.records import Rows

if TYPE_CHECKING:
    import xarray as xr


class _Opener:
    """Opens a lazy Dataset's file whenever xarray asks. All that is derived from the Dataset shares it."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def __call__(self, mode: str = "r") -> Any:
        try:
            return h5netcdf.File(self.path, mode, decode_vlen_strings=True)
        except OSError:  # no `flock` here; a result never changes in place, so it needs none
            return h5netcdf.File(self.path, mode, decode_vlen_strings=True, locking=False)


_open: weakref.WeakKeyDictionary[Any, _Opener] = weakref.WeakKeyDictionary()  # by xarray's file manager


def open_lazily(path: Path) -> xr.Dataset:
    """Open a result file as a Dataset whose values are read only when they are used."""
    import xarray as xr
    from xarray.backends import CachingFileManager, H5NetCDFStore

    manager = CachingFileManager(opener := _Opener(path), mode="r")
    _open[manager] = opener
    result = xr.open_dataset(H5NetCDFStore(manager, mode="r"))
    result.encoding["source"] = str(path)
    return result


class InMemory:
    """The arrays that a file with this layout would hold."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._arrays = layout, {}
        for name, entry in layout.entries.items():
            if entry.values is None:
                shape = [layout.sizes[dim] for dim in entry.dims]
                self._arrays[name] = np.full(shape, np.nan if entry.gaps else 0, entry.dtype)
            else:
                self._arrays[name] = entry.values.astype(entry.dtype)

    def write(self, name: str, where: tuple[int, ...], values: Rows) -> None:
        """Store rows of a variable, as `merge.Write` describes."""
        self._arrays[name][where[:-1]][where[-1] :][tuple(map(slice, values.shape))] = values

    def dataset(self) -> xr.Dataset:
        """Decoded as xarray decodes the file. A Dataset has no groups, so their columns become variables."""
        import xarray as xr

        stored = {
            name.replace("s/", "_"): (entry.dims, self._arrays[name], entry.attrs)
            for name, entry in self._layout.entries.items()
        }
        return xr.decode_cf(xr.Dataset(stored, attrs=self._layout.attrs)).load()


def let_go(path: Path) -> None:
    """Move the Datasets that read `path` to a temporary copy, so that they keep their values when it is replaced."""
    for manager, opener in list(_open.items()):
        if opener.path == path and path.exists():
            folder = tempfile.mkdtemp(prefix="wplink-")
            weakref.finalize(opener, shutil.rmtree, folder, ignore_errors=True)
            opener.path = Path(shutil.copy(path, folder))
            manager.close()
