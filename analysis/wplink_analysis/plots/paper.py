"""A figure of a journal's width, finished for print: engineering units, labels that fit, and one legend."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any, Literal

from wplink_analysis._errors import unknown
from wplink_analysis._output import replacing, suffix_of
from wplink_analysis.plots import style, ticks
from wplink_analysis.reading.open import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Size = Literal["single", "double"]

SUFFIXES = (".png", ".pdf", ".svg")
WIDTHS = {"single": 3.5, "double": 7.16}  # inches, of one and two IEEE columns
_SCREEN_DPI = 180  # Text of 8 pt is then as large as a notebook's own.
_LETTER = 0.049  # inches, on average

_SIGNS: dict[str, dict[str, Any]] = {
    style.HOLLOW: {"marker": "o", "markerfacecolor": "white"},
    style.ARROW: {"marker": r"$\downarrow$", "markersize": 6, "markeredgewidth": 0},
    style.INFINITE: {"marker": r"$\uparrow$", "markersize": 6, "markeredgewidth": 0},
    style.WARMUP: {"marker": "s", "markersize": 7, "color": style.SHADE},
}
_LOOKS: dict[Any, Any] = {
    "text.usetex": False,  # Labels must not reach LaTeX.
    "pdf.fonttype": 42,  # Journals refuse the default Type 3 fonts.
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # Both come with Matplotlib, and the first matches Times.
    "mathtext.fontset": "stix",
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "grid.linewidth": 0.5,
    "lines.linewidth": 1,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "legend.frameon": False,
    "legend.columnspacing": 1,
    "legend.handlelength": 2.3,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    **{f"{axis}tick.{kind}.width": 0.6 for axis in "xy" for kind in ("major", "minor")},
    **{f"{axis}tick.major.size": 2.5 for axis in "xy"},
    **{f"{axis}tick.minor.size": 1.5 for axis in "xy"},
}


@contextmanager
def paper_figure(
    output: PathLike | None = None,
    rows: int = 1,
    columns: int = 1,
    *,
    size: Size = "single",
    height: float | None = None,
) -> Iterator[list[Axes]]:
    """Give panels to draw on in a `with` block, and then finish the figure for print.

    Draw in SI units: an axis whose label ends in "(J)", "(s)" or the like gets its prefix. Unused panels are removed,
    and all labelled curves share one legend.

    Args:
        output: The .png, .pdf or .svg file to save, which needs no display. Without it the figure is pyplot's, so that
            a notebook or `pyplot.show()` displays it.
        rows: The number of rows of panels.
        columns: The number of panels in a row.
        size: "single" (3.5 in) or "double" (7.16 in), the width of one or two IEEE columns. The text has 8 pt.
        height: The height of a row, in inches.

    Yields:
        The Matplotlib axes of the panels, row by row.
    """
    suffix = "" if output is None else suffix_of(output, SUFFIXES)
    if size not in WIDTHS:
        raise unknown("size", size, WIDTHS)
    from matplotlib import rc_context

    width = WIDTHS[size]
    height = height or min(max(0.68 * width / columns, 1.55), 2.5 if rows == 1 else 1.75)
    with (
        nullcontext() if output is None else replacing(output) as file,
        rc_context(_LOOKS),
        _new_figure((width, rows * height + 0.15), on_screen=output is None) as figure,
    ):
        panels = list(figure.subplots(rows, columns, squeeze=False).flat)
        yield panels
        for ax in panels:
            if not ax.has_data():
                ax.remove()
        for ax in figure.axes:
            ticks.finish(ax, room=int(((width - 0.5) / columns - 0.15) / _LETTER))
        _one_legend(figure)
        _fit_labels(figure)
        if file is not None:
            figure.savefig(file, format=suffix[1:], dpi=300 if size == "single" else 200)


@contextmanager
def _new_figure(inches: tuple[float, float], on_screen: bool) -> Iterator[Figure]:
    """A figure for the screen is closed again if drawing fails, or a notebook would show it half drawn."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    if not on_screen:
        yield FigureCanvasAgg(Figure(inches, layout="constrained")).figure
        return
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=inches, dpi=_SCREEN_DPI, layout="constrained")
    try:
        yield figure
    except BaseException:
        pyplot.close(figure)
        raise


def _fit_labels(figure: Figure) -> None:
    """The layout makes room across a label, but not along it."""
    layout = figure.get_layout_engine()
    assert layout is not None
    layout.execute(figure)
    for ax in figure.axes:
        ax.set_ylabel(_wrapped(ax.get_ylabel(), ax.bbox.height / figure.dpi + 0.05))
    layout.execute(figure)
    for ax in figure.axes:
        ax.set_xlabel(_wrapped(ax.get_xlabel(), ax.bbox.width / figure.dpi + 0.05))
        ax.title.set_text(_wrapped(ax.get_title(), ax.bbox.width / figure.dpi + 0.1))


def _wrapped(label: str, inches: float) -> str:
    """Broken after commas if that will do, or else between words, but not within the units."""

    def fits(text: str) -> bool:
        return ticks.letters(text) * _LETTER <= inches

    if fits(label):
        return label
    lines: list[str] = []
    clauses = re.split(r"(?<=,) ", label)
    for word in clauses if "\n" in label or all(map(fits, clauses)) else re.findall(r"\([^()]*\)$|\S+", label):
        if lines and fits(f"{lines[-1]} {word}"):
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return "\n".join(lines)


def _one_legend(figure: Figure) -> None:
    """Below the panels, in as few rows as fit, with the notes as its title. The figure grows by its height."""
    from matplotlib.lines import Line2D

    entries: dict[str, Any] = {}
    remarks: dict[str, None] = {}
    for ax in figure.axes:
        handles, _ = ax.get_legend_handles_labels()
        for handle in handles:
            if len(handles) > 1 or not style.is_curve(handle):  # A lone curve is named by its axis.
                entries.setdefault(style.legend_text(handle), handle)
        remarks |= dict.fromkeys(style.remarks_of(ax))
        if legend := ax.get_legend():
            legend.remove()
    for remark in (remark for remark in remarks if remark in _SIGNS):
        entries[remark.partition(": ")[2]] = sign = Line2D([], [], linestyle="none", color="black")
        sign.set(**_SIGNS[remark])
    notes = "\n".join(_wrapped(remark, figure.get_figwidth()) for remark in remarks if remark not in _SIGNS)
    if not (entries or notes):
        return
    texts = [_wrapped(label, figure.get_figwidth() - 0.6) for label in entries]
    place: dict[str, Any] = {"loc": "outside lower center", "borderaxespad": 0.1, "title_fontsize": "small"}
    for columns in sorted({1, *(math.ceil(len(texts) / rows) for rows in range(1, len(texts) + 1))}, reverse=True):
        shared = figure.legend(entries.values(), texts, title=notes, ncols=columns, **place)
        box = shared.get_window_extent()
        if box.width <= 0.98 * figure.bbox.width or columns == 1:
            break
        shared.remove()
    figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)
