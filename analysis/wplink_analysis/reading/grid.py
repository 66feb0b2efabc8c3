"""A result as a grid of points: its dimensions, its labels, and reading from it."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any, cast

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from wplink_analysis._errors import ResultError, unknown
from wplink_analysis.reading import scenario
from wplink_analysis.reading.open import grid_of
from wplink_analysis.reading.scenario import Settings

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_READ_AHEAD_VALUES = 2**16


def dimension(name: str, swept: Collection[str], data: xr.Dataset | None = None) -> str:
    """The one of the `swept` dimensions that has this name or dotted key.

    Given the `data`, a key that moves together with another finds the dimension that they share.
    """
    coord = None if data is None else data.coords.get(name.replace(".", "_"))
    if coord is not None and "key" in coord.attrs and coord.ndim == 1 and coord.dims[0] in swept:
        return str(coord.dims[0])
    if not swept:
        raise ResultError(f"this result is not swept over {name!r}, nor over any other key")
    if name.replace(".", "_") not in swept:
        raise unknown("swept key", name, swept)
    return name.replace(".", "_")


def broadcast(variable: xr.Variable, sizes: dict[str, int]) -> xr.Variable:
    """The variable with exactly these dimensions. If it has them already, it stays lazy."""
    return variable if variable.dims == tuple(sizes) else cast(Any, variable).set_dims(sizes)


class Grid:
    """A result, seen as a grid of points. A run is a grid of one point.

    Attributes:
        sizes: The length of each swept dimension, without `replication`.
        mobiles: The length of the dimension `mobile`, or 0 without it.
        completed: The blocks that each job finished, with shape (*sizes, replications).
        is_joined: Whether the result has more replications than its scenario, as after `xarray.concat`.
    """

    def __init__(self, dataset: xr.Dataset, settings: Settings | None = None) -> None:
        self.dataset = dataset
        self.variables = dict(dataset.variables)
        self.settings: Settings = scenario.DEFAULTS | (
            settings or scenario.parse(str(dataset.attrs.get("scenario", "")))
        )
        self.sizes = grid_of(dataset)
        self.replications = self.sizes.pop("replication", 1)
        self.is_joined = settings is None and self.replications > self.settings.get("sweep.replications", 1)
        self.blocks = dataset.sizes["block"]
        self.mobiles = dataset.sizes.get("mobile", 0)
        if "mobile" in self.sizes:
            raise ResultError("the dimension 'mobile' must follow 'block': use .transpose(..., 'block', 'mobile')")
        self.completed: Ints = self._by_job(self.variables.get("completed_blocks", xr.Variable((), self.blocks)))
        self._ahead: dict[str, tuple[object, NDArray[Any]]] = {}

    def _by_job(self, variable: xr.Variable) -> NDArray[Any]:
        """Whole numbers for each point and replication, with 0 in the gaps."""
        sizes = {**self.sizes, "replication": self.replications}
        return np.asarray(np.nan_to_num(broadcast(variable.compute(), sizes).to_numpy()), np.int64)

    def series(self, name: str) -> xr.Variable:
        """The variable `name`, which must hold one real number for each block, or each block and mobile."""
        if name not in self.variables:
            raise unknown("variable", name, self.dataset.data_vars)
        variable = self.variables[name]
        dims = variable.dims[:-1] if variable.dims[-1:] == ("mobile",) else variable.dims
        extra = set(dims) - {*self.sizes, "replication", "block"}
        if extra or dims[-1:] != ("block",) or variable.dtype.kind not in "biuf":
            raise ResultError(f"{name!r} does not hold one real number for each block along its last axis")
        return variable

    def indices(self) -> Iterator[tuple[int, ...]]:
        """The index of each point, in C order."""
        return np.ndindex(*self.sizes.values())

    @property
    def policy_logs(self) -> list[str]:
        """The variables that hold a policy's own numbers."""
        return [
            str(name) for name, v in self.variables.items() if str(name).startswith("policy_") and "block" in v.dims
        ]

    def has(self, *names: str) -> bool:
        """Whether the result has all these variables."""
        return all(name in self.variables for name in names)

    def by_mobile(self, *names: str | None) -> bool:
        """Whether any of these variables has a value for each mobile."""
        return any("mobile" in self.variables[name].dims for name in names if name in self.variables)

    def read(self, name: str, key: dict[Any, Any]) -> NDArray[Any]:
        """Part of a variable at one point. Each read has a fixed cost, so short points are read in groups."""
        variable, swept = self.variables[name], len(self.sizes)
        index = [key.get(dim, slice(None)) for dim in variable.dims]
        together = _READ_AHEAD_VALUES // max(1, math.prod(variable.shape[swept:]))
        if not swept or together < 2 or variable.dims[:swept] != tuple(self.sizes):
            return variable[tuple(index)].to_numpy()
        *outer, inner = index[:swept]
        first = inner - inner % together
        neighbours = (*outer, slice(first, first + together))
        if name not in self._ahead or self._ahead[name][0] != neighbours:
            self._ahead[name] = neighbours, variable[neighbours].to_numpy()
        return np.asarray(self._ahead[name][1][inner - first, *index[swept:]])

    def key(self, dim: str) -> str:
        """The scenario's dotted key for a swept dimension."""
        return str(self.dataset[dim].attrs.get("key", dim))

    def over_points(self, values: NDArray[Any], by_mobile: bool, by_drop: bool = False, **attrs: Any) -> xr.DataArray:
        """Values in the order of the points, over the swept dimensions and perhaps the replications and mobiles."""
        sizes = self.sizes | ({"replication": self.replications} if by_drop else {})
        sizes |= {"mobile": self.mobiles} if by_mobile else {}
        coords = {
            name: coord.variable
            for name, coord in self.dataset.coords.items()
            if set(coord.dims) <= set(sizes) and name != "job" and (by_drop or name != "replication")
        }
        return xr.DataArray(values.reshape(tuple(sizes.values())), coords, tuple(sizes), attrs=attrs)

    @cached_property
    def labels(self) -> dict[str, list[Any]]:
        """The values along each swept dimension, as Python numbers, flags or text."""
        return {dim: self.dataset[dim].values.tolist() for dim in self.sizes}

    @cached_property
    def mobile_numbers(self) -> list[int]:
        """The mobiles' numbers in the scenario, whatever was selected since."""
        found = self.variables["mobile"].values if self.has("mobile") else np.arange(self.mobiles)
        return list(np.ravel(found).tolist() if found.dtype.kind in "iu" else range(found.size))

    @cached_property
    def mobile_labels(self) -> list[str]:
        """The mobiles' labels as typed, or else their numbers."""
        found = self.variables["mobile_label"].values if self.has("mobile_label") else self.mobile_numbers
        return [str(label) for label in np.ravel(found)]

    def settings_at(self, index: tuple[int, ...]) -> Settings:
        """The scenario of one point. Keys that a selection has made scalar still count."""
        settings, position = self.settings, dict(zip(self.sizes, index, strict=True))
        values = {key: v.values.item(*(position[str(dim)] for dim in v.dims)) for key, v in self._swept_coords.items()}
        for place, (name, rows) in enumerate(scenario.swept(self.settings).items()):
            if "," in name:  # Keys that move together may share a label, which is no setting.
                values.pop(name, None)
            for table in (key for key in scenario.members(name, None) if "." not in key):
                choices = [scenario.members(name, row)[table] for row in rows]
                label = values.pop(table, None)
                matches = [choice for choice in choices if scenario.label_of(choice) == label]
                if not matches and self.jobs is not None:
                    job = self.jobs[index][0] % math.prod(self._planned_shape)
                    matches = [choices[np.unravel_index(job, self._planned_shape)[place]]]
                if matches:
                    settings = scenario.overlaid(settings, scenario.dotted({table: matches[0]}))
                elif table in ("run", "channel"):
                    raise lost_jobs()
        return scenario.overlaid(settings, values)

    @cached_property
    def features(self) -> set[str]:
        """The `scenario.features` of all points together."""
        return {feature for index in self.indices() for feature in scenario.features(self.settings_at(index))}

    @cached_property
    def is_partial(self) -> bool:
        """Whether `run.variables` chose what was stored."""
        swept_tables = [table for table in self.settings.get("sweep.run", []) if isinstance(table, dict)]
        return any("run.variables" in key for key in self.settings) or any("variables" in t for t in swept_tables)

    @cached_property
    def _swept_coords(self) -> dict[str, xr.Variable]:
        coords = self.dataset.coords.values()
        return {c.attrs["key"]: c.variable for c in coords if "key" in c.attrs and set(c.dims) <= set(self.sizes)}

    @cached_property
    def _planned_shape(self) -> list[int]:
        """The shape of the whole sweep, before any selection."""
        lengths = [len(values) for values in scenario.swept(self.settings).values()]
        return [*lengths, self.settings.get("sweep.replications", 1)]

    @cached_property
    def jobs(self) -> Ints | None:
        """The flat index in the whole sweep of each point and replication, unless a selection has lost it."""
        if "job" in self.variables:
            return self._by_job(self.variables["job"])
        if self.dataset.attrs.get("kind") == "sweep" and self.completed.size != math.prod(self._planned_shape):
            return None
        return np.arange(self.completed.size).reshape(self.completed.shape)


def lost_jobs() -> ResultError:
    """The error for a selection that can no longer be tied to the scenario's points."""
    return ResultError("this selection of a sweep has lost its job numbers: select from the estimate instead")
