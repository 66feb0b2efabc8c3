"""An endless sequence of per-block values, made a page at a time."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from wplink._arrays import Complex

PAGE = 1024


def _read_only(page: Complex) -> Complex:
    """In the one form in which arrays reach the kernels. A page is always new, so it need not be copied."""
    page = np.ascontiguousarray(page, np.complex128).view()
    page.flags.writeable = False
    return page


class Timeline:
    """Read-only values for every block, those before block 0 included.

    A page depends on its number alone. So a block's value is the same whatever the run's length, its parts or
    the CSI delay, and a checkpoint need not hold any channel state.
    """

    def __init__(self, make_page: Callable[[int], Complex], length: int = PAGE) -> None:
        self.length = length
        self.page = lru_cache(maxsize=4)(lambda number: _read_only(make_page(number)))
        self._first, self._latest = 0, np.empty(0, np.complex128)  # the page that was last indexed

    def __getitem__(self, block: int) -> Any:
        if not 0 <= (offset := block - self._first) < len(self._latest):
            number, offset = divmod(block, self.length)
            self._first, self._latest = block - offset, self.page(number)
        return self._latest[offset]

    def starting_at(self, block: int) -> Iterator[Any]:
        """The values of this block and of all that follow."""
        first, offset = divmod(block, self.length)
        pages = itertools.chain([self.page(first)[offset:]], map(self.page, itertools.count(first + 1)))
        # Python's own numbers are several times faster to compute with than NumPy's.
        return itertools.chain.from_iterable(page.tolist() if page.ndim == 1 else page for page in pages)

    def window(self, start: int, stop: int) -> Complex:
        """The values of the blocks from `start` to `stop` − 1, as one new array."""
        pages = range(start // self.length, (stop - 1) // self.length + 1)
        return np.concatenate([self.page(n)[max(start - n * self.length, 0) : stop - n * self.length] for n in pages])

    def map(self, function: Callable[[Complex], Complex]) -> Timeline:
        """The timeline whose pages are that function of these."""
        return Timeline(lambda number: function(self.page(number)), self.length)
