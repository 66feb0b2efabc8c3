"""An array in a file, known by its name and shape until it is loaded."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wplink.readers.text import excerpt

_PARTS = {"real": "imag", "re": "im", "r": "i", "i": "q"}


@dataclass(frozen=True, eq=False)
class Stored:
    """Its axes are in the order that the tool which saved it shows. Gaps are loaded as NaN."""

    name: str
    shape: tuple[int, ...]
    load: Callable[[], NDArray[Any]]
    is_complex: bool = False
    dims: tuple[str, ...] = ()
    units: str = ""
    packed: bool = False  # it lies in a cell, or in a struct that must be read whole
    aliases: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{excerpt(self.name)} ({' × '.join(map(str, self.shape)) or 'one number'})"

    @property
    def size(self) -> int:
        """The number of its entries."""
        return math.prod(self.shape)

    @property
    def is_vector(self) -> bool:
        """Whether just one of its axes is longer than 1."""
        return sum(length > 1 for length in self.shape) == 1


def with_parts_joined(arrays: list[Stored]) -> list[Stored]:
    """Real arrays named like `H_re` and `H_im` become one complex array, which also goes by `H`."""
    real = {array.name.lower(): array for array in arrays if not array.is_complex and not array.is_vector}
    joined = list(arrays)
    for name, first in real.items():
        for other, stem in _counterparts(name):
            second = real.get(other)
            if second and second.shape == first.shape and first in joined and second in joined:
                both = replace(first, name=f"{first.name} + j {second.name}", aliases=(stem, first.name, second.name))
                joined[joined.index(first)] = replace(both, load=partial(_complex, first, second), is_complex=True)
                joined.remove(second)
    return joined


def _counterparts(name: str) -> list[tuple[str, str]]:
    """What the imaginary part would be called, and the whole, for each place where `name` may say "real"."""
    found = []
    for real, imaginary in _PARTS.items():
        for word in re.finditer(rf"(?<![a-z]){real}(?![a-z])|{real}$|(?<![^/]){real}", name):
            before, after = name[: word.start()], name[word.end() :]
            stem = (before.rstrip("_-./ ") + after).strip("_-./ ")
            spellings = (imaginary, "imaginary") if real == "real" else (imaginary,)
            found += [(before + spelling + after, stem) for spelling in spellings]
    return found


def _complex(real: Stored, imaginary: Stored) -> NDArray[np.complex128]:
    values = real.load().astype(np.complex128)
    values.imag = imaginary.load()
    return values
