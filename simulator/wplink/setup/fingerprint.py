"""What identifies a policy that was given as an object.

A scenario holds only the name of such a policy. A result therefore stores digests of the object too, so that resuming
or extending it with other settings, or with another trained model, is refused.
"""

from __future__ import annotations

import hashlib
import inspect
import json
import random
from contextlib import suppress
from types import FunctionType
from typing import Any

import numpy as np

from wplink.protocol.checkpoint import UnsaveableError, policy_state
from wplink.scenario.policy_table import UsersPolicy
from wplink.setup.trained_models import is_users, models_among, models_in, names_in

_PLAIN = (bool, int, float, complex, str, bytes, type(None))
_RANDOM = (np.random.Generator, np.random.RandomState, random.Random)


def digest(policy: Any) -> dict[str, str]:
    """SHA-256 digests of a policy, each under the name by which a refusal calls it.

    One is of the plain data that a checkpoint would save. The other is of all that the policy holds, and is the same
    in another process, and for a model that was saved and loaded again. A result is compared only on the digests
    that it has.
    """
    digests = {"the policy's model": _Digester()(policy).hex()}
    with suppress(UnsaveableError):
        if not inspect.isclass(policy):
            digests["the policy object"] = hashlib.sha256(json.dumps(policy_state(policy)).encode()).hexdigest()
    return digests


def model_digest(policy: Any, settings: UsersPolicy) -> dict[str, str]:
    """The digest of the trained models, if any, in a policy that wplink has imported or constructed.

    The rest of such a policy follows from the scenario. Its keys are part of the name, as they may choose the model.
    """
    if not (models := models_in(policy)):
        return {}
    keys = "".join(f", {key} = {value!r}" for key, value in sorted((settings.model_extra or {}).items()))
    return {f"the model of {settings.name}{keys}": _Digester()(models).hex()}


class _Digester:
    """Digests objects by their content. A pickle would not do: its bytes depend on addresses and on shared parts."""

    def __init__(self) -> None:
        self._seen: dict[int, tuple[Any, bytes]] = {}  # each object is kept, so that no other can get its id

    def __call__(self, value: Any) -> bytes:
        if type(value) in _PLAIN:
            return hashlib.sha256(value if type(value) is bytes else ascii(value).encode()).digest()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, b"a reference to itself"
            try:
                content = self._content(value)
            except Exception:  # a lock, an open file or the like, which counts by its type alone
                content = [type(value).__qualname__.encode()]
            self._seen[id(value)] = value, hashlib.sha256(b"".join(content)).digest()
        return self._seen[id(value)][1]

    def _content(self, value: Any) -> list[bytes]:
        if type(value) in (set, frozenset):
            return sorted(map(self, value))
        if type(value) is dict:
            return [self(key) + self(item) for key, item in sorted(value.items(), key=lambda pair: self(pair[0]))]
        return [self(part) for part in _parts(value)]


def _parts(value: Any) -> list[Any]:
    """What makes up an object, one level down."""
    if type(value) in (list, tuple):
        return list(value)
    if isinstance(value, np.ndarray | np.generic):
        return _array_parts(np.asarray(value))
    if inspect.ismodule(value):
        return [value.__name__]
    if inspect.isclass(value):
        attributes = [vars(kind) for kind in value.__mro__ if is_users(kind)]
        return [value.__qualname__, *map(models_among, attributes)]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if inspect.isfunction(value):
        return _function_parts(value)
    if inspect.iscode(value):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, _RANDOM):  # it serves a model's exploration, and is seldom saved with the model
        return []
    if (weights := _weights(value)) is not None:
        return [type(value), weights]
    return _pickled_parts(value)


def _array_parts(array: np.ndarray[Any, Any]) -> list[Any]:
    if array.dtype.names:  # the padding between the fields is arbitrary
        return [array[name] for name in array.dtype.names]
    return [array.dtype.str, array.shape, array.tolist() if array.dtype.hasobject else array.tobytes()]


def _function_parts(function: FunctionType) -> list[Any]:
    """Its name and the values that it uses. The code of a named function is left out, so that a bug can be mended."""
    parts: list[Any] = [function.__qualname__, function.__defaults__, function.__kwdefaults__]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # the variable has no value yet
            parts.append(cell.cell_contents)
    if function.__name__ == "<lambda>":
        parts.append(function.__code__)
    if is_users(function):
        names = names_in(function.__code__, "LOAD_GLOBAL")
        parts.append(models_among({name: function.__globals__.get(name) for name in names}))
    return parts


def _weights(value: Any) -> Any:
    """The numbers of a tensor or of a neural network, without what training left behind. None for other objects."""
    if hasattr(value, "detach"):  # a PyTorch tensor, on any device
        return np.array(value.detach().tolist())
    if hasattr(value, "predict") and hasattr(getattr(value, "policy", None), "state_dict"):  # Stable-Baselines3
        return value.policy
    if hasattr(value, "state_dict"):  # a PyTorch module
        settings = {name: item for name, item in vars(value).items() if type(item) in _PLAIN and name[0] != "_"}
        return settings | {"training": None} | dict(value.state_dict())
    if hasattr(value, "get_weights"):  # Keras
        return value.get_weights()
    return None


def _pickled_parts(value: Any) -> list[Any]:
    """What `pickle` would save, so that a class can leave out a cache or a clock through `__getstate__`."""
    try:
        recipe = value.__reduce_ex__(4)
    except Exception:
        recipe = type(value), (), vars(value)
    if isinstance(recipe, str):  # the name of a global object
        return [recipe]
    _, arguments, state, items, pairs = (*recipe, None, None, None)[:5]
    if isinstance(state, dict) and inspect.isfunction(predict := getattr(type(value), "predict", None)):
        # What a model's prediction assigns, such as a count of its calls, is no part of the model.
        assigned = set(names_in(predict.__code__, "STORE_ATTR"))
        state = {name: item for name, item in state.items() if name not in assigned}
    return [type(value), arguments, state, list(items or ()), dict(pairs or ())]
