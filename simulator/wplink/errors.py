"""What wplink raises and warns."""

from __future__ import annotations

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
