"""The kinds of value that a scenario key takes. Each says what it allows, for messages and for the docs."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable
from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from wplink.readers.text import AmbiguousNumberError, MaybeThousands, keep_doubt, number_literal, plain

_ABSENT = ("none", "null", "")
_FLAGS = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}


class Kind:
    """Turns what a person wrote into a value, or raises `ValueError`."""

    def __init__(self, allowed: str, convert: Callable[[Any], Any], can_be_absent: bool = False) -> None:
        self.allowed, self.convert, self.can_be_absent = allowed, convert, can_be_absent


class AmbiguousError(ValueError):
    """Its text says more than the key's `allowed`."""


def _key(default: Any, description: str, kind: Kind) -> Any:
    field = Field(default, description=description)
    field.metadata.append(kind)
    return field


def _as_number(value: Any) -> Any:
    if isinstance(value, str):
        try:
            literal = number_literal(value)
        except AmbiguousNumberError as error:
            raise AmbiguousError(str(error)) from None
        return int(literal) if literal.isdigit() else keep_doubt(literal)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError
    return value


def number(default: float | None, low: float, high: float, description: str) -> Any:
    """A key for a real number within limits. With no default, it may be absent."""

    def convert(value: Any) -> float:
        if not low <= (result := _as_number(value)) <= high:
            raise ValueError
        return float(result) + 0.0

    allowed = f"a number from {low:.10g} to {high:.10g}"
    return _key(None if default is None else float(default), description, Kind(allowed, convert, default is None))


def count(default: int | None, low: int, high: int, description: str) -> Any:
    """A key for a whole number within limits, which may also be written like 1e6."""

    def convert(value: Any) -> int:
        if isinstance(result := _as_number(value), MaybeThousands):
            raise AmbiguousError(f"{result:.3f} is ambiguous as a count; write {result:.0f} or {result:.0f}000")
        if not low <= result <= high or result != math.floor(result):
            raise ValueError
        return int(result)

    return _key(default, description, Kind(f"a whole number from {low} to {high}", convert, default is None))


def flag(default: bool | None, description: str) -> Any:
    """A key for true or false."""

    def convert(value: Any) -> bool:
        if (word := plain(str(value)).strip().lower()) not in _FLAGS:
            raise ValueError
        return _FLAGS[word]

    return _key(default, description, Kind("true or false", convert, default is None))


def spelling(value: Any) -> str:
    """A choice as the docs spell it: "Gauss Markov" is "gauss-markov"."""
    return re.sub(r"[\s_-]+", "-", plain(str(value)).strip().lower())


def choice(default: str | None, options: Any, description: str) -> Any:
    """`options` is a tuple of words, or a `Literal` of them."""
    words = get_args(options) or options

    def convert(value: Any) -> str:
        if spelling(value) not in words:
            raise ValueError
        return spelling(value)

    return _key(default, description, Kind("one of " + ", ".join(words), convert, default is None))


def text(description: str, default: str | None = None, allowed: str = "text", numeric: bool = False) -> Any:
    """A key for free text or, if `numeric`, also a whole number."""

    def convert(value: Any) -> str | int:
        if numeric and type(value) is int:
            return value
        if not isinstance(value, str) or not value.strip():
            raise ValueError
        return value.strip()

    return _key(default, description, Kind(allowed, convert))


def names(description: str) -> Any:
    """A list of names, which may also be written as one text with commas."""

    def convert(value: Any) -> tuple[str, ...]:
        listed = value.split(",") if isinstance(value, str) else value
        if not isinstance(listed, list | tuple) or not all(isinstance(name, str) and name.strip() for name in listed):
            raise ValueError
        if not listed:
            raise ValueError
        return tuple(dict.fromkeys(name.strip() for name in listed))

    return _key(None, description, Kind("a list of names", convert, can_be_absent=True))


class Table(BaseModel):
    """One table of a scenario."""

    model_config = ConfigDict(extra="forbid", frozen=True, protected_namespaces=())

    @classmethod
    def kind(cls, key: str) -> Kind:
        """What that key allows."""
        return next(item for item in cls.model_fields[key].metadata if isinstance(item, Kind))

    @field_validator("*", mode="before")
    @classmethod
    def _convert(cls, value: Any, info: ValidationInfo) -> Any:
        kind, default = cls.kind(str(info.field_name)), cls.model_fields[str(info.field_name)].default
        if value is None and default is None:
            return None
        if kind.can_be_absent and isinstance(value, str) and value.strip().lower() in _ABSENT:
            return None
        try:
            return kind.convert(value)
        except AmbiguousError:
            raise
        except (ValueError, OverflowError):
            raise ValueError(f"it must be {kind.allowed}") from None
