"""TOML as people type it: mend the usual slips, then leave the parsing to `tomllib`."""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from wplink.errors import InputError, warn
from wplink.readers.text import (
    AmbiguousNumberError,
    MaybeThousands,
    excerpt,
    keep_doubt,
    number_literal,
    plain,
    read_text,
)

MAX_SCENARIO_BYTES = 1_000_000
MAX_DEPTH = 32  # of brackets within brackets, and of the parts of a dotted key

_TOKEN = re.compile(
    r"""
      (?P<verbatim> \#.* | "{3}(?:[^\\]|\\[\s\S])*?"{3,5} | '{3}[\s\S]*?'{3,5} )
    | (?P<unclosed> (?: "{3} | '{3} ) [\s\S]* )
    | (?P<literal> '[^'\n]*' )
    | "(?P<string> [^"\\\n]*+ (?:\\. [^"\\\n]*+){0,250}+ )"
    | ["“”„«»] (?P<curly_string> [^"“”«»\n]* ) ["“”«»]
    | ['‘’‚] (?P<curly_literal> [^'‘’\n]* ) ['‘’]
    | (?P<bare> [^\#"“”„«»'‘’‚\[\]{}=\n]+ )
    | (?P<stray_quote> ["“”„«»'‘’‚] [\s\S]* )  # no TOML can follow, so the rest is not searched again
    | [\s\S]
    """,
    re.VERBOSE,
)
_ESCAPED = re.compile(r'(?:[^\\]|\\["\\bfnrt]|\\u[0-9A-Fa-f]{4}|\\U00[0-9A-Fa-f]{6})*')
_PATH = re.compile(r"^[A-Z]:\\|\.(csv|tsv|txt|dat|np[yz]|mat|h5|hdf5?|nc|toml|py)\s*$", re.IGNORECASE)
_BARE_NAME = re.compile(r"(?<![\w:.+-])(?!(?i:true|false)\b)[A-Za-z][\w:.-]*")
_SETTING = re.compile(
    r"""
      .*= | \[ | [^\[]*\]$                          # an assignment, or half of a table's header
    | \S+$ | \w+[._]\w | [a-z]\S*\s+\S+$            # run | power_dbm is 10 | fading jakes
    | \w+\s*:\s*\S+$ | \w+[\s:]+["'“‘\[{]           # Fading: jakes | Name "zf"
    | \w+[\s:]+(?i:true|false|[-+.]?\d\S*(\s+\S+)?)$  # Blocks 100 | Distance 10 m
    """,
    re.VERBOSE,
)


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a scenario file."""
    lines = read_text(path, max_bytes=MAX_SCENARIO_BYTES).split("\n")
    titles = _title_lines(lines)
    text = "\n".join("" if index in titles else line for index, line in enumerate(lines))
    try:
        tables = _parse(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}, {_explain(error, lines)}") from None
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: a value is too long or too deeply nested; is it the right file?") from None
    for index in sorted(titles):
        warn(f"{path}, line {index + 1}: skipped {excerpt(lines[index])} as a title; start it with #")
    return tables


def parse_value(text: str) -> Any:
    """The right side of `--set KEY=VALUE`: a TOML value, or else the text itself.

    >>> parse_value("[−10, .5]"), parse_value("True"), parse_value(" hd-ac ")
    ([-10, 0.5], True, 'hd-ac')
    """
    text = text.strip()
    is_bare_list = re.fullmatch(r"\[[][\w\s:.,+-]*\]", text)
    with_quotes = _BARE_NAME.sub(r'"\g<0>"', text) if is_bare_list else text  # a shell may have eaten them
    for attempt in (text, with_quotes):
        with suppress(ValueError, RecursionError):
            (value,) = _parse(f"value = {attempt}").values()
            return value
    return text


def _parse(text: str) -> dict[str, Any]:
    return tomllib.loads("".join(_mend(text)), parse_float=keep_doubt)


def _title_lines(lines: list[str]) -> set[int]:
    """The indices of the lines of prose above the first setting. A file of prose alone has no title."""
    titles: set[int] = set()
    for index, line in enumerate(lines):
        if words := plain(line).partition("#")[0].strip():
            if _SETTING.match(words) or re.match(r"""\s*["'].*=""", line):  # a quoted key may hold a #
                return titles
            titles.add(index)
    return set()


