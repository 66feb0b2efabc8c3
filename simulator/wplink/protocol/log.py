"""What the processes write down."""

from __future__ import annotations

import math
import numbers
import re
import struct
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wplink.physics.elementwise import Values
from wplink.protocol.value_check import PlanError

Columns = dict[str, NDArray[Any]]

_NAME, _MOST_NAMES = re.compile(r"\w{1,48}", re.ASCII), 100


class Table:
    """Named columns of numbers. `add` takes a row as a tuple."""

    def __init__(self, *names: str) -> None:
        self.names = names
        self._values: list[Any] = []
        self.add = self._values.extend

    def take(self) -> Columns:
        """The rows so far, as floats. The table is then empty."""
        rows = np.frombuffer(struct.pack(f"{len(self._values)}d", *self._values)).reshape(-1, len(self.names))
        self._values.clear()
        return dict(zip(self.names, rows.T, strict=True))

    def take_row(self) -> dict[str, Any]:
        """The same for a table of one row."""
        row = dict(zip(self.names, self._values, strict=True))
        self._values.clear()
        return row


class ArrayTable(Table):
    """The same for entries that are arrays."""

    def take(self) -> Columns:
        columns = {name: np.array(self._values[i :: len(self.names)]) for i, name in enumerate(self.names)}
        self._values.clear()
        return columns


def first_in_each_block(options: Sequence[tuple[Values, NDArray[Any]]], otherwise: NDArray[Any]) -> NDArray[Any]:
    """Of pairs of a condition and a vector, the first vector whose condition holds, block by block."""
    for condition, vector in reversed(options):
        otherwise = np.where(np.asarray(condition)[..., None], vector, otherwise)
    return otherwise


def side_by_side(columns: Sequence[Any], axis: int) -> NDArray[Any]:
    """The mobiles' values along a new axis. Where their arrays differ in shape, the smaller are filled up with NaN."""
    arrays = [np.asarray(column) for column in columns]
    if len({array.shape for array in arrays}) > 1:
        axes = max(array.ndim for array in arrays)
        arrays = [array.reshape(array.shape + (1,) * (axes - array.ndim)) for array in arrays]
        shape = np.max([array.shape for array in arrays], axis=0)
        gap = complex(math.nan, math.nan)
        arrays = [
            np.pad(array + 0j, [(0, more) for more in shape - array.shape], constant_values=gap) for array in arrays
        ]
    return np.stack(arrays, axis)


class PolicyLog:
    """A policy's own numbers. A block that does not give one has NaN."""

    def __init__(self) -> None:
        self._values: dict[str, dict[int, float]] = {}

    def add(self, block: int, log: Any) -> None:
        """Take a schedule's `log`."""
        for name, value in self.named(log):
            value = value[()] if isinstance(value, np.ndarray) else value
            if type(value) is not float and not isinstance(value, numbers.Real | np.bool_):
                raise PlanError(f"log[{name!r}] is {value!r}; it must be a real number")
            self._values[name][block] = float(value)

    def named(self, log: Any) -> Iterable[tuple[str, Any]]:
        """The entries of a schedule's `log`, if their names can be those of variables."""
        if type(log) is not dict and not isinstance(log, Mapping):
            raise PlanError(f"log is {log!r}; it must be a dictionary of names and numbers")
        for name in log:
            if name not in self._values:
                if not isinstance(name, str) or not _NAME.fullmatch(name):
                    raise PlanError(f"log has the name {name!r}; a name is 1 to 48 ASCII letters, digits and _")
                if len(self._values) == _MOST_NAMES:
                    raise PlanError(f"log has had more than {_MOST_NAMES} names; each becomes a variable")
                self._values[name] = {}
        return log.items()

    def take(self, blocks: range) -> Columns:
        """The columns of these blocks. The log is then empty."""
        columns = {
            f"policy_{name}": np.array([values.get(block, math.nan) for block in blocks])
            for name, values in self._values.items()
            if min(values, default=blocks.stop) < blocks.stop
        }
        for values in self._values.values():
            values.clear()
        return columns
