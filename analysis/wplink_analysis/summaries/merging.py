"""One note for all the mobiles or points whose notes differ only in their figures, or in the metrics they name."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import TypeVar

Who = TypeVar("Who", bound=Hashable)

_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
_FIGURE = re.compile(rf"({_NUMBER})(?:%? to ({_NUMBER}))?(?=%| dB| blocks in each| replications)")
_CONCERNS, _OTHERS, _MOST_NAMES = " This concerns ", "and others", 4


def concerning(note: str, names: Iterable[str]) -> str:
    """The note, followed by the first few names of the metrics that it is about."""
    unique = sorted(dict.fromkeys(names), key=lambda name: name == _OTHERS)
    shown = unique if len(unique) <= _MOST_NAMES else [*unique[:_MOST_NAMES], _OTHERS]
    return f"{note}{_CONCERNS}{', '.join(shown)}." if shown else note


def merged(notes: Iterable[tuple[Who, str]]) -> list[tuple[list[Who], str]]:
    """Each kind of note once, with whom it concerns, the range of each figure, and the metrics of all."""
    kinds: dict[tuple[str, ...], list[tuple[Who, list[tuple[str, str]]]]] = defaultdict(list)
    names: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for who, whole in notes:
        note, _, listed = whole.partition(_CONCERNS)
        words = tuple(_FIGURE.split(note)[::3])
        kinds[words].append((who, _FIGURE.findall(note)))
        names[words] += listed.removesuffix(".").split(", ") if listed else []
    found = []
    for words, cases in kinds.items():
        text = words[0]
        for column, after in zip(zip(*(figures for _, figures in cases), strict=True), words[1:], strict=True):
            ends = sorted({end for pair in column for end in pair if end}, key=float)
            text += f"{ends[0]}{'%' * after.startswith('%')} to " * (len(ends) > 1) + ends[-1] + after
        found.append(([who for who, _ in cases], concerning(text, names[words])))
    return found
