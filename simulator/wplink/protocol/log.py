"""What the processes write down."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]

BS, MS = 0, 1
TRAINING, HARVEST, DATA = 0, 1, 2


class Table:
    """Named columns of numbers. Rows are packed at once, so that no Python objects pile up."""

    def __init__(self, *names: str) -> None:
        self.names = names
        self._pack, self._rows = struct.Struct(f"{len(names)}d").pack, bytearray()

    def add(self, *row: Any) -> None:
        self._rows += self._pack(*row)

    def take(self) -> Columns:
        """The rows so far, as floats. The table is then empty."""
        rows, self._rows = np.frombuffer(self._rows).reshape(-1, len(self.names)), bytearray()
        return dict(zip(self.names, rows.T, strict=True))


class ArrayTable:
    """The same for entries that are arrays."""

    def __init__(self, *names: str) -> None:
        self.names = names
        self._rows: list[tuple[Any, ...]] = []

    def add(self, *row: Any) -> None:
        self._rows.append(row)

    def take(self) -> Columns:
        rows, self._rows = self._rows, []
        return {name: np.array([row[i] for row in rows]) for i, name in enumerate(self.names)}
