"""Regions: the downlink rate that is left for each uplink rate, or for each harvest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from wplink_analysis.plots.abscissa import is_numeric
from wplink_analysis.plots.sweeps import plot_estimate, show_origin
from wplink_analysis.plots.theory import Theory
from wplink_analysis.reading.grid import Floats, Grid
from wplink_analysis.reading.open import Result, opened
from wplink_analysis.reading.points import Chunk
from wplink_analysis.statistics.estimates import means
from wplink_analysis.statistics.headlines import estimate_of
from wplink_analysis.statistics.questions import ask, metric_of
from wplink_analysis.statistics.series import Measure
from wplink_analysis.statistics.usage import harvest_matters

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A sweep over one of these keys trades the uplink against the downlink, or the harvest against the downlink.
_RATE_REGION = ("policy_uplink_fraction", "policy_uplink_weight")
_ENERGY_REGION = ("policy_alpha", "policy_split")


class Region(NamedTuple):
    """The estimates of the two axes, the name of the y axis's metric, and the key that changes along each curve."""

    x: xr.Dataset
    y: xr.Dataset
    name: str
    along: str


def plot_rate_region(
    result: Result, along: str = "policy.uplink_fraction", *, ax: Axes | None = None, theory: Theory | None = None
) -> Axes:
    """Draw the mean downlink rate against the mean uplink rate, with their 95% confidence intervals.

    The uplink counts only up to its target, so that a coarse design that overshoots gains nothing.

    Args:
        result: A result file or Dataset.
        along: The swept key that changes along each curve. The other keys give the curves.
        ax: The axes to draw on. By default they are those of a new pyplot figure.
        theory: As for `plot_estimate`. It returns the pair (uplink, downlink), in bit/channel use.

    Returns:
        The axes.
    """
    uplink, downlink = _rates(opened(result))
    ax = plot_estimate(downlink, uplink, ax=ax, along=along, theory=theory)
    show_origin(ax, if_near=False)
    return ax


def _rates(dataset: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """The estimates of the uplink and the downlink that a rate region shows."""

    def used(chunk: Chunk) -> Floats:
        return np.minimum(chunk["uplink_rate"], chunk["uplink_scheduled_rate"])

    grid, scheduled = ask(dataset, "uplink_scheduled_rate")
    metric_of(grid, "uplink_rate")  # It refuses a result without that variable.
    uplink, downlink = means(grid, scheduled.measuring(Measure(used))), estimate_of(dataset, "downlink_rate")
    uplink["estimate"].attrs["long_name"] = "mean uplink rate"
    downlink["estimate"].attrs["long_name"] = "mean downlink rate"
    return uplink, downlink


def region_of(grid: Grid) -> Region | None:
    """The rate region or the rate-energy region that a sweep traces, if it has the variables for one."""

    def swept(keys: Sequence[str]) -> str | None:
        coords = [grid.dataset[key] for key in keys if key in grid.dataset.coords]
        return next((str(coord.name) for coord in coords if coord.size > 1 and is_numeric(coord)), None)

    if (along := swept(_RATE_REGION)) and grid.has("uplink_rate", "uplink_scheduled_rate", "downlink_rate"):
        return Region(*_rates(grid.dataset), "downlink_rate", along)
    name = "downlink_rate" if grid.has("downlink_rate") else "downlink_goodput"
    if (along := swept(_ENERGY_REGION)) and grid.has(name) and harvest_matters(grid):
        return Region(estimate_of(grid.dataset, "harvested_energy"), estimate_of(grid.dataset, name), name, along)
    return None
