"""Join results that were made apart into one, along `replication`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from wplink_analysis._errors import ResultError, cause
from wplink_analysis.reading import joined, scenario
from wplink_analysis.reading.grid import Grid, lost_jobs
from wplink_analysis.reading.open import Result, opened
from wplink_analysis.reading.scenario import Settings

_REPEAT_KEYS = ("run.seed", "run.replication", "sweep.replications")
_GEOMETRY_KEYS = (
    "channel.distance_m",
    "channel.downlink_angle_deg",
    "channel.uplink_angle_deg",
    "channel.reference_loss_db",
)
_LOGS = ("event", "packet")


def join(results: Iterable[Result]) -> xr.Dataset:
    """Join runs or sweeps of one scenario along `replication`, in memory.

    They may differ in `run.seed` and `run.replication`, and in their geometry: the mobiles' distances, angles and
    reference losses. If the geometries differ, each replication counts as a drop, so the worst mobile and Jain's
    index are taken within each, and the intervals rest on the drops.

    Args:
        results: Paths or Datasets, with the same swept values and the same number of blocks.

    Returns:
        One result, whose replications are numbered from 0. It has the first one's scenario, and all the logs.

    Raises:
        ResultError: If the results differ in anything else. The message names the key.
    """
    is_single = isinstance(results, str | xr.Dataset) or not isinstance(results, Iterable)
    grids = [] if is_single else [Grid(opened(result)) for result in results]
    if not grids:
        raise ResultError("join needs a list of results")
    differ = [_compare(grids[0], grid) for grid in grids]
    pieces, logs, first_job = [], [], 0
    for grid in grids:
        piece, rows = _renumbered(grid, first_job)
        pieces.append(piece)
        logs.append(rows)
        first_job = int(piece["job"].max()) + 1
    try:
        whole = xr.concat(pieces, "replication", data_vars="all", coords="different", compat="equals", join="exact")
        for dim in _LOGS:
            if all(dim in rows for rows in logs):
                whole = whole.assign(xr.concat([rows[dim] for rows in logs], dim).data_vars)
    except ValueError as error:
        raise ResultError(f"these results do not have the same shape and variables: {cause(error)}") from error
    whole = whole.transpose(*grids[0].sizes, "replication", ...)
    statuses = [str(grid.dataset.attrs.get("status", "complete")) for grid in grids]
    return whole.assign_coords(replication=np.arange(whole.sizes["replication"])).assign_attrs(
        status=next((status for status in statuses if status != "complete"), "complete"),
        geometries=joined.DIFFERENT if any(differ) else joined.SAME,
    )


def _compare(first: Grid, other: Grid) -> bool:
    """Whether the two differ in geometry. Any other difference is refused."""
    ours, theirs = _flat(first), _flat(other)
    keys = [key for key in ours | theirs if ours.get(key) != theirs.get(key) and key not in _REPEAT_KEYS]
    for key in keys:
        if not key.endswith(_GEOMETRY_KEYS) or key.startswith("sweep."):
            raise ResultError(
                f"these results cannot be joined: {key} is {ours.get(key)!r} in one and {theirs.get(key)!r} in another"
            )
    return bool(keys) or other.dataset.attrs.get("geometries") == joined.DIFFERENT


def _flat(grid: Grid) -> Settings:
    """The scenario, with a key for each setting of each mobile."""
    settings: dict[str, Any] = dict(grid.settings)
    if isinstance(entries := settings.get("mobiles"), list):
        settings["mobiles"] = len(entries)
        settings |= scenario.dotted({"mobiles": {str(number): entry for number, entry in enumerate(entries)}})
    return settings


def _renumbered(grid: Grid, first_job: int) -> tuple[xr.Dataset, dict[str, xr.Dataset]]:
    """The blocks with a dimension `replication`, and the logs. Their jobs count from `first_job`."""
    if grid.jobs is None:
        raise lost_jobs()
    dataset, dims = grid.dataset, (*grid.sizes, "replication")
    logs = {}
    for dim in (dim for dim in _LOGS if dim in dataset.dims):
        rows = xr.Dataset({name: variable for name, variable in grid.variables.items() if variable.dims == (dim,)})
        jobs = rows[f"{dim}_job"].values if f"{dim}_job" in rows else np.zeros(rows.sizes[dim], int)
        logs[dim] = rows.assign({f"{dim}_job": (dim, jobs + first_job)})
    blocks = dataset.drop_dims(_LOGS, errors="ignore").drop_vars(["job", "completed_blocks"], errors="ignore")
    if "replication" not in blocks.dims:
        blocks = blocks.drop_vars("replication", errors="ignore").expand_dims(replication=[0])
    blocks = blocks.assign(completed_blocks=(dims, grid.completed))
    return blocks.assign_coords(job=(dims, grid.jobs + first_job)), logs
