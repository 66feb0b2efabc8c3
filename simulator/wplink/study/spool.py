"""Columns that grow with a run, kept in a temporary file so that memory does not grow with them."""

from __future__ import annotations

import bisect
import os
import tempfile
import weakref
from typing import NamedTuple

import numpy as np

from wplink.results.records import Rows

_BYTES_IN_MEMORY = 2**23  # A short run never touches the disk.


class Piece(NamedTuple):
    """Consecutive rows of one variable, and where their bytes lie in the spool."""

    start: int
    stop: int
    offset: int
    row_type: np.dtype[np.generic]


class Spool:
    """A file without a name, which is gone with this object or its process."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115 (closed by the finalizer)
        weakref.finalize(self, self._file.close)

    def write(self, start: int, rows: Rows) -> Piece:
        """Keep the rows of the blocks from `start` on."""
        offset = self._file.seek(0, os.SEEK_END)
        self._file.write(rows.tobytes())
        return Piece(start, start + len(rows), offset, np.dtype((rows.dtype, rows.shape[1:])))

    def read(self, piece: Piece, start: int, stop: int) -> Rows:
        """The rows of blocks `start` to `stop` − 1, which must lie within the piece."""
        size = piece.row_type.itemsize
        self._file.seek(piece.offset + (start - piece.start) * size)
        return np.frombuffer(self._file.read((stop - start) * size), piece.row_type)


class Column:
    """The first blocks of one variable, read only as they are sliced. It is NaN where no piece has a value.

    `shape` is (blocks,) or (blocks, mobiles), and `pieces` are in the order of their blocks.
    """

    def __init__(self, spool: Spool, pieces: list[Piece], blocks: int) -> None:
        self._spool, self._pieces = spool, pieces
        self.shape = (blocks, *pieces[0].row_type.shape)

    def __getitem__(self, blocks: slice) -> Rows:
        first, end, _ = blocks.indices(self.shape[0])
        values = np.full((max(0, end - first), *self.shape[1:]), np.nan)
        for place in range(bisect.bisect(self._pieces, first, key=lambda piece: piece.stop), len(self._pieces)):
            piece = self._pieces[place]
            start, stop = max(first, piece.start), min(end, piece.stop)
            if start >= end:
                break
            values[start - first : stop - first] = self._spool.read(piece, start, stop)
        return values
