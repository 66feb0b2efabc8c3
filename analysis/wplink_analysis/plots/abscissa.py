"""The x axis of a sweep's figure: which key it shows, and where that key's values lie on it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from wplink_analysis._errors import ResultError, unknown
from wplink_analysis._words import described, keys_along
from wplink_analysis.plots.style import words
from wplink_analysis.reading.grid import Floats, dimension

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOGS = ("x", "y", "xy", "none")
_MOST_NAMED = 12


class Key(NamedTuple):
    """The coordinate `name` of the dimension `dim`. The two differ only where a sweep moves several keys together."""

    name: str
    dim: str


def check_log(log: str | None) -> None:
    """Refuse a choice of logarithmic axes that is none."""
    if log is not None and log not in _LOGS:
        raise unknown("choice of logarithmic axes", log, _LOGS)


def keys_of(data: xr.Dataset, dims: Sequence[str]) -> dict[str, Key]:
    """All that an x axis can show of these dimensions, by name."""
    return {name: Key(name, dim) for dim in dims for name in (dim, *keys_along(data, dim))}


def x_key(data: xr.Dataset, dims: Sequence[str], wanted: str | None) -> Key:
    """The key that is `wanted`, or else the numeric one with the most values."""
    if wanted == "mobile" and wanted not in dims:
        raise ResultError("there is no value for each mobile here, so the x axis cannot show the mobiles")
    if not dims:
        raise ResultError("there is no swept key to plot against")
    keys = keys_of(data, dims)
    if wanted:
        return keys[dimension(wanted, keys)]

    def suitability(key: Key) -> tuple[bool, bool, bool, int]:
        coord = data[key.name]
        is_scale = is_numeric(coord) and len(set(coord.values.tolist())) == coord.size
        return coord.size > 1, is_scale, key.dim == "mobile", coord.size

    return max(keys.values(), key=suitability)


def is_numeric(coord: xr.DataArray) -> bool:
    """Whether the values can lie on a scale. Antennas, and a few mobiles, are better shown one by one."""
    if coord.name in ("mobile", "bs_antenna", "ms_antenna") and coord.size <= _MOST_NAMED:
        return False
    return coord.dtype.kind in "iuf" and bool(np.isfinite(coord.values).all())


def set_up(ax: Axes, data: xr.Dataset, name: str, log: str | None) -> Floats:
    """Give the x axis the label, scale and ticks of the coordinate `name`, and return the places of its values."""
    from matplotlib.ticker import MaxNLocator

    coord, wants_log = data[name], bool(log and "x" in log)
    ax.set_xlabel(words.axis(data, name))
    if not is_numeric(coord):
        if wants_log:
            raise ResultError(f"a logarithmic x axis needs numbers, and {described(coord).words} has labels")
        ax.set_xticks(range(coord.size), [words.value(data, name, index) for index in range(coord.size)])
        ax.set_xlim(-0.5, coord.size - 0.5)
        return np.arange(float(coord.size))
    x: Floats = coord.values
    if wants_log and x.min() <= 0:
        cause = f"{described(coord).words} starts at {x.min():g}"
        raise ResultError(f"a logarithmic x axis needs values above 0, and {cause}")
    if wants_log or (not log and _grows_by_factors(x) and "dB" not in described(coord).units):
        ax.set_xscale("log")
    elif x.dtype.kind in "iu":
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return x


def _grows_by_factors(x: Floats) -> bool:
    """Whether a linear axis would crowd most of the values into its left end."""
    return bool(x.min() > 0 and x.max() >= 20 * x.min() and np.median(x) < 0.3 * x.max())
