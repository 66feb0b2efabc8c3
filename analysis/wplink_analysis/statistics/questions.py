"""From what a caller asks for, a name or an array and a condition, to a metric of the result."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import cast

import xarray as xr

from wplink_analysis._errors import ResultError, unknown
from wplink_analysis.reading.grid import Grid, broadcast
from wplink_analysis.reading.open import Result, grid_of, opened
from wplink_analysis.statistics import metrics, series
from wplink_analysis.statistics.metrics import METRICS, Across, Metric

Where = str | xr.DataArray | None

# A sweep with gaps stores these as floats, so the type alone does not tell.
_FLAGS = {"feasible", "uplink_outage", "downlink_outage", "energy_outage", "isotropic"}
_NON_NEGATIVE = ("_energy", "_ms_power", "_sinr", "_scheduled_rate", "expected_downlink_rate")
_SUFFIXES = {"db": "dB", "dbm": "dBm", "j": "J", "w": "W", "s": "s", "hz": "Hz"}


# What a metric `uses` changes its meaning only under these features of the scenario. By the end of the name.
_MATTERS_WITH = {
    "_scheduled_rate": {"traffic", "battery", "mobiles", "harq"},
    "_round": {"harq"},
    "_sinr": {"harq"},
    "_delivered_bits": {"traffic"},
    "data_fraction": {"mobiles"},
    "feasible": {"mobiles"},
}


def ask(result: Result, variable: str | xr.DataArray, where: Where = None) -> tuple[Grid, Metric]:
    """The result as a grid, and the metric that is asked for. The caller's own arrays become variables of the grid."""
    dataset = opened(result)
    if isinstance(variable, xr.DataArray):
        named = variable.assign_attrs({"long_name": str(variable.name or "value")} | variable.attrs)
        dataset, variable = _attach(dataset, named, "variable"), "variable"
    if isinstance(where, xr.DataArray):
        dataset, where = _attach(dataset, where, "where"), "where"
    grid = Grid(dataset)
    metric = metric_of(grid, variable)
    if where is not None and not (isinstance(where, str) and _is_flag(grid, where)):
        raise ResultError("'where' must be the name of a flag, such as 'feasible', or a boolean DataArray")
    return grid, metric if where is None else restricted(grid, metric, where)


def split(name: str) -> tuple[Across | None, str]:
    """How a name combines the mobiles, and its metric: `worst_uplink_rate` gives ("worst", "uplink_rate")."""
    across, _, rest = name.partition("_")
    return (cast(Across, across), rest) if across in ("sum", "worst", "jain") and rest else (None, name)


def metric_of(grid: Grid, name: str) -> Metric:
    """What a name means in this result. Raises `ResultError` if the result cannot give it."""
    across, own = (None, name) if grid.has(name) else split(name)
    metric = metrics.known(own)
    if metric is None or (grid.has(own) and _is_the_callers(grid, own, metric)):
        metric = _as_logged(grid, own)
    metric = checked(grid, metric)
    if across is None:
        return metric
    if not metric.by_mobile:
        raise ResultError(f"{name!r} is over the mobiles, but this result has no {own!r} for each mobile")
    return over_mobiles(metric, across)


def can_give(grid: Grid, name: str) -> bool:
    """Whether the result has all that the named metric needs."""
    try:
        metric_of(grid, name)
    except ResultError:
        return False
    return True


def _is_the_callers(grid: Grid, name: str, metric: Metric) -> bool:
    """Whether an array was assigned under a metric's name, or another flag in place of an outage to find its bursts."""
    described = str(grid.variables[name].attrs.get("long_name", name))
    return name not in metric.needs or ("outage" in name and "outage" not in described)


