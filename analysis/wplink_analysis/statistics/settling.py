"""Whether a run has left its start-up behind, so that its means are those of the steady state.

Batch means show a start-up that ends within a single replication: it widens the interval, or correlates the batches.
These kinds escape them or bias them too much, and are looked for here:

- The start-up lasts for the whole run. A metric may then be quite steady, as while a full battery drains, but some
  state of the link moves one way from start to end.
- The battery's initial charge paid for more than 5% of what the mobile spent.
- All replications share the start-up, so their scatter does not show it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from wplink_analysis.reading.grid import Floats
from wplink_analysis.reading.points import Chunk, Point
from wplink_analysis.statistics import usage
from wplink_analysis.statistics.batches import Tally
from wplink_analysis.statistics.series import Direction

Cause = Literal["draining", "charging", "margin", "queue", "start"]
Witness = Callable[[str], Tally]  # gives a link's tally of a logged variable, which is empty if that is not stored

MARGINS = ("policy_margin_db", "policy_margin_db_logged")  # The second is the name under a sweep of that key.

_PARTS = 8
_STEADY_CORRELATION = 0.9  # with time, above which a state moves one way
_SHARE_OF_REPLICATIONS = 0.1  # in which a state may do so by chance
_MARGINAL_DROPS = 2
_SHARE_OF_HARVEST, _MARGIN_DB, _PACKETS = 0.05, 2.0, 2.0  # the least changes that matter
_OUTLIER = 6.0  # in standard deviations of the other parts
_SIGNIFICANT, _NEGLIGIBLE_BIAS = 4.0, 0.01  # in standard errors, and as a share of the estimate


def of_battery(link: Point, witness: Witness) -> Cause | None:
    """Whether the initial charge paid for much of the run, or the mobile is still saving for its first uplink.

    A battery that fills while the mobile sends holds a surplus, which decides no block.
    """
    charge = witness("battery_energy")
    if not charge.count:
        return None
    change = _steady_change(charge)
    change = np.where(change == 0, -_early_drain(link, charge), change)
    harvest, spilled = (witness(name).sums.sum(axis=1) for name in ("harvested_energy", "spilled_energy"))
    matters = np.abs(change) > _SHARE_OF_HARVEST * (harvest - spilled)
    if _is_common(link, matters & (change < 0)):
        return "draining"
    sent = witness("uplink_rate")
    is_silent = sent.weights.any(axis=1) & ~sent.sums.any(axis=1)
    return "charging" if usage.wants_uplink(link) and _is_common(link, matters & (change > 0) & is_silent) else None


def of_margin(link: Point, witness: Witness) -> Cause | None:
    """Whether the feedback of link adaptation is still moving the margin."""
    moves = [np.abs(_steady_change(witness(name))) > _MARGIN_DB for name in MARGINS]
    return "margin" if _is_common(link, np.any(moves, axis=0)) else None


def of_queue(link: Point, witness: Witness, direction: Direction) -> Cause | None:
    """Whether a queue is still filling, so that delays and drops have yet to reach their steady values."""
    return "queue" if _is_common(link, _steady_change(witness(f"{direction}_backlog")) > _PACKETS) else None


def of_first_blocks(link: Point, tally: Tally) -> Cause | None:
    """Whether the first eighth of the replications differs from the rest, and so biases the mean.

    The bias must be significant, and exceed both the mean's standard error and 1% of the mean (or `run.precision`).
    What is periodic, such as a mobile's turns, may fall into one eighth once more than into another. That is no bias.
    """
    if tally.slots.replications < 2 or not math.isfinite(tally.mean):
        return None
    sums, weights = tally.in_parts(_PARTS)
    residuals = sums - np.nan_to_num(tally.means_in_parts(1)) * weights
    one_event = tally.squares / (float(np.abs(sums).sum()) or 1.0)
    by_period = np.minimum(one_event, np.abs(sums[:, 1:]).mean(axis=1)).sum()
    excess = abs(float(residuals[:, 0].sum()))
    if excess <= max(by_period, _SIGNIFICANT * math.sqrt(np.square(residuals).sum() / _PARTS)):
        return None
    bias = excess * _PARTS / (_PARTS - 1) / tally.count
    negligible = min(_NEGLIGIBLE_BIAS, link.setting("run.precision") or 1.0) * abs(tally.mean)
    return "start" if bias > max(tally.spread().standard_error, negligible) else None


def _steady_change(state: Tally) -> Floats:
    """For each replication, how far a line through a state's eighths rises, or 0 if the state only wandered."""
    means = state.means_in_parts(_PARTS)
    # A replication that is shorter than the slots leaves the last parts empty.
    has_value = ~np.isnan(means)
    count = np.maximum(has_value.sum(axis=1, keepdims=True), 1)

    def centred(values: Floats) -> Floats:
        kept = np.where(has_value, values, 0.0)
        return np.where(has_value, kept - kept.sum(axis=1, keepdims=True) / count, 0.0)

    levels, times = centred(means), centred(np.arange(_PARTS, dtype=float))
    covariance, time_norm = (levels * times).sum(axis=1), np.linalg.norm(times, axis=1)
    is_steady = np.abs(covariance) > _STEADY_CORRELATION * np.linalg.norm(levels, axis=1) * time_norm
    slope = covariance / np.maximum(time_norm**2, 1.0)
    return np.where(is_steady & (count[:, 0] >= _PARTS // 2), slope * count[:, 0], 0.0)


def _early_drain(link: Point, charge: Tally) -> Floats:
    """For each replication, the initial charge less the later mean, if the first eighth stands out. Otherwise 0."""
    means = charge.means_in_parts(_PARTS)
    later = means[:, 1:]
    stands_out = means[:, 0] > later.mean(axis=1) + _OUTLIER * later.std(axis=1, ddof=1)
    initial = Chunk(link, slice(0, len(means)), slice(link.start, link.start + 1))["battery_energy"][:, 0]
    return np.where(stands_out, initial - later.mean(axis=1), 0.0)


def _is_common(link: Point, in_each_replication: ArrayLike) -> bool:
    """Whether it holds in more replications than chance explains. Among drops, a few have a marginal mobile."""
    count, replications = int(np.count_nonzero(in_each_replication)), int(np.count_nonzero(link.counted))
    tolerated = min(_MARGINAL_DROPS, replications // 2) if link.has_drops else 0
    return count > max(tolerated, _SHARE_OF_REPLICATIONS * replications)
