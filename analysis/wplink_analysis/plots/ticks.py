"""Ticks that can be read in a small panel. The data stay in SI units; only what is printed changes."""

from __future__ import annotations

import math
import re
from functools import partial
from typing import TYPE_CHECKING

from wplink_analysis._numbers import engineering
from wplink_analysis._words import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis


def letters(text: str) -> int:
    """About how many are printed."""
    return len(re.sub(r"\\[a-z]+(?=\{)|[${}_^]", "", re.sub(r"\\[a-z]+(?![a-z{])", "x", text)))


def finish(ax: Axes, room: int) -> None:
    """`room` is how many letters fit along the x axis."""
    from matplotlib.ticker import FixedLocator

    for axis, limits in ((ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())):
        if axis.get_scale() == "log":
            _logarithmic(axis, *sorted(limits))
        elif (scale := _prefix(axis, max(map(abs, limits)) / 1.2)) != 1:
            axis.set_major_formatter(partial(_scaled, scale))
        elif max(map(abs, limits)) < 1e-4:  # Matplotlib would put a factor such as "1e-5" above the panel.
            axis.set_major_formatter(lambda value, _: number(round(value, 18) + 0.0))
    if isinstance(ax.xaxis.get_major_locator(), FixedLocator) and (labels := ax.get_xticklabels()):
        lengths = [letters(label.get_text()) for label in labels]
        if max(lengths) > 4 and (max(lengths) + 1) * len(lengths) > room:
            for label in labels:
                label.set(rotation=35 if 5 * len(lengths) < room else 90, horizontalalignment="right")
                label.set(rotation_mode="anchor", verticalalignment="center")


def _scaled(scale: float, value: float, _: object) -> str:
    return number(round(value / scale, 9) + 0.0)


def _prefix(axis: Axis, size: float) -> float:
    """Put the prefix for values of that size into the label's units, and return its scale."""
    label = axis.get_label_text()
    if not (match := re.search(r"\(([^()]+)\)$", label)):
        return 1.0
    scale, units = engineering(size, match[1])
    axis.set_label_text(f"{label[: match.start()]}({units})")
    return scale


def _logarithmic(axis: Axis, low: float, high: float) -> None:
    from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator, NullFormatter

    scale, decades = _prefix(axis, 3 * math.sqrt(low * high)), math.log10(high / low)
    if decades < 2.3 and not isinstance(axis.get_major_locator(), FixedLocator):
        steps = (1, 2, 5) if decades < 1.6 else (1, 3)
        axis.set_major_locator(
            LogLocator(subs=steps, numticks=12) if decades > 0.7 else MaxNLocator(4, steps=[1, 2, 5, 10])
        )
    powers = decades >= 2.3 and (low / scale < 1e-3 or high / scale > 1e4)

    def text(value: float, _: object) -> str:
        return f"$10^{{{round(math.log10(value / scale))}}}$" if powers else number(float(f"{value / scale:.6g}"))

    # Panels may share an axis and its formatter, while only one of them has the label with the units.
    if scale != 1 or not getattr(axis.get_major_formatter(), "func", None):
        axis.set_major_formatter(text)
    axis.set_minor_formatter(NullFormatter())