def lacking(grid: Grid, metric: Metric) -> list[str]:
    """The variables that a metric must have, and the result has not.

    Where `run.variables` left out one that the metric only uses, it would silently mean something else.
    """
    absent = [name for name in metric.uses if grid.is_partial and not grid.has(name)]
    missed = [
        n for n in absent for end, features in _MATTERS_WITH.items() if n.endswith(end) and features & grid.features
    ]
    return [name for name in metric.needs if not grid.has(name)] + missed


def checked(grid: Grid, metric: Metric) -> Metric:
    """The metric as this result has it. Raises `ResultError` with the name of any variable that is lacking."""
    if grid.is_partial and (names := lacking(grid, metric)):
        raise ResultError(f"the {metric.label} needs {' and '.join(names)}, which run.variables did not store")
    for name in metric.needs:
        if not grid.has(name) and name.endswith(("_delay", "_age", "_delivered", "_bits", "_dropped", "_arrived")):
            raise ResultError("this result has no packets: its scenario has no [traffic] table")
        grid.series(name)
    return replace(metric, by_mobile=metric.by_mobile and grid.by_mobile(*metric.needs))


def over_mobiles(metric: Metric, across: Across) -> Metric:
    """The metric of all mobiles combined, with its label."""
    if across == "jain":
        return replace(metric, label=f"Jain's index of {metric.label}", units="1", across=across)
    whose = "the worst mobile" if across == "worst" else "all mobiles"
    label = f"sum {metric.label}" if across == "sum" and metric.adds else f"{metric.label} of {whose}"
    return replace(metric, label=label, across=across)


def restricted(grid: Grid, metric: Metric, flag: str) -> Metric:
    """The metric over the blocks in which `flag` is set."""
    condition, by_mobile = series.is_set(flag), metric.by_mobile or grid.by_mobile(flag)
    samples = metric.samples and series.only(metric.samples, condition)
    return replace(metric, measure=metric.measure.only(condition), samples=samples, by_mobile=by_mobile)


def samples_of(metric: Metric) -> series.Series:
    """The metric's value in each block. Raises `ResultError` if it has none."""
    if metric.samples is None or metric.across:
        raise ResultError(f"the {metric.label} has a mean, but no value in each block")
    return metric.samples


def _as_logged(grid: Grid, name: str) -> Metric:
    if not grid.has(name):
        error = unknown(
            "variable", name, [*grid.dataset.data_vars, *(n for n, m in METRICS.items() if not lacking(grid, m))]
        )
        raise ResultError(f"{error} (run.variables stored only some)") if grid.is_partial else error
    attrs = grid.series(name).attrs
    label, units = str(attrs.get("long_name", name)), str(attrs.get("units", "1"))
    if name.startswith("policy_"):  # Such a name may end in its units, as a key does.
        *words, last = name.removeprefix("policy_").removesuffix("_logged").split("_")
        has_units = bool(words) and last in _SUFFIXES
        label, units = " ".join(words if has_units else [*words, last]), _SUFFIXES[last] if has_units else units
    if _is_flag(grid, name):
        return metrics.of_variable(name, label, "flag")
    is_physical = not name.startswith("policy_") and name.endswith(_NON_NEGATIVE)
    return metrics.of_variable(name, label, units, adds=True, least=0 if is_physical else -math.inf)


def _is_flag(grid: Grid, name: str) -> bool:
    return grid.series(name).dtype == bool or name in _FLAGS


def _attach(dataset: xr.Dataset, array: xr.DataArray, name: str) -> xr.Dataset:
    sizes = {**grid_of(dataset), "block": dataset.sizes["block"]}
    if "mobile" in array.dims and "mobile" in dataset.dims:
        sizes["mobile"] = dataset.sizes["mobile"]
    if not set(array.dims) <= set(sizes):
        raise ResultError(f"the array given as {name!r} does not hold one value for each block")
    try:
        xr.align(dataset, array, join="exact", copy=False)
    except ValueError:
        raise ResultError(f"the array given as {name!r} does not have the result's shape and labels") from None
    return dataset.assign({name: broadcast(array.variable.to_base_variable(), sizes)})
