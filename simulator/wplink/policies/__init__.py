"""The built-in policies, and the wrappers that make any policy fit for old CSI.

Each is made from its scenario keys, and turns a `Knowledge` into a `Plan` or a `Schedule`::

    policy = wplink.policies.Flexible(uplink_rate=1)
    policy = wplink.policies.Robust(policy, max_outage=0.1)

The classes are the public interface; the modules are internal.
"""

from __future__ import annotations

import importlib
from typing import Any

from wplink.policies.catalogue import CATALOGUE as _CATALOGUE
from wplink.policies.catalogue import WRAPPERS as _WRAPPERS

_ENTRIES = (*_CATALOGUE.values(), *_WRAPPERS.values())
_HOMES = {name: module for module, name in (entry.home.split(":") for entry in _ENTRIES)}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    """A class is imported on first use, as each family loads its own solvers."""
    if name not in _HOMES:
        raise AttributeError(f"module 'wplink.policies' has no attribute {name!r}")
    return getattr(importlib.import_module(f"wplink.policies.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
