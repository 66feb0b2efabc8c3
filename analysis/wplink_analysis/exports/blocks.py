"""A result as one table, with a row for each finished block and mobile."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterator
from itertools import product, repeat
from typing import Any, BinaryIO

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from wplink_analysis._words import keys_along
from wplink_analysis.reading.grid import Grid
from wplink_analysis.reading.points import Chunk, points

_CELLS = 2**18  # at a time
_DROP = ("distance_m", "bearing_deg", "path_gain_db")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)


def write_csv(dataset: xr.Dataset, file: BinaryIO) -> None:
    """Write a row for each finished block and mobile.

    What holds for more than one row, such as the BS's `alpha` or a drop's `distance_m`, is repeated in each. The
    column `warmup` flags the blocks that statistics leave out, if there are any.
    """
    grid = Grid(dataset)
    names = sorted((str(n) for n, v in grid.variables.items() if "block" in v.dims and n != "block"), key="time".__ne__)
    headings = [heading for name in names for heading in _headings(name, grid.variables[name])]
    constants = _constants(grid)
    has_warmup = any(point.start for point in points(grid, warn=False))
    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    writer = csv.writer(text)
    writer.writerow(map(as_text, [*constants, "block", *["warmup"] * has_warmup, *headings]))
    step = max(1, _CELLS // max(1, len(headings)))
    for point in points(grid, warn=False):
        for (replication, length), link in product(enumerate(point.finished), point.links):
            place = point.position | {"replication": replication, "mobile": link.mobile or 0}
            leading = [_cell(variable, place) for variable in constants.values()]
            for start in range(0, length, step):
                chunk = Chunk(link, slice(replication, replication + 1), slice(start, min(start + step, length)))
                blocks = range(start, chunk.blocks.stop)
                columns = [[int(block < point.start) for block in blocks]] if has_warmup else []
                columns += [column for name in names for column in _columns(chunk.read(name)[0])]
                writer.writerows(zip(*map(repeat, leading), blocks, *columns, strict=False))
    text.detach()


def _constants(grid: Grid) -> dict[str, xr.Variable]:
    """The columns that stay the same from block to block: the swept keys, the replication, the mobile and its drop."""
    dataset = grid.dataset
    names = [name for dim in grid.sizes for name in dict.fromkeys([dim, *keys_along(dataset, dim)])]
    found = {name: dataset[name].variable for name in [*names, *["replication"] * ("replication" in dataset.dims)]}
    if grid.mobiles:
        found["mobile"] = xr.Variable("mobile", grid.mobile_numbers)
        found["mobile_label"] = xr.Variable("mobile", grid.mobile_labels)
    return found | {name: dataset[name].variable.compute() for name in _DROP if name in dataset}


def _cell(variable: xr.Variable, place: dict[str, int]) -> Any:
    value = variable.values.item(*(place[str(dim)] for dim in variable.dims))
    return "" if isinstance(value, float) and math.isnan(value) else as_text(value)


def _headings(name: str, variable: xr.Variable) -> Iterator[str]:
    """`alpha`, or for an array `channel_0_3_re` and so on."""
    inner = variable.dims[variable.dims.index("block") + 1 :]
    for index in np.ndindex(*(variable.sizes[dim] for dim in inner if dim != "mobile")):
        stem = "_".join([name, *map(str, index)])
        yield from [f"{stem}_re", f"{stem}_im"] if variable.dtype.kind == "c" else [stem]


def _columns(values: NDArray[Any]) -> Iterator[list[Any]]:
    """Flags become 0 and 1, and a gap an empty cell."""
    if values.dtype.kind == "c":
        values = np.stack([values.real, values.imag], axis=-1)
    for column in values.reshape(len(values), -1).T:
        cells = (column.astype(int) if column.dtype == bool else column).tolist()
        if column.dtype.kind not in "biuf":
            yield [as_text(cell) for cell in cells]
        else:
            yield ["" if math.isnan(cell) else cell for cell in cells] if np.isnan(column).any() else cells


def as_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(value, str) or _NUMBER.fullmatch(value):
        return value
    is_formula = value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value
