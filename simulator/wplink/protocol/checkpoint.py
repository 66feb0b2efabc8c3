"""State as JSON, so that resuming a run never runs code from a file."""

from __future__ import annotations

import importlib
import inspect
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from wplink.errors import InputError
from wplink.policies.interface.state import Saved, Wrapping


class UnsaveableError(TypeError):
    """State that is not plain data."""


def encode(value: Any) -> Any:
    """Numbers, text, None, containers of these, arrays, generators and built-in policies, with their types kept."""
    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if kind is list:
        return [encode(item) for item in value]
    if kind in (tuple, set):
        return {kind.__name__: [encode(item) for item in value]}
    if kind is dict:
        return {"dict": [[encode(key), encode(item)] for key, item in value.items()]}
    if kind is deque:
        return {"deque": [encode(list(value)), value.maxlen]}
    if kind is complex:
        return {"complex": [value.real, value.imag]}
    if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biufc":
        return {"array": [value.dtype.str, value.shape if kind is np.ndarray else None, value.tobytes().hex()]}
    if kind is np.random.Generator and type(value.bit_generator) is np.random.PCG64:
        return {"generator": value.bit_generator.state}
    if isinstance(value, Saved):
        return {"built-in": [kind.__name__, policy_state(value)]}
    raise UnsaveableError(f"data of type {kind.__name__}")


def decode(value: Any, held: Iterable[Any] = ()) -> Any:
    """The inverse of `encode`.

    A built-in policy is restored into the next of those `held`, so that a user's subclass need not be found by name.
    """
    held = iter(held)
    if isinstance(value, list):
        return [decode(item, held) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "array":
        array = np.frombuffer(bytes.fromhex(content[2]), content[0]).copy()
        return array[0] if content[1] is None else array.reshape(content[1])
    if kind == "generator":
        generator = np.random.Generator(np.random.PCG64(0))
        generator.bit_generator.state = content
        return generator
    if kind == "built-in":
        if type(policy := next(held, None)).__name__ != content[0]:
            policy = _made_anew(content[0])
        restore_policy(policy, content[1])
        return policy
    makers: dict[str, Any] = {"tuple": tuple, "set": set, "dict": dict}
    return (
        makers[kind](decode(content, held))
        if kind in makers
        else {"deque": deque, "complex": complex}[kind](*decode(content, held))
    )


def policy_state(policy: Any) -> Any:
    """A policy's attribute `state` if it has one, or else all its attributes, defaults and bound arguments.

    The built-in policies that it holds are saved in either case. A list has a policy for each mobile.
    """
    if isinstance(policy, list):
        return [policy_state(each) for each in policy]
    if isinstance(policy, partial):
        return {"function": policy_state(policy.func), "arguments": _named("arguments", [policy.args, policy.keywords])}
    if isinstance(policy, Wrapping):
        return {"state": _named("state", policy.state), "policy": policy_state(policy.policy)}
    owner = policy.__self__ if inspect.ismethod(policy) else policy
    if inspect.isfunction(owner) and owner.__closure__:
        raise UnsaveableError("the policy is a closure, whose variables cannot be saved")
    slots = [name for kind in type(owner).__mro__ for name in getattr(kind, "__slots__", ())]
    names = [name for name in [*getattr(owner, "__dict__", ()), *slots] if not name.startswith("__")]
    names += ["__defaults__", "__kwdefaults__"] if inspect.isfunction(owner) else []
    if isinstance(owner, Saved):  # or a user's subclass, with attributes of its own
        names.remove("_derived")
    elif hasattr(owner, "state"):
        names = ["state", *(name for name in names if name != "state" and any(_built_ins(getattr(owner, name, None))))]
    return {name: _named(name, getattr(owner, name)) for name in names if hasattr(owner, name)}


def _made_anew(name: str) -> Any:
    """A built-in policy that a user's policy did not make in its constructor, but later. Its keys are restored too."""
    kind = getattr(importlib.import_module("wplink.policies"), name, None)
    if not (inspect.isclass(kind) and issubclass(kind, Saved)) or issubclass(kind, Wrapping):
        raise InputError(f"the policy held a {name}; to resume, it must make that in its constructor")
    return kind()


def _built_ins(value: Any, depth: int = 8) -> Iterator[Any]:
    """Those that `value` is or contains, in the order in which they are encoded."""
    if type(value) in (list, tuple, deque, dict) and depth:
        for item in value.values() if type(value) is dict else value:
            yield from _built_ins(item, depth - 1)
    elif isinstance(value, Saved):
        yield value


def _named(name: str, value: Any) -> Any:
    try:
        return encode(value)
    except (UnsaveableError, RecursionError) as error:
        raise UnsaveableError(f"the policy's attribute {name!r} holds {error}") from None


def restore_policy(policy: Any, state: Any) -> None:
    """Put what `policy_state` saved into a policy that was made in the same way."""
    if isinstance(policy, Wrapping) and state:
        # Releases 1.0 and 1.1 saved the adaptive margin as the `state` of the policy itself, and so have no "policy".
        policy.state = decode(state["state"])
        restore_policy(policy.policy, state.get("policy", {}))
        return
    if isinstance(policy, list):
        for each, own in zip(policy, state, strict=False):
            restore_policy(each, own)
        return
    if isinstance(policy, partial) and state:
        restore_policy(policy.func, state["function"])
        arguments = decode(state["arguments"], _built_ins([policy.args, policy.keywords]))
        policy.__setstate__((policy.func, *arguments, None))  # type: ignore[attr-defined]
        return
    owner = policy.__self__ if inspect.ismethod(policy) else policy
    for name, value in state.items():
        object.__setattr__(owner, name, decode(value, _built_ins(getattr(owner, name, None))))
