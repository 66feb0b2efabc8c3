"""What all plots share: colours, markers, legends and text that stays text."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr

from wplink_analysis._vocabulary import VALUES
from wplink_analysis._words import Words, is_typed

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# Okabe and Ito's colours, without the yellow that is faint on white.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK = _COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
)
GREY = "#888888"
SHADE = "0.88"  # of the warm-up
DASHES = ((6, 2), (2, 2), (6, 2, 2, 2), (10, 2))  # of level lines
_MARKERS = "os^Dv<>P"
_LINES = ("-", "--", "-.", ":")
MOST_CURVES = 16

# Remarks that explain a sign. In a figure's shared legend, the sign replaces the words before the colon.
HOLLOW = "hollow: too short to judge, or not settled"
ARROW = "arrow: upper bound, none seen"
INFINITE = "arrow up: infinite, nothing delivered"
WARMUP = "grey: warm-up, not in the statistics"

_remarks: WeakKeyDictionary[Axes, list[str]] = WeakKeyDictionary()

words = Words(lambda text: "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$"))


def axes(ax: Axes | None) -> Axes:
    """The caller's axes, or new ones that a notebook or `pyplot.show` will display."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    ax.grid(True, alpha=0.3)
    return ax


class Curve(NamedTuple):
    """One curve or panel of a figure."""

    position: dict[str, int]
    """Its index along each dimension that tells it from the others."""
    label: str
    """What the legend or the title says."""
    name: str | None = None
    """The built-in value that the label spells out, such as "zf". A program finds the curve's line by it."""


def curves(data: xr.Dataset, dims: Sequence[str], most: int = MOST_CURVES) -> Iterator[Curve]:
    """One for each combination along `dims`, for as many as can be told apart."""
    for index in islice(np.ndindex(*(data.sizes[dim] for dim in dims)), most):
        position = dict(zip(dims, index, strict=True))
        label = ", ".join(words.entry(data, dim, i) for dim, i in position.items())
        value = data[dims[0]].values.item(index[0]) if len(dims) == 1 else ""
        is_spelt_out = VALUES.get(value) == label and not is_typed(data, dims[0], index[0])
        yield Curve(position, label, value if is_spelt_out else None)


def look(ax: Axes, label: str, name: str | None = None, **changes: Any) -> dict[str, Any]:
    """The keywords of `ax.plot` for the next curve. Curves differ in more than colour, and agree between panels.

    The number of its look is kept at the end of the line's `gid`. `name` is as in `Curve`.
    """
    label = in_legend(name or label)
    own, taken = _looks(ax), dict[str, int]()
    for panel in ax.figure.axes:
        if len(found := _looks(panel)) > 1 or panel is ax:  # a lone curve is named by its axis
            taken |= found
    used = {*own.values(), *taken.values()}
    n = taken[label] if label in taken and label not in own else min({*range(len(used) + 1)} - used)
    style = {"color": _COLOURS[n % 7], "marker": _MARKERS[n % 8], "linestyle": _LINES[n % 4]}
    panel_number = ax.figure.axes.index(ax) if ax in ax.figure.axes else 0
    return style | {"label": label, "gid": f"curve-{'named-' if name else ''}{panel_number}-{n}"} | changes


def in_legend(label: str) -> str:
    """The label in a form that Matplotlib keeps. It leaves out those that are empty or begin with an underscore."""
    return f"\N{ZERO WIDTH SPACE}{label}" if label.startswith("_") or not label else label


def _looks(ax: Axes) -> dict[str, int]:
    named = [(str(line.get_label()), str(line.get_gid())) for line in ax.lines]
    return {label: int(gid.rpartition("-")[2]) for label, gid in named if gid.startswith("curve-")}


def legend_text(handle: Artist) -> str:
    """What the legend says of a line: its label, or the words for the built-in name that it has in place of one."""
    label = str(handle.get_label())
    return VALUES.get(label, label) if str(_gid(handle)).startswith("curve-named") else label


def is_curve(handle: Artist) -> bool:
    """Whether we drew it as a curve of data."""
    return str(_gid(handle)).startswith("curve-")


def _gid(handle: object) -> str | None:
    """The containers that `ax.errorbar` and `ax.bar` put into a legend have none."""
    return handle.get_gid() if hasattr(handle, "get_gid") else None


def remarks_of(ax: Axes) -> list[str]:
    """What the panel's legend explains beside its curves."""
    return _remarks.get(ax, [])


def legend(ax: Axes, curves: int = 1, remarks: Iterable[str] = ()) -> None:
    """Draw the legend if it has something to say: beside the axes, if the figure's layout can make room for it."""
    cut = [f"Only the first {MOST_CURVES} of {curves} curves are shown."] * (curves > MOST_CURVES)
    _remarks[ax] = list(dict.fromkeys([*remarks_of(ax), *cut, *remarks]))
    title = "\n".join(textwrap.fill(remark, 44) for remark in _remarks[ax])
    handles, _ = ax.get_legend_handles_labels()
    if title or len(handles) > 1:
        has_layout = getattr(ax.figure, "get_layout_engine", lambda: None)() is not None
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "borderaxespad": 0}
        shown = [legend_text(handle) for handle in handles]
        ax.legend(handles, shown, title=title, fontsize="small", title_fontsize="small", **place if has_layout else {})


def is_empty(ax: Axes) -> bool:
    """Whether the panel shows no value."""
    return not np.isfinite(ax.dataLim.y1)


def say(ax: Axes, text: str) -> None:
    """Write in the middle of a panel why it shows nothing."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center")
