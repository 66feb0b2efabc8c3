"""The markers of one curve of estimates, with their intervals and the signs of what is in doubt."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from wplink_analysis.plots import style
from wplink_analysis.reading.grid import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BARS: dict[str, Any] = {"elinewidth": 0.7, "capsize": 1.5}


class Values(NamedTuple):
    """One coordinate of a curve's points. Each field has one entry for each point."""

    estimate: Floats
    low: Floats
    high: Floats
    reliable: NDArray[np.bool_]

    @classmethod
    def of(cls, curve: xr.Dataset) -> Values:
        """Those of an estimate with one dimension, or none."""
        return cls(*(np.atleast_1d(curve[name].values) for name in cls._fields))

    @classmethod
    def exact(cls, values: Floats) -> Values:
        """The values of a swept key, which have no interval."""
        return cls(values, values, values, np.ones(len(values), bool))

    def bars(self, rows: NDArray[np.bool_]) -> Floats | None:
        """The lengths of the error bars, of shape (2, rows). An unbounded interval has none."""
        if self.low is self.high:
            return None
        reach = np.array([self.estimate[rows] - self.low[rows], self.high[rows] - self.estimate[rows]])
        return np.where(np.isfinite(reach).all(axis=0), np.maximum(reach, 0), np.nan)

    def never_seen(self) -> NDArray[np.bool_]:
        """Where the count was 0, so that only an upper bound is known."""
        return np.asarray((self.estimate == 0) & (self.high > 0) & np.isfinite(self.high))


def scaled(ax: Axes, axis: str, estimate: xr.Dataset, log: str | None) -> xr.Dataset:
    """Make the axis "x" or "y" logarithmic if `log` or the metric asks for that, and return the estimate to draw."""
    is_log = axis in log if log else estimate["estimate"].attrs.get("scale") == "log"
    least = estimate["estimate"].where(estimate["estimate"] > 0, estimate["high"])
    if not (is_log and ((least > 0) & np.isfinite(least)).any()):
        return estimate
    ax.set(**{f"{axis}scale": "log"})
    # A bar that ends far below all else runs off the axes, instead of stretching them.
    return estimate.assign(low=estimate["low"].where(estimate["low"] > least.where(least > 0).min() / 10, 0))


def is_constant(estimate: xr.Dataset) -> bool:
    """Whether the estimates differ by less than their intervals, and by less than 2%."""
    values, widths = estimate["estimate"].values, (estimate["high"] - estimate["low"]).values
    values, widths = values[np.isfinite(values)], widths[np.isfinite(widths)]
    if not values.size:
        return False
    size = abs(values).max()
    return bool(np.ptp(values) <= min(widths.max(initial=0) + 1e-9 * size, 0.02 * size))


def draw(ax: Axes, xs: Values, ys: Values, look: dict[str, Any]) -> list[str]:
    """Draw one curve, and return what the legend must explain.

    A logarithmic axis has no place for a count of 0. The curve has a gap there, and an arrow starts at the upper bound.
    """
    colour = look["color"]
    x, x_unseen = _placed(xs, ax.get_xscale())
    y, y_unseen = _placed(ys, ax.get_yscale())
    ax.plot(x, y, **look)

    arrows: dict[str, Any] = {"color": colour, "linestyle": "none", **_BARS}
    if y_unseen.any():
        at, bound = np.where(x_unseen, xs.high, x)[y_unseen], ys.high[y_unseen]
        ax.errorbar(at, bound, yerr=0.45 * bound, uplims=True, marker="_", **arrows)
        ax.update_datalim([(at[0], bound.min() / 8)])  # so that an arrow never fills the axes
    if x_unseen.any():
        at, bound = np.where(y_unseen, ys.high, y)[x_unseen], xs.high[x_unseen]
        ax.errorbar(bound, at, xerr=0.45 * bound, xuplims=True, marker="|", **arrows)
    if (infinite := (y == np.inf) & np.isfinite(x)).any():
        top = np.full(infinite.sum(), 0.95)
        sign: dict[str, Any] = {"marker": r"$\uparrow$", "markersize": 7, "markeredgewidth": 0, "linestyle": "none"}
        ax.plot(x[infinite], top, color=colour, transform=ax.get_xaxis_transform(), **sign)

    shown = np.isfinite(x) & np.isfinite(y)
    doubtful = shown & ~(xs.reliable & ys.reliable)
    for rows, alpha in ((doubtful, 0.35), (shown & ~doubtful, 1.0)):
        if rows.any():
            ax.errorbar(x[rows], y[rows], ys.bars(rows), xs.bars(rows), fmt="none", ecolor=colour, alpha=alpha, **_BARS)
    if doubtful.any():
        ax.plot(x[doubtful], y[doubtful], look["marker"], color=colour, markerfacecolor="white", zorder=3)
    signs = {
        style.HOLLOW: doubtful.any(),
        style.ARROW: x_unseen.any() or y_unseen.any(),
        style.INFINITE: infinite.any(),
    }
    return [remark for remark, is_used in signs.items() if is_used]


def _placed(values: Values, scale: str) -> tuple[Floats, NDArray[np.bool_]]:
    """The estimates that an axis of that scale can show, with NaN for the rest, and where an arrow is needed."""
    if scale != "log":
        return values.estimate, np.zeros(len(values.estimate), bool)
    return np.where(values.estimate > 0, values.estimate, np.nan), values.never_seen()
