"""Columns of numbers from delimited text, as spreadsheets, instruments and plot digitisers write it."""

from __future__ import annotations

import csv
import math
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from wplink.errors import InputError, warn
from wplink.readers.text import AmbiguousNumberError, excerpt, parse_number, plain, read_text

MAX_LINES = 100_000

_DELIMITERS = "\t;,| "
_SAMPLE_LINES = 200
_WRAPPED_LINES = 20
_COMMENT = re.compile(r"""\s*["']?(?!#(?:N/?[AV]\b|[A-Z/0]+[!?]|#+[,;\t]))(?:#|%|//)+""")  # #N/A is a cell
_UNIT = re.compile(r"(?:%|percent|dBm|[mµμunp]?W|[kMG]?Hz)$", re.IGNORECASE)
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


class _Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True, eq=False)
class Column:
    """A column's place (from 1), its header ("" if none), and its cells by line number."""

    path: Path
    position: int
    name: str
    cells: dict[int, str]
    decimal_marks: frozenset[str]  # those that the file shows beyond doubt

    def __str__(self) -> str:
        return f"column {self.position}" + (f" ({excerpt(self.name)})" if self.name else "")

    @cached_property
    def has_numbers(self) -> bool:
        """Whether any of its cells is a number."""
        return any(map(_is_number, self.cells.values()))

    @cached_property
    def suffix(self) -> str:
        """The unit written after the column's first number, as in "45 %"."""
        return next((_split_unit(cell)[1] for cell in self.cells.values() if cell), "")

    def number(self, line: int) -> float:
        """The finite number on that line."""
        text, suffix = _split_unit(self.cells[line])
        try:
            number = parse_number(self._settle_mark(text))
            if math.isinf(number):
                raise ValueError(f"{excerpt(text)} is not finite; remove the row")
            if suffix.lower() != self.suffix.lower():
                raise ValueError(f"{excerpt(self.cells[line])} differs in unit from the first row; use one unit")
        except ValueError as error:
            cause = error if self.cells[line] else "the cell is empty; fill it in or remove the row"
            raise InputError(f"{self.path}, line {line}, {self}: {cause}") from None
        return number

    def _settle_mark(self, text: str) -> str:
        """Read "1,234" and "1.234" the way that the rest of the file writes its decimals."""
        doubtful = _THOUSANDS_OR_DECIMALS.fullmatch(text)
        if not doubtful or "," not in self.decimal_marks:
            return text
        if doubtful[1] == "." or "." in self.decimal_marks:
            raise AmbiguousNumberError(
                f"{excerpt(text)} is ambiguous, as the file has both points and commas in its numbers; "
                "use one decimal mark and no thousands separator"
            )
        return text.replace(",", ".")


def read_columns(path: Path) -> list[Column]:
    """The columns that hold anything. Titles, comments and empty rows are left out."""
    lines = dict(enumerate(plain(read_text(path)).split("\n"), 1))
    if len(lines) > MAX_LINES:
        raise InputError(f"{path}: more than the limit of {MAX_LINES} lines; is it the right file?")
    comments = {line: text[mark.end() :] for line, text in lines.items() if (mark := _COMMENT.match(text))}
    content = {line: text for line, text in lines.items() if text.strip() and line not in comments}
    _join_wrapped_cells(content)
    try:
        sample = list(content.values())[:_SAMPLE_LINES]
        delimiter = max(_DELIMITERS, key=lambda delimiter: _fit(sample, delimiter))
        above, body = _find_body(path, _rows(content, delimiter))
        commented = _rows({line: text for line, text in comments.items() if line < body[0].line}, delimiter)
    except csv.Error as error:
        raise InputError(f"{path}: not a table ({error}); save it as CSV") from None

    width = _width(path, body)
    names = _names(path, above, width, delimiter)
    if not names and commented and len(commented[-1].cells) == width:  # as numpy.savetxt writes a header
        names = commented[-1].cells
    marks = _decimal_marks(body)
    # Beyond the last number, only named columns count: rows may end in notes.
    columns = [
        Column(path, index + 1, name, {row.line: "".join(row.cells[index : index + 1]) for row in body}, marks)
        for index, name in enumerate(names + [""] * (width - len(names)))
    ]
    return [column for column in columns if any(column.cells.values())]


