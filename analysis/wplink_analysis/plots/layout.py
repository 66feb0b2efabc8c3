"""Panels for a sweep: a row for each variable, and a column for each setting of the keys that curves cannot show."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from wplink_analysis._words import COMPARED
from wplink_analysis.plots import style
from wplink_analysis.plots.abscissa import is_numeric
from wplink_analysis.plots.paper import WIDTHS, Size, paper_figure
from wplink_analysis.reading.open import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Position = dict[str, int]

MOST_SETTINGS = 12

_AS_CURVES = (COMPARED, "policy", "policy_name", "coding", "coding_harq", "mobile")


def panel_keys(data: xr.Dataset, dims: Sequence[str], x: str | None) -> list[str]:
    """The dimensions that panels must show: all but `x` and that of the curves.

    The curves are what one usually compares, such as the policies, or else the key with the most values.
    """
    others = [dim for dim in dims if dim != x and data.sizes[dim] > 1]
    curves = max(others, key=lambda dim: (dim in _AS_CURVES, data.sizes[dim], not is_numeric(data[dim])), default=None)
    return [dim for dim in others if dim != curves]


@dataclass(frozen=True)
class Page:
    """Where a figure goes, how wide it must be, and the status of its result."""

    output: PathLike | None
    size: Size | None
    status: str = "complete"

    @contextmanager
    def panels(
        self, variables: int, settings: int = 1, most_columns: int = 4, square: bool = False
    ) -> Iterator[list[list[Axes]]]:
        """For each variable, its panel for each setting. Those are side by side, as far as the width allows."""
        shown = min(settings, MOST_SETTINGS)
        size = self.size or ("single" if shown == 1 and variables <= 2 else "double")
        across, most = shown, most_columns if size == "double" else max(most_columns // 2, 1)
        if shown == 1:
            across = variables
            most = 1 if size == "single" and variables <= 3 else min(most, 2 if variables == 4 else 3)
        columns = math.ceil(across / math.ceil(across / most))
        each = 1 if shown == 1 else math.ceil(shown / columns) * columns
        rows = math.ceil(variables * each / columns)
        height = 0.8 * WIDTHS[size] / columns if square else 1.45 if rows > 2 else None
        with paper_figure(self.output, rows, columns, size=size, height=height) as flat:
            yield [flat[row * each :][:shown] for row in range(variables)]
            warnings = [f"Incomplete result ({self.status})"] * (self.status != "complete")
            warnings += [f"The first {shown} of {settings} settings"] * (shown < settings)
            if warnings:
                flat[0].figure.suptitle(style.words.text(". ".join(warnings)), fontsize="medium")

    def fill(self, data: xr.Dataset, keys: Sequence[str], rows: Sequence[Callable[[Axes, Position], object]]) -> None:
        """Let each function draw its row of panels, one for each position along the dimensions `keys`."""
        with self.panels(len(rows), math.prod(data.sizes[dim] for dim in keys)) as panels:
            for draw, row in zip(rows, panels, strict=True):
                for ax, setting in zip(row, style.curves(data, keys, MOST_SETTINGS), strict=True):
                    draw(ax, setting.position)
                    ax.set_title(setting.label)
            _align(panels)


def _align(rows: list[list[Axes]]) -> None:
    """Give each variable one scale, and keep only the outer labels and the titles that are not repeated below."""
    cells = {_cell(ax): ax.get_title() for panels in rows for ax in panels}
    labels = {_cell(ax): ax.get_xlabel() for panels in rows for ax in panels}
    for panels in rows:
        drawn = [ax for ax in panels if not style.is_empty(ax)] or panels
        x, y = np.array([(ax.get_xlim(), ax.get_ylim()) for ax in drawn]).swapaxes(0, 1)
        for ax in panels:
            row, column = _cell(ax)
            if style.is_empty(ax) and not style.remarks_of(ax):
                style.say(ax, "nothing to measure")
            ax.set(yscale=drawn[0].get_yscale(), xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
            if column and len(panels) > 1:
                ax.yaxis.label.set_visible(False)
                ax.tick_params(labelleft=False)
            if labels.get((row + 1, column)) == ax.get_xlabel():
                ax.xaxis.label.set_visible(False)
                ax.tick_params(labelbottom=False)
            if cells.get((row - 1, column)) == cells[row, column]:
                ax.set_title("")


def _cell(ax: Axes) -> tuple[int, int]:
    place = ax.get_subplotspec()
    assert place is not None
    return place.rowspan.start, place.colspan.start
