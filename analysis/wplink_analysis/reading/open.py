"""Open a result, finished or not, as one lazy Dataset."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from wplink_analysis._errors import ResultError, reading
from wplink_analysis.reading import scenario
from wplink_analysis.reading.files import StoredFile, hdf5
from wplink_analysis.reading.lazy import lazy, restore_complex
from wplink_analysis.reading.parts import Parts

FORMAT_VERSION = 1

PathLike = str | os.PathLike[str]
Result = PathLike | xr.Dataset

PHASES = ("training", "harvest", "data", "uplink", "downlink", "idle")  # by their codes in the event log

# Each group, and the dimension of its rows.
_GROUPS = {"events": "event", "packets": "packet"}

# The parts hold these columns without attributes, and the layout may not describe them.
_COLUMNS: dict[str, dict[str, Any]] = {
    "time": {"units": "s"},
    "duration": {"units": "s"},
    "delay": {"units": "s"},
    "actor": {"flag_values": [0, 1], "flag_meanings": "bs ms"},
    "phase": {"flag_values": [0, 1, 2], "flag_meanings": "training harvest data"},
    "direction": {"flag_values": [0, 1], "flag_meanings": "uplink downlink"},
}


def open_result(path: PathLike) -> xr.Dataset:
    """Open a result file, or the parts that its job has finished so far. Data is read only when used.

    The file is open only during a read, so it may be replaced; `.load()` keeps a result beyond that.

    Args:
        path: The result file. While its job runs, the same path gives the blocks finished so far: a run ends at its
            last one, and a sweep has NaN in its gaps.

    Returns:
        A lazy Dataset with dimensions (swept keys..., replication, block, mobile, antennas...), of which a run has no
        swept keys and no `replication`. Complex values are restored, and the event and packet logs become the
        variables `event_*` and `packet_*`. A sweep gains the coordinate `job`, which ties the logs' rows to their
        points through any selection.

    Raises:
        ResultError: If the file is missing, damaged, foreign, or of a newer format.
    """
    given = Path(path)
    file = given.with_suffix("") if given.suffix == ".parts" else given
    folder = Path(f"{file}.parts")
    if not os.path.exists(file):  # noqa: PTH110 (Path.exists raises for a name that is too long)
        try:
            with reading(folder):
                return _unfinished(folder, file)
        except (FileNotFoundError, ResultError) as error:
            if not os.path.exists(file):  # noqa: PTH110 (otherwise the job has just finished)
                if isinstance(error, ResultError) and os.path.isdir(folder):  # noqa: PTH112
                    raise
                raise ResultError(f"{given} does not exist, and no job has started to write it") from None
    if file.is_dir():
        raise ResultError(f"{file} is a folder, not a result file")
    with reading(file):
        return _finished(file)


def opened(result: Result) -> xr.Dataset:
    """`result` as a Dataset with complex values."""
    if not isinstance(result, xr.Dataset):
        return open_result(result)
    if "block" not in result.dims:
        raise ResultError("the Dataset is not a wplink result: it has no dimension 'block'")
    return restore_complex(result).set_coords({"mobile_label"} & set(result.data_vars))


def grid_of(dataset: xr.Dataset) -> dict[str, int]:
    """The sizes of the dimensions before `block`: the swept keys and `replication`."""
    grid: dict[str, int] = {}
    for variable in dataset.variables.values():
        if "block" in variable.dims:
            grid |= {str(dim): variable.sizes[dim] for dim in variable.dims[: variable.dims.index("block")]}
    return grid


def with_jobs(dataset: xr.Dataset) -> xr.Dataset:
    """A whole sweep with the coordinate `job`."""
    if "job" in dataset.variables or not (grid := grid_of(dataset)):
        return dataset
    jobs = np.arange(np.prod(list(grid.values()))).reshape(*grid.values())
    attrs = {"units": "1", "long_name": "flat index of the point and replication"}
    return dataset.assign_coords(job=(tuple(grid), jobs, attrs))


def _structure(path: Path, group: str | None = None) -> xr.Dataset:
    """The file's dimensions, attributes and small variables. The others are placeholders."""
    undecoded: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
    with path.open("rb") as file, xr.open_dataset(file, engine="h5netcdf", group=group, **undecoded) as ds:
        for name, variable in ds.variables.items():
            if group is None and "block" not in variable.dims and name != "completed_blocks":
                variable.load()
        return ds.copy()


