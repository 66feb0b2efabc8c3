"""Text and numbers, as people save and type them."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from wplink.errors import InputError, warn

MAX_TEXT_BYTES = 4_000_000

# UTF-32 comes first, as its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?P<mark>[ ,.'’])[0-9]{3}(?:(?P=mark)[0-9]{3})*(?=$|(?!(?P=mark))[.,])")
_DECIMAL = re.compile(r"(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[+-]?[0-9]+)?|inf(?:inity)?")


class AmbiguousNumberError(ValueError):
    """A number such as "1,000", whose comma may mark decimals or thousands."""


class MaybeThousands(float):
    """A number written like 10.000. As a quantity it is ten; as a count it may mean ten thousand."""


def keep_doubt(literal: str) -> float:
    """A number as a float, marked if it is written like 1.000, which may also mean a thousand."""
    return MaybeThousands(literal) if re.fullmatch(r"[1-9][0-9]{0,2}\.000", literal) else float(literal)


@contextmanager
def open_input(path: Path) -> Iterator[BinaryIO]:
    """Open a file for reading, with the system's refusals as `InputError`."""
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        if isinstance(error, FileNotFoundError):
            raise InputError(f"{path}: no such file; check its name and folder") from None
        if isinstance(error, IsADirectoryError | PermissionError) and path.is_dir():
            raise InputError(f"{path}: this is a folder; name a file in it") from None
        raise InputError(f"{path}: cannot be read ({error.strerror or error})") from None


def read_text(path: Path, *, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """A text file's content with "\\n" for each line end, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    with open_input(path) as file:
        data = file.read(max_bytes + 1)
    if data.startswith(b"\x89HDF"):
        raise InputError(f"{path}: an HDF5 file, not text; a result is read with `wplink summary`")
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 1e6:g} MB; is it the right file?")

    encoding = _marked_encoding(data)
    try:
        text, guessed = data.decode(encoding or "utf-8"), False
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path}: not valid {encoding.upper()} text; save it as UTF-8 text") from None
        text, guessed = data.decode("cp1252", errors="replace"), True

    text = re.sub(r"\r*\n|\r", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))
    if re.search(r"[\x00-\x08\x0e-\x1f]", text):
        raise InputError(f"{path}: not a text file (a workbook or an archive?); save it as UTF-8 text")
    # The Windows code pages agree on punctuation but not on letters, and comments do not matter.
    if guessed and (doubt := re.search(r"^[^#\n]*[\xc0-\xff\ufffd].*", text, re.MULTILINE)):
        line = text.count("\n", 0, doubt.start()) + 1
        warn(
            f"{path}, line {line}: not UTF-8, so read as Windows-1252: {excerpt(doubt[0])}; "
            "if that looks wrong, save the file as UTF-8"
        )
    return text


def _marked_encoding(data: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero bytes that UTF-16 gives Latin characters."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def plain(text: str) -> str:
    """The text with ASCII minus signs and spaces, and without invisible characters."""
    return text.translate(_TYPOGRAPHY)


def excerpt(text: str, width: int = 60) -> str:
    """The text in quotes, on one line and short enough for a message."""
    text = text.strip()
    return repr(text if len(text) <= width else text[:width] + "...")


def listing(choices: Iterable[str], most: int = 20) -> str:
    """The choices for a message."""
    items = list(choices)
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def parse_number(text: str) -> float:
    """The number that a person meant. Infinity is one; NaN is not.

    >>> parse_number(" −0,5 "), parse_number("1e6"), parse_number("10 000")
    (-0.5, 1000000.0, 10000.0)
    """
    return float(number_literal(text))


def number_literal(text: str) -> str:
    """The number as Python writes it. Raises `ValueError` if there is none, or more than one reading."""
    digits = re.sub(r"(?<=[0-9])_(?=[0-9])", "", plain(text).strip().lower())
    sign = "-" if digits.startswith("-") else ""
    digits = re.sub(r"^[+-] *", "", digits)

    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", digits):
        raise AmbiguousNumberError(
            f"{excerpt(text)} is ambiguous, as its comma may mark decimals or thousands; "
            f"write {sign}{digits.replace(',', '.')} or {sign}{digits.replace(',', '')}"
        )
    # A single point is always a decimal point.
    if (grouped := _GROUPED.match(digits)) and not re.fullmatch(r"[0-9]+\.[0-9]+", digits):
        digits = digits.replace(grouped["mark"], "", grouped[0].count(grouped["mark"]))
    if not _DECIMAL.fullmatch(digits):
        raise ValueError(f"{excerpt(text)} is not a number; write one like 20, -0.5 or 1e6")

    literal = sign + digits.replace(",", ".")
    if math.isinf(float(literal)) and "inf" not in literal:
        raise ValueError(f"{excerpt(text)} is too large; numbers end at 1e308")
    return literal