def _mend(text: str) -> Iterator[str]:
    """The text as valid TOML, piece by piece, with every line where it was."""
    in_value = False  # between a line's "=" and the end of its value
    brackets: list[int] = []  # where the open lists and inline tables of that value start
    dots = 0  # in the key or value at hand
    for token in _TOKEN.finditer(text):
        piece = token[0]
        try:
            dots = _count_dots(token, dots)
            if len(brackets) > MAX_DEPTH:
                raise InputError(f"brackets are nested more than {MAX_DEPTH} deep; is it the right file?")
            match token.lastgroup, piece:
                case (("string" | "curly_string") as kind, _):
                    piece = _mend_string(token[kind])
                case "curly_literal", _:
                    piece = f"'{token['curly_literal']}'"
                case "bare", _ if not in_value and "," in piece and text.startswith("=", token.end()):
                    piece = json.dumps(plain(piece).strip(), ensure_ascii=False)  # keys that move together
                case "bare", _ if not in_value:
                    piece = re.sub(r"(?<![\w-])[\w-]+( +[\w-]+)+", r'"\g<0>"', plain(piece))
                case "bare", _ if brackets:
                    is_key = text.startswith("=", token.end())
                    piece = _mend_items(plain(piece), ends_in_key=is_key)
                case "bare", _:
                    piece = _mend_scalar(plain(piece))
                case None, "=":
                    in_value = True
                case None, "\n":
                    in_value = bool(brackets)
                case None, "[" | "{" if in_value:
                    brackets.append(token.end())
                case None, "]" | "}" if brackets:
                    _refuse_decimal_commas(text[brackets.pop() : token.start()])
        except (AmbiguousNumberError, InputError) as error:
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(f"line {line}: {error}") from None
        yield piece


def _count_dots(token: re.Match[str], dots: int) -> int:
    """The unquoted dots since the last separator. `tomllib` takes quadratic time over a key with very many."""
    if token.lastgroup != "bare":
        return 0 if token.lastgroup is None else dots
    counts = [item.count(".") for item in token[0].split(",")]
    counts[0] += dots
    if max(counts) >= MAX_DEPTH:
        raise InputError(f"a key has more than {MAX_DEPTH} parts; is it the right file?")
    return counts[-1]


def _mend_string(body: str) -> str:
    """A double-quoted string. Its backslashes are literal if they are no escapes, or would break a path."""
    breaks_path = _PATH.search(body) and re.search(r"\\[bfnrt]", body.replace("\\\\", ""))
    if breaks_path or not _ESCAPED.fullmatch(body):
        return json.dumps(body, ensure_ascii=False)
    return f'"{body}"'


def _mend_scalar(text: str) -> str:
    """An unquoted flag or number as TOML spells it; anything else as it is."""
    if text.strip().lower() in ("true", "false"):
        return text.lower()
    if text.strip().endswith(","):
        return text
    try:
        literal = number_literal(text)
    except AmbiguousNumberError:
        raise
    except ValueError:
        return text
    if isinstance(keep_doubt(literal), MaybeThousands):
        return literal
    return repr(int(literal) if literal.lstrip("-").isdigit() else float(literal))


def _mend_items(text: str, *, ends_in_key: bool) -> str:
    """Unquoted items of a list or an inline table. Spaces between digits may be a forgotten comma."""
    items = text.split(",")
    values = len(items) - ends_in_key
    for index, item in enumerate(items[:values]):
        if not re.search(r"\d\s+\d|^0\d", item):  # nor is the 05 of [0,05] a number
            items[index] = _mend_scalar(item)
    return ",".join(items)


def _refuse_decimal_commas(content: str) -> None:
    """Refuse a list such as [0,5, 1,5], which TOML would read as four integers."""
    listed = re.sub(r"#.*", "", plain(content)).strip().rstrip(",")
    items = [item.strip() for item in re.split(r",\s|;", listed)]
    numbers = all(re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?", item) for item in items)
    if numbers and len(items) > 1 and any("," in item for item in items):
        raise AmbiguousNumberError(
            f"the list {excerpt(content)} is ambiguous; write decimal points, and a space after each comma"
        )


def _explain(error: tomllib.TOMLDecodeError, lines: list[str]) -> str:
    """The place, the cause and the fix of a syntax error."""
    cause, _, place = str(error).rpartition(" (at ")
    found = re.match(r"line (\d+)", place)
    number = int(found[1]) if found else len("\n".join(lines).rstrip().split("\n"))
    if re.search("overwrite|twice|redefine|Duplicate", cause):
        fix = "give each key and each [table] only once"
    elif "Expected '='" in cause and "," in lines[number - 1].rpartition("=")[0]:
        fix = 'put keys that move together in one pair of quotes, as in "bs.antennas, bs.tx_antennas"'
    else:
        fix = 'write [table] or key = value, with "text" in quotes, numbers without units and # before comments'
    return f"line {number}: cannot read {excerpt(lines[number - 1])} ({cause}); {fix}"