def _check_format(path: Path) -> list[str]:
    """Refuse a foreign or newer file, and return the groups of one that we can read."""
    with hdf5(path) as file:
        version = np.ravel(file.attrs.get("format_version", []))
        if version.size != 1 or version.dtype.kind not in "iu" or version[0] < 1:
            raise ResultError(f"{path} is not a wplink result: it has no format_version")
        if version[0] > FORMAT_VERSION:
            raise ResultError(
                f"{path} has format {version[0]}, newer than this release's {FORMAT_VERSION}: upgrade wplink"
            )
        if "block" not in file:
            raise ResultError(f"{path} is not a wplink result: it has no dimension 'block'")
        return [group for group in _GROUPS if group in file]


def _finished(path: Path) -> xr.Dataset:
    stored = StoredFile(path)
    stored.check()
    groups, structure = _check_format(path), _structure(path)

    def from_file(name: str, like: xr.Variable) -> xr.Variable:
        return lazy(dict(like.sizes), like.dtype, like.attrs, partial(stored.read, name))

    variables = {
        str(name): from_file(str(name), like)
        for name, like in structure.variables.items()
        if "block" in like.dims or name == "completed_blocks"
    }
    for group in groups:
        for name, like in _structure(path, group).variables.items():
            variables[f"{_GROUPS[group]}_{name}"] = from_file(f"{group}/{name}", like)
    return _assemble(structure, variables)


def _unfinished(folder: Path, merged: Path) -> xr.Dataset:
    described = _check_format(folder / "layout.h5")
    structure = _structure(folder / "layout.h5")
    grid = grid_of(structure)
    parts = Parts(folder, merged, tuple(grid.values()))

    # A run ends at its last finished block, and so does a sweep whose length is only a ceiling.
    settings = scenario.parse(str(structure.attrs.get("scenario", "")))
    has_ceiling = any(key.endswith("run.precision") for key in settings)
    length = structure.sizes["block"] if grid and not has_ceiling else int(parts.completed.max())

    variables = {}
    for log in sorted(parts.policy_logs - set(structure.variables)):
        attrs = {"units": "1", "long_name": f"{log.removeprefix('policy_')}, as logged by the policy"}
        variables[log] = lazy({**grid, "block": length}, float, attrs, partial(parts.read_blocks, log))
    for name, like in structure.variables.items():
        if "block" in like.dims:
            sizes = {**like.sizes, "block": length}  # A sweep's gaps need floats.
            if grid and like.dims == ("block",):
                variables[str(name)] = lazy(sizes, float, like.attrs, parts.read_common_time)
            else:
                read = partial(parts.read_blocks, str(name))
                variables[str(name)] = lazy(sizes, float if grid else like.dtype, like.attrs, read)
    if "completed_blocks" in structure:
        like = structure.variables["completed_blocks"]
        variables["completed_blocks"] = xr.Variable(tuple(grid), parts.completed, like.attrs)
    for group, dtype in parts.columns.items():
        dim, rows = _GROUPS[group], sum(parts.rows[group].values())
        layout = _structure(folder / "layout.h5", group) if group in described else xr.Dataset()
        for column in [*(dtype.names or ()), *(["job"] if grid else [])]:
            attrs = {"units": "1", "long_name": f"{dim} {column}", **_COLUMNS.get(column, {})}
            attrs |= layout[column].attrs if column in layout else {}
            read = partial(parts.read_rows, group, column)
            variables[f"{dim}_{column}"] = lazy({dim: rows}, int if column == "job" else dtype[column], attrs, read)
    return _assemble(structure, variables)


def _assemble(structure: xr.Dataset, variables: dict[str, xr.Variable]) -> xr.Dataset:
    dataset = xr.Dataset({**structure.variables, **variables}, attrs=structure.attrs)
    dataset = restore_complex(dataset.set_coords(list(structure.coords)))
    return with_jobs(dataset.set_coords({"time", "mobile_label"} & set(dataset.data_vars)))
