"""Choose points, mobiles and blocks by the words of the scenario."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from wplink_analysis._errors import ResultError, unknown
from wplink_analysis.reading.grid import Grid, dimension
from wplink_analysis.reading.open import grid_of, with_jobs


def select(result: xr.Dataset, choices: Mapping[str, Any]) -> xr.Dataset:
    """Part of a result or an estimate, as in `{"bs.power_dbm": [0, 10], "mobile": "far", "block": slice(500, None)}`.

    Unlike `.sel`, this keeps every dimension.

    Args:
        result: A result or what a statistic returned, as a Dataset.
        choices: For a swept key or "mobile", a value or a list of values. For "block", a slice. Each may be given as
            text, as on the command line.

    Returns:
        The chosen part, which is as lazy as `result`.
    """
    if "block" in result.dims and Grid(result).jobs is not None:
        result = with_jobs(result)
    dims = [*grid_of(result), *{"mobile", "block"} & set(result.dims)] if "block" in result.dims else result.dims
    for key, wanted in choices.items():
        dim = dimension(key, [str(dim) for dim in dims], result)
        labelled_by = key.replace(".", "_") if key.replace(".", "_") in result.coords else dim
        if dim == "block":
            result = result.isel(block=_blocks(wanted, result.sizes["block"]))
        else:
            result = result.isel({dim: list(dict.fromkeys(_places(result, labelled_by, wanted)))})
    return result


def place_of(result: xr.Dataset, dim: str, wanted: Any) -> int:
    """Where along `dim` that value is. A mobile goes by its label or its number."""
    labels, key = result[dim].values.tolist(), result[dim].attrs.get("key", dim)
    names = result["mobile_label"].values.tolist() if dim == "mobile" and "mobile_label" in result.variables else []
    for candidates in (names if isinstance(wanted, str) else [], labels):
        if places := [place for place, label in enumerate(candidates) if label == wanted] or [
            place for place, label in enumerate(candidates) if _reads_as(label, wanted)
        ]:
            if len(places) > 1:
                raise ResultError(f"{key} has the value {wanted!r} more than once")
            return places[0]
    raise unknown(f"value of {key}", wanted, names or labels)


def _places(result: xr.Dataset, dim: str, wanted: Any) -> list[int]:
    if isinstance(wanted, str) and "," in wanted and wanted not in result[dim].values.tolist():
        wanted = [item.strip() for item in wanted.split(",")]
    return [place_of(result, dim, item) for item in (wanted if np.ndim(wanted) else [wanted])]


def _reads_as(label: Any, wanted: Any) -> bool:
    """A number matches to the six digits that a summary prints."""
    with suppress(TypeError, ValueError):
        return math.isclose(float(label), float(wanted), rel_tol=5e-6)
    return str(label).lower() == str(wanted).lower()


def _blocks(wanted: Any, count: int) -> slice:
    if isinstance(wanted, str) and wanted.count(":") == 1:
        with suppress(ValueError):
            wanted = slice(*(int(end) if end.strip() else None for end in wanted.split(":")))
    if not isinstance(wanted, slice) or wanted.step not in (None, 1) or not range(count)[wanted]:
        raise ResultError(f"block is {wanted!r}, but must be a range within the {count:,} blocks, such as 100:")
    return wanted
