"""Estimates as a table with a row for each point: CSV for pgfplots, or LaTeX."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np
import xarray as xr

from wplink_analysis._errors import ResultError
from wplink_analysis._numbers import engineering, printed
from wplink_analysis._output import replacing, suffix_of
from wplink_analysis._words import Words, described, keys_along, number, typeset
from wplink_analysis.exports import tex
from wplink_analysis.exports.blocks import as_text
from wplink_analysis.reading.grid import Grid
from wplink_analysis.reading.open import PathLike, Result, opened
from wplink_analysis.statistics.estimates import named_estimates
from wplink_analysis.statistics.headlines import estimate_of, table_names

Estimates = dict[str, xr.Dataset]

_NOTE_LETTERS = 60  # on a line, to fit a journal's column
_HEAD_LETTERS = 10  # on a line of a heading, or as many as the column's widest cell has


def export_table(
    estimates: Result | Mapping[str, xr.Dataset], output: PathLike, *, variable: str | Sequence[str] | None = None
) -> None:
    """Write estimates with their confidence intervals as a table, with a row for each point and mobile.

    An estimate that is not reliable, since its run was too short or had not settled, has 0 in the CSV's column
    `NAME_reliable`, and a dagger in LaTeX.

    Args:
        estimates: What a statistic such as `mean` returned, a dictionary of several by the names of their columns, or
            a result.
        output: A .csv file in SI units, which pgfplots can read, or a .tex file with a `tabular` that needs no
            package. It is replaced only once the new one is whole.
        variable: For a result, the variables or metrics whose means to give. By default they are the goodputs and
            outages, or with traffic the metrics of the packets.

    Raises:
        ResultError: If the estimates are not over the same points, or the result lacks a variable that is needed.
    """
    write = {".csv": _csv, ".tex": _latex}[suffix_of(output, (".csv", ".tex"))]
    if not (found := named_estimates(estimates, variable, "export_table")):
        dataset = opened(cast(Result, estimates))
        names = [variable] if isinstance(variable, str) else variable or table_names(Grid(dataset))
        found = {name: estimate_of(dataset, name) for name in names}
    try:
        spread = xr.broadcast(*xr.align(*found.values(), join="exact"))
    except ValueError:
        raise ResultError("the estimates of one table must be over the same points") from None
    text = "".join(f"{line}\n" for line in write(dict(zip(found, spread, strict=True))))
    with replacing(output) as file:
        file.write(text.encode())


class _Row(NamedTuple):
    """A row's index along each dimension, and the `estimate`, `low`, `high` and `reliable` of each column."""

    place: dict[str, int]
    numbers: list[list[float]]


def _rows(estimates: Estimates) -> tuple[list[xr.DataArray], list[_Row]]:
    """The coordinates that lead the rows, and the rows. A mobile that a point lacks has none."""
    first = next(iter(estimates.values()))
    dims = sorted(map(str, first["estimate"].dims), key="mobile".__eq__)
    columns = [
        np.stack([e[name].transpose(*dims).values for name in ("estimate", "low", "high", "reliable")], axis=-1)
        for e in estimates.values()
    ]
    rows = [
        _Row(dict(zip(dims, index, strict=True)), [column[index].tolist() for column in columns])
        for index in np.ndindex(columns[0].shape[:-1])
    ]
    keys = [first[name] for dim in dims for name in keys_along(first, dim)]
    counts = next((key for key in keys if key.name == "mobiles" and key.dtype.kind in "iu"), None)
    if "mobile" in dims and counts is not None:
        numbers = first["mobile"].values
        rows = [row for row in rows if numbers[row.place["mobile"]] < counts.values[row.place[str(counts.dims[0])]]]
    return keys, rows


def _csv(estimates: Estimates) -> Iterator[str]:
    """A key with labels also gets a column of indices, by which pgfplots can filter or place its rows."""
    keys, rows = _rows(estimates)
    leading: dict[str, tuple[str, list[object]]] = {}  # each heading's dimension and values
    for coord in keys:
        axis, values = str(coord.dims[0]), coord.values.tolist()
        leading[str(coord.name)] = axis, [int(value) if isinstance(value, bool) else value for value in values]
        if coord.name == "mobile" and "mobile_label" in coord.coords:
            leading["mobile_label"] = axis, coord["mobile_label"].values.tolist()
        elif coord.dtype.kind not in "biuf":
            leading[f"{coord.name}_index"] = axis, list(range(len(values)))
    ends = ("low", "high", "minus", "plus", "reliable")
    heads = [
        head for name in estimates for head in (name or "estimate", *(f"{name}_{end}" if name else end for end in ends))
    ]
    yield ",".join(_inert(head) for head in [*leading, *heads])
    for index, numbers in rows:
        cells = [values[index[axis]] for axis, values in leading.values()]
        for value, low, high, reliable in numbers:
            cells += [value, low, high, value - low, high - value, int(reliable)]
        yield ",".join(_inert(cell) if isinstance(cell, str) else repr(cell) for cell in cells)


