"""The statistics beyond a plain mean. Each returns a Dataset as `mean` does."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
import xarray as xr

from wplink_analysis._errors import unknown
from wplink_analysis.reading.grid import Grid
from wplink_analysis.reading.open import Result, opened
from wplink_analysis.reading.points import Point, points
from wplink_analysis.statistics import metrics, series, service
from wplink_analysis.statistics.estimates import gather, means, told
from wplink_analysis.statistics.measuring import Measured
from wplink_analysis.statistics.metrics import Metric
from wplink_analysis.statistics.packets import packet_delays
from wplink_analysis.statistics.quantiles import Samples, block_samples, check_level, quantile_interval
from wplink_analysis.statistics.questions import Where, ask, checked, over_mobiles, samples_of
from wplink_analysis.statistics.series import DIRECTIONS, Direction, Measure


def outage_probability(
    result: Result, direction: Direction = "uplink", *, where: Where = None, confidence: float = 0.95
) -> xr.Dataset:
    """The share of the scheduled blocks in outage.

    The interval is Clopper and Pearson's for the effective number of independent blocks. If there was no outage,
    `high` says how rare outages are shown to be.

    Args:
        result: A path or a Dataset.
        direction: "uplink" or "downlink".
        where: As in `mean`.
        confidence: The level of the interval.

    Returns:
        A probability with its interval, as from `mean`.
    """
    series.check_direction(direction)
    return told(means(*ask(result, f"{direction}_outage", where), confidence))


def quantile(
    result: Result, variable: str | xr.DataArray, level: float, *, where: Where = None, confidence: float = 0.95
) -> xr.Dataset:
    """The least value of a variable that a share `level` of the blocks do not exceed.

    The quantile is exact. Its interval's ends are the order statistics for the effective number of independent blocks.

    Args:
        result: A path or a Dataset.
        variable: As in `mean`, but it must have a value in each block.
        level: Between 0 and 1, such as 0.05.
        where: As in `mean`.
        confidence: The level of the interval.

    Returns:
        The quantile in the variable's units, as from `mean`. An end is infinite if the run does not reach far enough
        into that tail.
    """
    grid, metric = ask(result, variable, where)
    values, unbounded = samples_of(metric), replace(metric, least=-np.inf, most=np.inf)
    return told(_quantiles(grid, lambda point: block_samples(point, values), level, confidence, unbounded))


def burst_length(
    result: Result, direction: Direction = "uplink", *, level: float | None = None, confidence: float = 0.95
) -> xr.Dataset:
    """How many scheduled blocks in a row an outage lasts.

    A burst that the run's start or end cuts short counts as far as it was seen.

    Args:
        result: A path or a Dataset.
        direction: "uplink" or "downlink".
        level: That of a quantile over the bursts. By default, their mean is given.
        confidence: The level of the interval.

    Returns:
        The length in blocks, as from `mean`. With no outage it is NaN.
    """
    series.check_direction(direction)
    grid, outage = ask(result, f"{direction}_outage")
    lengths, label = series.burst_lengths(samples_of(outage)), f"{direction} outage burst length"
    metric = replace(outage, label=label, units="blocks", measure=Measure(lengths), least=1, most=np.inf)
    if level is not None:
        return _quantiles(grid, lambda point: block_samples(point, lengths), level, confidence, metric)
    # The series carries a burst from one chunk to the next, so the mobiles must be measured one after another.
    found = (Measured(point, {"": metric}).interval("", confidence) for point in points(grid, metric.by_mobile))
    return gather(grid, found, confidence, metric)


def energy_per_bit(
    result: Result,
    direction: Direction | Literal["both"] = "both",
    *,
    terminal: Literal["bs", "ms"] = "bs",
    confidence: float = 0.95,
) -> xr.Dataset:
    """All the energy that a terminal spent, over all the bits delivered.

    Args:
        result: A path or a Dataset.
        direction: Whose bits count: "uplink", "downlink" or "both". They are those of the delivered packets, or
            without traffic goodput × bandwidth × block length.
        terminal: "bs" for what the BS radiates for all mobiles, or "ms" for what each spends on pilots and data.
        confidence: The level of the interval.

    Returns:
        The energy in J/bit, as from `mean`. It is NaN if no bit was delivered.
    """
    if direction != "both":
        series.check_direction(direction)
    if terminal not in ("bs", "ms"):
        raise unknown("terminal", terminal, ("bs", "ms"))
    grid = Grid(opened(result))
    metric = metrics.energy_per_bit(terminal, DIRECTIONS if direction == "both" else (direction,))
    return means(grid, checked(grid, metric), confidence)


def packet_delay(
    result: Result,
    direction: Direction = "uplink",
    *,
    level: float | None = None,
    confidence: float = 0.95,
    all_mobiles: bool = False,
) -> xr.Dataset:
    """The time from a packet's arrival to its delivery.

    Dropped and still queued packets have no delay. If they are more than 5%, the attribute `note` and a warning say so.

    Args:
        result: A path or a Dataset.
        direction: "uplink" or "downlink".
        level: That of a quantile over the packets, which needs the packet log (`run.log_events`). By default, their
            mean is given.
        confidence: The level of the interval.
        all_mobiles: Whether to pool the packets of all mobiles. Those of all replications or drops always are.

    Returns:
        The delay in s, as from `mean`.
    """
    series.check_direction(direction)
    if level is None:
        grid, metric = ask(result, f"{direction}_delay")
        return told(means(grid, over_mobiles(metric, "sum") if all_mobiles and grid.mobiles else metric, confidence))
    grid = Grid(opened(result))
    metric = replace(metrics.METRICS[f"{direction}_delay"], by_mobile=bool(grid.mobiles))
    if all_mobiles and grid.mobiles:
        metric = over_mobiles(metric, "sum")
    return told(_quantiles(grid, packet_delays(grid, direction), level, confidence, metric))


def _quantiles(
    grid: Grid, samples: Callable[[Point], Samples], level: float, confidence: float, metric: Metric
) -> xr.Dataset:
    check_level(level)
    found, remarks = [], service.Remarks(metric)
    for point in points(grid, metric.by_mobile and not metric.across):
        measured = Measured(point, {})
        found.append(quantile_interval(measured, metric, samples(point), level, confidence))
        remarks.add(measured)
    described = replace(metric, label=f"{level * 100:g}% quantile of {metric.label}")
    return gather(grid, found, confidence, described, remarks.note)
