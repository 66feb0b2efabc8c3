"""The headline numbers of a result, as plain data."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from wplink_analysis._numbers import percent
from wplink_analysis.reading.grid import Grid
from wplink_analysis.reading.open import Result, opened
from wplink_analysis.reading.points import Point, points
from wplink_analysis.statistics import cell, running, usage
from wplink_analysis.statistics.cell import Cell
from wplink_analysis.statistics.intervals import Interval
from wplink_analysis.statistics.measuring import Measured
from wplink_analysis.statistics.metrics import Metric
from wplink_analysis.statistics.questions import can_give, metric_of
from wplink_analysis.summaries import notes, rows
from wplink_analysis.summaries.merging import merged

CONFIDENCE = 0.95


def summary(result: Result) -> dict[str, Any]:
    """The status and the headline metrics of a result, as data for strict JSON: what is not finite is None.

    Args:
        result: A path or a Dataset, finished or not.

    Returns:
        A dictionary with `kind`, `status`, `failures`, `blocks`, `planned_blocks`, `confidence`, the `directions` that
        are used, and the `units` of each metric. A run adds `metrics` and `notes`. A sweep adds `replications` and
        `points`, each with its `settings`, `blocks`, `metrics` and `notes`.

        A metric has `estimate`, `low`, `high` and `reliable`. An infinite estimate is None with a `low`. With mobiles,
        `metrics` is for all together, and beside it are `mobiles`, `worst` and `jain`. A point with drops has their
        number in `drops`, and one under `run.precision` has `at_ceiling`.
    """
    dataset = opened(result)
    grid = Grid(dataset)
    metrics, evidence = rows.metrics_of(grid), notes.evidence(grid)
    found, blocks, planned = [], 0, 0
    for point in points(grid, warn=False):
        found.append(_point(point, metrics, evidence))
        blocks, planned = blocks + int(point.finished.sum()), planned + _planned(point)
    is_sweep = bool(grid.sizes) or "replication" in dataset.dims
    head = {
        "kind": "sweep" if is_sweep else "run",
        "status": str(dataset.attrs.get("status", "complete")),
        "failures": str(dataset.attrs.get("failures", "")).splitlines(),
        "blocks": blocks,
        "planned_blocks": planned,
        "confidence": CONFIDENCE,
        "directions": usage.used_directions(grid),
        "units": {name: rows.units_of(name, metric) for name, metric in metrics.items()},
    }
    if len(releases := str(dataset.attrs.get("releases", "")).splitlines()) > 1:
        head["releases"] = releases
    if is_sweep:
        return head | {"replications": grid.replications, "points": found}
    return head | {key: value for key, value in found[0].items() if key not in ("settings", "blocks")}


def _planned(point: Point) -> int:
    """The blocks that the point is to have. A complete result has all, even if a warm-up was cut away."""
    if point.grid.dataset.attrs.get("status", "complete") == "complete":
        return int(point.finished.sum())
    return int(point.setting("run.blocks") or point.grid.blocks) * len(point.finished)


def _point(point: Point, metrics: dict[str, Metric], evidence: dict[str, Metric]) -> dict[str, Any]:
    grid, measured = point.grid, Measured(point, evidence | metrics)
    together = {
        name: Cell(measured, name).interval("sum", CONFIDENCE)
        if metric.by_mobile
        else measured.interval(name, CONFIDENCE)
        for name, metric in metrics.items()
    }
    found: dict[str, Any] = {
        "settings": {grid.key(dim): _setting(grid.labels[dim][i]) for dim, i in point.position.items()},
        "blocks": int(point.lengths.sum()),
        "metrics": _plain(together),
    }
    if point.has_drops:
        found["drops"] = int(np.count_nonzero(point.counted))
    if grid.mobiles:
        found |= _mobiles(measured, [name for name, metric in metrics.items() if metric.by_mobile])
    else:
        found["notes"] = list(notes.of_link(measured, point, together))
    found["notes"] += notes.of_point(measured)
    if not point.counted.any():
        found["notes"] = [f"No block has finished{' after the warm-up' if point.lengths.any() else ''}."]
    found["notes"] += point.cautions
    if goal := point.setting("run.precision"):
        shortfall = _shortfall(point, float(goal))
        found["at_ceiling"] = bool(shortfall)
        found["notes"] = shortfall + found["notes"]
    return found


def _mobiles(measured: Measured, names: list[str]) -> dict[str, Any]:
    grid = measured.point.grid
    mobiles: list[dict[str, Any]] = []
    for link in measured.links:
        if link.mobile is not None:
            own = {name: measured.interval(name, CONFIDENCE, link) for name in names}
            who = {"mobile": grid.mobile_numbers[link.mobile], "label": grid.mobile_labels[link.mobile]}
            mobiles.append(who | {"metrics": _plain(own), "notes": list(notes.of_link(measured, link, own))})
    shared = []
    for labels, note in merged((mobile["label"], note) for mobile in mobiles for note in mobile["notes"]):
        # Over drops, a mobile without a label is only a number.
        is_named = len(labels) <= 3 and not (measured.slots.by_drop and all(map(str.isdigit, labels)))
        whom = f"mobile {', '.join(labels)}" if is_named else "some mobiles"
        shared.append(note if len(labels) == len(mobiles) else f"For {whom}: {note}")
    benefits = [name for name in names if not measured.metrics[name].harmful]
    shares = [name for name in benefits if measured.metrics[name].adds or name.endswith("_delivery_ratio")]
    return {
        "mobiles": mobiles,
        "worst": _plain({name: Cell(measured, name).interval("worst", CONFIDENCE) for name in names}),
        "jain": _plain({name: Cell(measured, name).interval("jain", CONFIDENCE) for name in shares}),
        "notes": shared,
    }


def _shortfall(point: Point, goal: float) -> list[str]:
    """A note, if the point ran to `run.blocks` without the precision that was asked for."""
    name = str(point.setting("run.precision_of") or "downlink_goodput")
    if point.grid.completed[point.index].max() < (point.setting("run.blocks") or math.inf):
        return []
    note = f"The ceiling run.blocks came before a precision of {percent(goal)} in {name}"
    if not can_give(point.grid, name):
        return [f"{note}, which was never logged."]
    measured = Measured(point, {"": metric_of(point.grid, name)})
    reached = running.precision(running.least_precise(cell.intervals(measured, "", CONFIDENCE)))
    advice = " Its interval rests on the drops, so add replications." if measured.slots.by_drop else ""
    if reached == math.inf:
        return [f"{note}: its interval is not reliable, or nothing was seen.{advice}"]
    return [f"{note}: it has {percent(reached)}.{advice}"] if reached > goal else []


def _setting(value: Any) -> Any:
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _plain(found: Mapping[str, Interval]) -> dict[str, dict[str, Any]]:
    def plain(interval: Interval) -> dict[str, Any]:
        numbers = {name: getattr(interval, name) for name in ("estimate", "low", "high")}
        finite = {name: float(value) if math.isfinite(value) else None for name, value in numbers.items()}
        return finite | {"reliable": bool(interval.reliable)}

    return {name: plain(interval) for name, interval in found.items()}
