"""A curve that the user computes, drawn under the markers of the simulation."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from wplink_analysis._errors import ResultError, unknown
from wplink_analysis.plots.style import BLACK
from wplink_analysis.reading.grid import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Theory = Callable[..., Any]

_STEPS = 100


def evaluate(theory: Theory, curve: xr.Dataset, along: str | None, *, log: bool, pairs: bool) -> tuple[Floats, Floats]:
    """The x and y of a theory for one curve, whose points lie `along` a coordinate. NaN is where it has no value.

    The theory is called for one point at a time, with the swept keys that it names as arguments. It returns y, or with
    `pairs` both x and y. It is also called between the curve's points, unless a key there has no fractional values.
    """
    keys = {name: curve[name].values for name in _arguments(theory, curve)}
    x = np.atleast_1d(curve[along].values) if along else np.zeros(1)
    moving = {name: values for name, values in keys.items() if values.ndim}
    if x.dtype.kind == "f" and np.isfinite(x).all() and all(np.array_equal(v, x) for v in moving.values()):
        # Each gap gets the same number of steps, since a sweep has its points closest where the curve bends.
        between = (np.geomspace if log else np.linspace)(x[:-1], x[1:], math.ceil(_STEPS / len(x)), endpoint=False)
        x = np.union1d(x, between[1:])
        keys |= dict.fromkeys(moving, x)
    points = [{name: values.item(i if values.ndim else 0) for name, values in keys.items()} for i in range(len(x))]
    found = np.array([_checked(theory(**point), pairs) for point in points])
    return (found[:, 0], found[:, 1]) if pairs else (x, found)


def _arguments(theory: Theory, curve: xr.Dataset) -> list[str]:
    if not callable(theory):
        raise ResultError("a theory must be a function of the swept keys, as in `lambda bs_power_dbm: ...`")
    parameters = inspect.signature(theory).parameters.values()
    swept = [str(name) for name in curve.coords]
    for parameter in parameters:
        is_required = parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD
        if is_required and parameter.name not in swept:
            raise unknown("swept key as the theory's argument", parameter.name, swept)
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return swept
    return [parameter.name for parameter in parameters if parameter.name in swept]


def _checked(value: Any, pairs: bool) -> Floats:
    shape = (2,) if pairs else ()
    found = np.full(shape, np.nan) if value is None else np.asarray(value)
    if found.shape != shape or found.dtype.kind not in "biuf":
        wanted = "a pair (x, y), as both axes show a metric" if pairs else "one real number"
        raise ResultError(f"the theory returned {' '.join(repr(value).split())[:60]}, but must return {wanted}")
    return found.astype(float)


def draw(ax: Axes, x: Floats, y: Floats, colour: str, *, joined: bool) -> None:
    """A thin line in the colour of its markers, or dashes if the points are not `joined`.

    Far in its tail a theory runs off a logarithmic axis, instead of stretching that beyond what was simulated.
    """
    from matplotlib.lines import Line2D

    looks: dict[str, Any] = {} if joined and len(x) > 1 else {"linestyle": "none", "marker": "_", "markersize": 12}
    ax.add_artist(Line2D(x, y, color=colour, linewidth=0.8, zorder=1.9, gid="theory", **looks))
    shown = np.isfinite(x) & np.isfinite(y)
    if ax.get_xscale() == "log":
        shown &= x >= ax.dataLim.minposx
    if ax.get_yscale() == "log":
        shown &= y >= ax.dataLim.minposy
    ax.update_datalim(np.column_stack([x, y])[shown])
    ax.autoscale_view()


def add_to_legend(ax: Axes) -> None:
    """One entry stands for all of a panel's theory lines."""
    if any(line.get_gid() == "theory" for line in ax.lines) and "theory" not in ax.get_legend_handles_labels()[1]:
        ax.plot([], [], color=BLACK, linewidth=0.8, label="theory")
