"""Finding the trained models that a user's policy uses, among its attributes and the variables that its code reads."""

from __future__ import annotations

import dis
import inspect
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any

_LIBRARY_FOLDERS = [Path(sysconfig.get_path(kind)) for kind in ("stdlib", "purelib", "platlib")]
_MODEL_METHODS = ("predict", "state_dict", "get_weights")


def models_in(policy: Any, visited: tuple[Any, ...] = ()) -> list[Any]:
    """The models and arrays of weights that a policy uses, without what it changes or a checkpoint restores."""
    if any(policy is earlier for earlier in visited) or inspect.isclass(policy) or inspect.ismodule(policy):
        return []
    is_ours = type(policy).__module__.startswith("wplink.")
    if hasattr(policy, "__array__") or (not is_ours and any(hasattr(policy, name) for name in _MODEL_METHODS)):
        return [policy]
    return [model for part in _used_by(policy, is_ours) for model in models_in(part, (*visited, policy))]


def _used_by(value: Any, is_ours: bool) -> list[Any]:
    """What a function or an object uses, one level down."""
    if isinstance(value, list):  # a copy for each mobile
        return value[:1]
    if type(value) in (dict, tuple):
        return [item for item in (value.values() if type(value) is dict else value) if hasattr(item, "__array__")]
    if isinstance(value, partial):
        return [value.func]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if inspect.isfunction(value):
        used = [value.__globals__.get(name) for name in names_in(value.__code__, "LOAD_GLOBAL")]
        for cell in value.__closure__ or ():
            with suppress(ValueError):  # the variable has no value yet
                used.append(cell.cell_contents)
        return [item for item in used if not isinstance(item, list)] if is_users(value) else []
    if not callable(value) or not (is_ours or is_users(type(value))):
        return []
    # Without an attribute `state`, a checkpoint restores all arrays. With one, the other arrays are settings.
    has_own_weights = not is_ours and hasattr(value, "state")
    held = [item for name, item in getattr(value, "__dict__", {}).items() if name != "state" and type(item) is not list]
    return [type(value).__call__, *(item for item in held if has_own_weights or not _is_data(item))]


def _is_data(value: Any) -> bool:
    return type(value) in (dict, tuple) or hasattr(value, "__array__")


def models_among(variables: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a module's or a class's variables that may hold a model. Flags, counters and lists do not count."""
    return {name: value for name, value in variables.items() if _may_be_a_model(value)}


def _may_be_a_model(value: Any) -> bool:
    is_users_callable = callable(value) and not inspect.isclass(value) and is_users(type(value))
    return is_users_callable or bool(models_in(value))


def names_in(code: CodeType, operation: str) -> Iterator[str]:
    """The names on which the code, with the functions inside it, performs that bytecode operation."""
    for instruction in dis.get_instructions(code):
        if instruction.opname == operation:
            yield instruction.argval
        elif inspect.iscode(instruction.argval):
            yield from names_in(instruction.argval, operation)


def is_users(definition: Any) -> bool:
    """Whether a class or a function is defined neither by wplink, nor by Python, nor by an installed library."""
    module = definition.__module__ or ""
    if module.partition(".")[0] in ("wplink", *sys.stdlib_module_names):
        return False
    file = getattr(sys.modules.get(module), "__file__", None)
    return not (file and any(Path(file).is_relative_to(folder) for folder in _LIBRARY_FOLDERS))
