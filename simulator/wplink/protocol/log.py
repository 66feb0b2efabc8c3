"""What the processes write down. Rows go into flat lists, which is the cheapest thing that Python can do."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]

BS, MS = 0, 1
TRAINING, HARVEST, DATA = 0, 1, 2


class Table:
    """Named columns. `add` takes one row as a tuple."""

    def __init__(self, *names: str) -> None:
        self.names = names
        self._values: list[Any] = []
        self.add = self._values.extend

    def take(self) -> Columns:
        """The rows so far, as floats. The table is then empty."""
        rows = np.frombuffer(struct.pack(f"{len(self._values)}d", *self._values)).reshape(-1, len(self.names))
        self._values.clear()
        return dict(zip(self.names, rows.T, strict=True))


class ArrayTable(Table):
    """Columns whose entries are arrays."""

    def take(self) -> Columns:
        columns = {name: np.array(self._values[i :: len(self.names)]) for i, name in enumerate(self.names)}
        self._values.clear()
        return columns
