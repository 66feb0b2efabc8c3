"""What wplink raises and warns."""

from __future__ import annotations

import inspect
import warnings
from typing import Any


class InputError(ValueError):
    """A scenario, data file, argument or output path that cannot be used. The message names the cause."""


class SimulationError(RuntimeError):
    """A run stopped early, or some points of a sweep did.

    `result` is the `xarray.Dataset` of the blocks that finished.
    """

    result: Any = None


class ScenarioWarning(UserWarning):
    """A setting that is allowed, but probably not what was meant."""


def warn(message: str) -> None:
    """A `ScenarioWarning` that points at the line which called wplink."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith(("wplink.", "contextlib")):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, ScenarioWarning, stacklevel=level)
