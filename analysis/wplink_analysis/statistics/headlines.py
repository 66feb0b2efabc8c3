"""Which metrics a figure or a table shows, and their estimates."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import xarray as xr

from wplink_analysis._errors import ResultError
from wplink_analysis._words import COMPARED
from wplink_analysis.reading.grid import Grid
from wplink_analysis.reading.points import points
from wplink_analysis.statistics.estimates import means
from wplink_analysis.statistics.questions import Where, ask, can_give
from wplink_analysis.statistics.series import DIRECTIONS, Direction
from wplink_analysis.statistics.usage import harvest_matters, has_source, used_directions

CHOICE = "transmit"  # the variable that flags the antennas which the BS chose

_ANTENNAS = {"bs_antenna": "BS antenna", "ms_antenna": "MS antenna"}


def estimate_of(dataset: xr.Dataset, variable: str | xr.DataArray, where: Where = None) -> xr.Dataset:
    """The mean of a metric. A real variable with a value for each antenna, such as the BS's choice, keeps that axis."""
    dims = dataset[variable].dims if isinstance(variable, str) and variable in dataset else ()
    if not dims or dims[-1] not in _ANTENNAS:
        return means(*ask(dataset, variable, where))
    dim = str(dims[-1])
    each = [means(*ask(dataset.isel({dim: n}, drop=True), variable, where)) for n in range(dataset.sizes[dim])]
    numbers = xr.DataArray(np.arange(len(each)), dims=dim, name=dim)
    found = xr.concat(each, numbers, data_vars="all", coords="minimal", compat="override", join="exact")
    found[dim].attrs["long_name"] = _ANTENNAS[dim]
    if isinstance(variable, str) and variable == CHOICE:
        found["estimate"].attrs["long_name"] = "share of blocks as a transmitter"
    return found.transpose(..., dim)


def side_by_side(results: Mapping[str, xr.Dataset], variable: str) -> xr.Dataset:
    """The estimates of separate results, along a new dimension of their names. A run is repeated at each point."""
    each = [estimate_of(result, variable) for result in results.values()]
    try:
        spread = xr.broadcast(*xr.align(*each, join="exact"))
    except ValueError:
        raise ResultError("results that share a figure must be runs, or sweeps over the same points") from None
    names = xr.DataArray(list(results), dims=COMPARED, name=COMPARED)
    found = xr.concat(spread, names, data_vars="all", coords="minimal", compat="override", join="exact")
    notes = dict.fromkeys(estimate.attrs["note"] for estimate in each if "note" in estimate.attrs)
    return found.assign_attrs(note=" ".join(notes)) if notes else found


def directions_with_traffic(grid: Grid) -> list[Direction]:
    """Those in which some mobile has a source of packets, at some point."""
    links = [link for point in points(grid, warn=False) if point.lengths.any() for link in point.links]
    logs = {d: [f"{d}_{name}" for name in ("delivered", "delivered_bits", "delay", "age")] for d in DIRECTIONS}
    return [d for d in DIRECTIONS if any(has_source(link, d) and any(map(link.logs, logs[d])) for link in links)]


def chosen_variables(grid: Grid) -> list[str]:
    """Those that the scenario's `run.variables` asked to store, as far as they have a mean."""
    return [name for name in grid.settings.get("run.variables") or () if can_give(grid, name)]


def table_names(grid: Grid) -> list[str]:
    """The columns of a table. A direction that is not used keeps its own, so that programs can rely on them."""
    if queues := directions_with_traffic(grid):
        names = [f"{d}_{what}" for d in queues for what in ("throughput", "delay", "age", "drop_probability")]
        names.insert(4, "bs_energy_per_bit")
        names += [f"{d}_delivery_ratio" for d in queues]
    else:
        names = _without_traffic(grid, list(DIRECTIONS))
    return _available(grid, names)


def figure_names(grid: Grid, most: int, by_mobile: bool) -> list[str]:
    """The metrics for a figure with room for `most` of them, the more important first.

    With traffic the goodput counts capacity that no packet filled, so delivery and delay take its place. Unless the
    figure is `by_mobile`, a cell is shown by all its mobiles together and by the worst.
    """
    is_cell = bool(grid.mobiles) and not by_mobile
    if queues := directions_with_traffic(grid):
        leading = ["{}_delivery_ratio", "{}_delay", "{}_age"]
        if is_cell:
            leading = ["sum_{}_delivery_ratio", "sum_{}_delay", "worst_{}_delivery_ratio"]
        names = [name.format(d) for d in queues for name in leading[: max(2, most // len(queues))]]
        names += [f"{'sum_' if is_cell else ''}{d}_throughput" for d in queues]
        names += [] if grid.mobiles else ["bs_energy_per_bit", f"{queues[0]}_drop_probability"]
        return _available(grid, names)
    names = _available(grid, _without_traffic(grid, used_directions(grid) or ["uplink"]))
    if not is_cell:
        return names
    combined = [f"sum_{names[0]}", f"worst_{names[0]}", f"jain_{names[0]}", *(f"sum_{name}" for name in names[1:])]
    return [name for name in combined if can_give(grid, name)] or names


def _without_traffic(grid: Grid, directions: list[Direction]) -> list[str]:
    names = [f"{d}_goodput" for d in directions] + ["harvested_energy"] * harvest_matters(grid)
    if grid.has("uplink_round"):
        return [*names, f"{directions[0]}_residual_loss", "bs_energy_per_bit"]
    return names + [f"{d}_outage" for d in directions]


def _available(grid: Grid, names: list[str]) -> list[str]:
    """Those that the stored variables can give, and then what else the scenario chose to store."""
    found = list(dict.fromkeys([*(name for name in names if can_give(grid, name)), *chosen_variables(grid)]))
    if not found:
        raise ResultError(f"this result cannot give {names[0]!r} or any other usual metric: name a variable to show")
    return found


def headlines(grid: Grid, most: int, by_mobile: bool) -> dict[str, xr.Dataset]:
    """The estimates of the first `most` of the `figure_names`, leaving out those in which nothing happened."""
    found = {name: estimate_of(grid.dataset, name) for name in figure_names(grid, most, by_mobile)}

    def tells(name: str) -> bool:
        """That no packet was dropped, or none delivered, is news too."""
        values = found[name]["estimate"]
        is_about_packets = name.endswith(("drop_probability", "delivery_ratio"))
        return bool(values.notnull().any() if is_about_packets else values.fillna(0).any())

    telling = list(filter(tells, found)) or list(found)[:1]
    if by_mobile:
        telling = [name for name in telling if "mobile" in found[name].dims] or telling
    if most == 2 and {"downlink_goodput", "uplink_outage"} <= set(telling):  # the paper's trade-off
        telling = ["downlink_goodput", "uplink_outage"]
    return {name: found[name] for name in telling[:most]}
