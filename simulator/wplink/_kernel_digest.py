"""A digest of all that decides a kernel's machine code.

It is taken from the functions and constants in memory, which are what Numba compiles. The source files would not do,
since they can be edited, and some of their modules reloaded, while a program runs.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import numba
import numpy as np
from numba.extending import is_jitted


class NoDigest(Exception):
    """Nothing would tell this kernel's code from that of another."""


_first_seen: dict[FunctionType, str] = {}


def digest(kernel: Any, argument_types: tuple[Any, ...]) -> str:
    """Digest a kernel for these Numba types, with the functions that it calls and the constants that they read."""
    return _hashed(_Walk().describe((kernel, argument_types)))


class _Walk:
    """Describes values as plain data, visiting each function once."""

    def __init__(self) -> None:
        self._digests: dict[FunctionType, str] = {}

    def describe(self, value: Any) -> Any:
        if is_jitted(value):
            return self._function(cast(FunctionType, value.py_func)), sorted(value.targetoptions.items())
        if isinstance(value, numba.types.Type):
            return self._numba_type(value)
        if isinstance(value, CodeType):
            layout = value.co_argcount, value.co_varnames, value.co_names
            return value.co_code, layout, self.describe(value.co_consts)
        if isinstance(value, tuple):
            return self.describe(type(value)), [self.describe(item) for item in value]
        if isinstance(value, frozenset):
            return sorted(repr(self.describe(item)) for item in value)
        if isinstance(value, np.ndarray):
            return str(value.dtype), value.shape, value.strides, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, type):
            members = list(value) if issubclass(value, Enum) else None
            fields = getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
            return value.__module__, value.__qualname__, fields, members
        if isinstance(value, FunctionType) and _is_ours(value.__module__):
            return self._function(value)
        if isinstance(value, ModuleType) or (callable(value) and hasattr(value, "__name__")):
            # A library's, whose release is in the cache's key.
            return getattr(value, "__module__", None), value.__name__
        if value is None or value is ... or isinstance(value, int | float | complex | str | bytes | slice):
            return repr(value)
        if isinstance(value, np.generic | np.dtype | Enum):
            return repr(value)
        raise NoDigest(f"it reads a {type(value).__name__}")

    def _numba_type(self, kind: Any) -> Any:
        if isinstance(kind, numba.types.BaseTuple):  # its name leaves out the fields, whose order decides the code
            items = [self._numba_type(item) for item in cast(Any, kind)]
            return self.describe(getattr(kind, "instance_class", tuple)), items
        if isinstance(kind, numba.types.Dispatcher):
            raise NoDigest("it takes a kernel as an argument")
        return str(kind)

    def _function(self, function: FunctionType) -> str:
        if function in self._digests:
            return self._digests[function]
        self._digests[function] = function.__qualname__  # stands in while a function that calls itself is described
        code = function.__code__
        constants = tuple(None if constant is function.__doc__ else constant for constant in code.co_consts)
        names = sorted(set(_names_in(code)))
        parts = (
            function.__module__,
            function.__qualname__,
            code.replace(co_consts=constants),
            function.__defaults__,
            tuple(cell.cell_contents for cell in function.__closure__ or ()),
            tuple(_globals(function.__globals__, names, visited=set())),
        )
        found = self._digests[function] = _hashed(self.describe(parts))
        # Numba may already have compiled this function with the earlier values, and would link that code.
        if _first_seen.setdefault(function, found) != found:
            raise NoDigest(f"{function.__qualname__} has changed since this process first used it")
        return found


def _names_in(code: CodeType) -> Iterator[str]:
    """The names of the globals and attributes that `code` reads, in its comprehensions and inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _globals(namespace: dict[str, Any], names: list[str], visited: set[ModuleType]) -> Iterator[tuple[str, Any]]:
    """The values of `names` in a namespace, and in those of wplink's modules that are reached through it."""
    for name in names:
        if name not in namespace:
            continue
        value = namespace[name]
        yield name, value
        if isinstance(value, ModuleType) and _is_ours(value.__name__) and value not in visited:
            visited.add(value)
            yield from _globals(vars(value), names, visited)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == "wplink"


def _hashed(description: Any) -> str:
    return hashlib.sha256(repr(description).encode()).hexdigest()