def _inert(text: str) -> str:
    """pgfplots knows no quoting, and hands what it reads to TeX."""
    plain = "".join(c if c.isprintable() else " " for c in text.replace(",", ";"))
    return str(as_text(re.sub(r'[\\{}%#$&^~"]', "?", plain) or "?"))


def _latex(estimates: Estimates) -> Iterator[str]:
    """A tabular that needs no package."""
    words, (keys, rows) = Words(tex.escape), _rows(estimates)
    first = next(iter(estimates.values()))
    heads, labels, scales = [], [], []
    for coord in keys:
        numeric = coord.dtype.kind in "iuf" and coord.name != "mobile"
        scale, units = _scale(coord.values, described(coord).units) if numeric else (1.0, "")
        heads.append(words.key(coord, units))
        if numeric:
            labels.append([number(value / scale) for value in coord.values])
        else:
            labels.append([words.value(first, str(coord.name), index) for index in range(coord.size)])
    for name, estimate in estimates.items():
        attrs = estimate["estimate"].attrs
        scale, units = _scale(estimate["estimate"].values, attrs.get("units", ""))
        alike = [e for e in estimates.values() if e["estimate"].attrs.get("long_name") == attrs.get("long_name")]
        heads.append(words.quantity(attrs.get("long_name", name) if len(alike) == 1 else name, units))
        scales.append(scale)
    levels = "/".join(dict.fromkeys(f"{100 * e.attrs.get('confidence', 0.95):g}" for e in estimates.values()))
    yield f"% Estimates with their {levels}% confidence intervals."
    yield rf"\begin{{tabular}}{{{'l' * len(keys)}{'c' * len(estimates)}}}"
    body = []
    for index, numbers in rows:
        cells = [own[index[str(coord.dims[0])]] for own, coord in zip(labels, keys, strict=True)]
        body.append([*cells, *map(_cell, numbers, scales)])
    widths = [max([_HEAD_LETTERS, *(tex.letters(row[place]) for row in body)]) for place in range(len(heads))]
    yield from (r"\hline", " & ".join(map(_stacked, heads, widths)) + r" \\", r"\hline")
    yield from (" & ".join(row) + r" \\" for row in body)
    yield r"\hline"
    notes = dict.fromkeys(estimate.attrs.get("note", "") for estimate in estimates.values())
    lines = [tex.escape(line) for note in notes for line in textwrap.wrap(note, _NOTE_LETTERS)]
    if any(not reliable and not math.isnan(value) for _, numbers in rows for value, _, _, reliable in numbers):
        lines.insert(0, r"$^\dagger$Not reliable: too short to judge, or not settled.")
    for line in lines:  # A note takes no width, so that it does not stretch the last column.
        yield rf"\multicolumn{{{len(heads)}}}{{l}}{{\rlap{{\footnotesize {line}}}}} \\"
    yield r"\end{tabular}"


def _scale(values: np.ndarray, units: str) -> tuple[float, str]:
    sizes = abs(values[np.isfinite(values) & (values != 0)])
    return engineering(float(np.median(sizes)) if sizes.size else 0.0, units)


def _stacked(head: str, width: int) -> str:
    """The name is wrapped, and the units, or the word that stands for them, go under it, to keep the column narrow."""
    match = re.fullmatch(r"(.+) (\([^()]+\)|probability)", head)
    lines = [*tex.wrapped(match[1], width), match[2]] if match else tex.wrapped(head, width)
    return r"\shortstack{" + r"\\".join(lines) + "}" if len(lines) > 1 else head


def _cell(numbers: list[float], scale: float) -> str:
    value, low, high = (end / scale for end in numbers[:3])
    if math.isnan(value):
        return "--"
    if math.isinf(value):
        return typeset(f"{value}") + ("" if numbers[3] else r"$^\dagger$")
    texts = [typeset(text) for text in printed(value, low, high)]
    interval = f" [{texts[1]}, {texts[2]}]" if high - low > 1e-9 * abs(value) else ""
    return texts[0] + interval + ("" if numbers[3] else r"$^\dagger$")