def _join_wrapped_cells(lines: dict[int, str]) -> None:
    """Put a row whose quoted cells hold line breaks on its first line."""
    for first in [line for line, text in lines.items() if re.search(r'(^|[,;\t])"[^"]*$', text)]:
        if lines.get(first, "").count('"') % 2:
            following = [line for line in range(first + 1, first + _WRAPPED_LINES) if line in lines]
            if last := next((line for line in following if lines[line].count('"') % 2), None):
                lines[first] += "".join(" " + lines.pop(line) for line in following if line <= last)


def _split(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # "Pin (dBm)" and "45 %" are one cell each
        cells = re.findall(r'"[^"]*"|\S+(?: +(?:[(\[]\S*|%|dBm\b))?', text.partition(" #")[0])
    else:
        text = re.sub(r"(?<=\d) +#.*", "", text)
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().strip("\"'“”„‘’").strip() for cell in cells]


def _rows(lines: dict[int, str], delimiter: str) -> list[_Row]:
    rows = (_Row(line, _split(text, delimiter)) for line, text in lines.items())
    return [row for row in rows if any(row.cells)]


def _split_unit(cell: str) -> tuple[str, str]:
    unit = _UNIT.search(cell)
    return (cell[: unit.start()].strip(), unit[0]) if unit else (cell, "")


def _is_number(cell: str) -> bool:
    try:
        parse_number(_split_unit(cell)[0])
    except ValueError as error:
        return isinstance(error, AmbiguousNumberError)
    return True


def _numbers(cells: list[str]) -> int:
    return sum(map(_is_number, cells))


def _fit(lines: list[str], delimiter: str) -> tuple[int, int]:
    """How well a delimiter fits: by the rows of numbers that it gives, then by how little else they hold."""
    rows = [cells for text in lines if _numbers(cells := _split(text, delimiter)) >= 2]
    return len(rows), sum(_numbers(cells) - sum(map(bool, cells)) for cells in rows)


def _find_body(path: Path, rows: list[_Row]) -> tuple[list[_Row], list[_Row]]:
    """The rows above the numbers, and the rows of numbers. A mistyped row is among the latter."""
    counts = [_numbers(row.cells) for row in rows]
    start = next((index for index, count in enumerate(counts) if count >= 2), None)
    if start is None:
        raise InputError(f"{path}: no row holds two numbers; give one row for each input power, as in -10,45")
    while start and counts[start - 1]:
        start -= 1
    stop = max(index for index, count in enumerate(counts) if count) + 1
    if stop < len(rows):
        warn(
            f"{path}, line {rows[stop].line}: skipped the text below the table, from "
            f"{excerpt(' '.join(rows[stop].cells))}; start such lines with #"
        )
    return rows[:start], rows[start:stop]


def _width(path: Path, body: list[_Row]) -> int:
    """How many cells reach to the last number. A row with fewer may have its numbers in the wrong columns."""
    ends = {row.line: place for row in body for place, cell in enumerate(row.cells, 1) if _is_number(cell)}
    widest, width = max(ends.items(), key=lambda end: end[1])
    for row in body:
        if len(row.cells) < width:
            raise InputError(
                f"{path}, line {row.line}: {excerpt(' '.join(row.cells))} has {len(row.cells)} of the "
                f"{width} cells of line {widest}; fill in the row, or start it with # if it is a note"
            )
    return width


def _names(path: Path, above: list[_Row], width: int, delimiter: str) -> list[str]:
    """The header's cells, joined with a row of units below it. Empty if there is no header."""
    rows = [row for row in above if sum(map(bool, row.cells)) >= 2]
    if not rows or (delimiter == " " and len(rows[-1].cells) != width):
        return []
    line, names = rows[-1]
    if len(names) < width:
        raise InputError(
            f"{path}, line {line}: the header has {len(names)} cells, but the rows have {width}; "
            "name every column, and use semicolons between numbers that have decimal commas"
        )
    is_units = all(not _split_unit(name.strip("()[]-"))[0] for name in names[:width]) or any(
        name.startswith(("(", "[")) for name in names
    )
    if is_units and len(rows) > 1 and len(rows[-2].cells) == len(names):
        return [f"{name} {unit}".strip() for name, unit in zip(rows[-2].cells, names, strict=True)]
    return names


def _decimal_marks(body: list[_Row]) -> frozenset[str]:
    numbers = (_split_unit(cell)[0] for row in body for cell in row.cells)
    return frozenset(
        found[1]
        for number in numbers
        if (found := re.fullmatch(r"[-+]?\d*([.,])\d+(?:[eE][-+]?\d+)?", number))
        and not _THOUSANDS_OR_DECIMALS.fullmatch(number)
    )
