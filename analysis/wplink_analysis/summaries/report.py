"""A summary as plain text."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any, cast

import xarray as xr

from wplink_analysis._numbers import printed, rounded
from wplink_analysis.reading.open import Result
from wplink_analysis.summaries.contradiction import OPENING
from wplink_analysis.summaries.merging import merged
from wplink_analysis.summaries.notes import GOODPUT
from wplink_analysis.summaries.rows import POLICY_LABELS, label_of
from wplink_analysis.summaries.shown import Data, columns_of, tells, unused_directions
from wplink_analysis.summaries.summary import summary as summarise

_MOST_POINTS, _MOST_ROWS, _MOST_FAILURES, _MOST_NAMED = 40, 120, 10, 3
_PROBABILITIES = ("feasible", "outage", "residual_loss", "probability", "delivery_ratio")
_QUANTITIES = {
    "bit/channel use": "Rates are",
    "bit/s": "Throughput is",
    "s": "Times are",
    "J/bit": "Energy is",
    "J/block": "The harvest is",
    "dB": "Margins and errors are",
}
_MARKS = {"?": "? marks an interval that is not reliable.", "!": "! marks an outage that contradicts the plan."}


def format_summary(summary: Mapping[str, Any] | Result) -> str:
    """A summary as the text that `wplink summary` prints.

    Args:
        summary: A result, as a path or a Dataset, or the dictionary that `summary` made of one.

    Returns:
        A table with a row for each metric of a run, or for each of the first 40 points of a sweep, and the notes.
    """
    is_result = isinstance(summary, xr.Dataset) or not isinstance(summary, Mapping)
    return _as_text(summarise(cast(Result, summary)) if is_result else cast(Data, summary))


def _as_text(summary: Data) -> str:
    status = f"{summary['kind'].capitalize()} {summary['status']}"
    head = [f"{status}: {summary['blocks']:,} of {summary['planned_blocks']:,} blocks"]
    points = summary.get("points", [summary])
    if "points" in summary:
        head[0] += f", {_count(len(points), 'point')} with {_count(summary['replications'], 'replication')}"
    if len(points) == 1 and not points[0].get("settings"):
        tables, notes = [_metric_table(points[0], summary)], list(points[0]["notes"])
        tables += [_point_table(points, summary)] if points[0].get("mobiles") else []
    else:
        tables, notes = [_point_table(points, summary)], _shared_notes(points)
    words = {word for table in tables for line in table for word in line.split()}
    notes = [note for note in notes if "goodput" in words or not note.endswith(GOODPUT)]
    for direction in unused_directions(summary):
        if summary["blocks"] and f"{direction}_scheduled" in summary["units"]:
            notes.append(f"The {direction} is never used, so it is left out.")
    notes[:0] = [meaning for mark, meaning in _MARKS.items() if mark in words]
    if "releases" in summary:
        notes.append(f"The blocks were computed by different releases: {'; '.join(summary['releases'])}.")
    notes += [f"Failed: {failure}" for failure in summary["failures"][:_MOST_FAILURES]]
    if len(summary["failures"]) > _MOST_FAILURES:
        notes.append(f"... and {_count(len(summary['failures']) - _MOST_FAILURES, 'more failure')}.")
    wrapped = [textwrap.fill(_printable(note), 100, subsequent_indent="  ", break_on_hyphens=False) for note in notes]
    return "\n\n".join("\n".join(section) for section in [head, *tables, wrapped] if section)


def _metric_table(point: Data, summary: Data) -> list[str]:
    rows = [["All mobiles together" if "mobiles" in point else "", "mean", f"{summary['confidence']:.0%} interval", ""]]
    for name, metric in point["metrics"].items():
        if tells(name, [point], summary) and not ("mobiles" in point and name.endswith("_scheduled")):
            value, low, high = printed(*_ends(metric))
            units = summary["units"][name]
            interval = f"[{low}, {high}]{'' if metric['reliable'] else ' ?'}"
            rows.append([_printable(label_of(name)), value, interval, "" if units == "1" else units])
    return _aligned(rows) if len(rows) > 1 else []


def _heading(name: str) -> str:
    return _printable(POLICY_LABELS.get(name.removesuffix("_logged"), "").lower() or name.replace("_", " "))


def _point_table(points: list[Data], summary: Data) -> list[str]:
    columns, has_mobiles = columns_of(points, summary), "mobiles" in points[0]
    shown = points if len(points) <= 1.25 * _MOST_POINTS else points[:_MOST_POINTS]
    counted = "points" in summary and (summary["status"] != "complete" or any("at_ceiling" in p for p in points))
    has_drops = any(point.get("drops", 0) > 1 for point in points)
    each = len(shown) == 1 or sum(len(point.get("mobiles", ())) + 3 for point in shown) <= _MOST_ROWS
    # Over many drops, a mobile without a label is only a number.
    each &= not has_drops or any(m["label"] != str(m["mobile"]) for point in shown for m in point.get("mobiles", ()))
    keys = [*points[0].get("settings", ()), *["blocks"] * counted]
    rows = [[*map(_printable, keys), *["mobile"] * has_mobiles, *(_heading(name) for name in columns)]]
    for point in shown:
        lead = [_value(value) for value in point.get("settings", {}).values()]
        lead += [f"{point['blocks']:,}{' (ceiling)' * point.get('at_ceiling', False)}"] if counted else []
        for who, metrics, notes in _rows(point, each):
            doubted = "uplink_outage" if any(OPENING in note for note in notes) else None
            cells = [
                _cell(name, metrics.get(name), who == ["Jain's index"]) + " !" * (name == doubted) for name in columns
            ]
            rows.append([*lead, *who, *cells])
            lead = [""] * len(lead)
    lines = _aligned(rows)
    if len(points) > len(shown):
        lines.append(f"... and {_count(len(points) - len(shown), 'more point')}, which the JSON summary lists.")
    units = dict.fromkeys(summary["units"][name] for name in columns if summary["units"][name] != "1")
    key = [f"{_QUANTITIES.get(unit, 'Other values are')} in {_printable(unit)}" for unit in units]
    key += [f"+- and [ ] give the {summary['confidence']:.0%} interval{' over the drops' * has_drops}"]
    key += ["In the row `sum`, shares and times are those of all mobiles together"] * has_mobiles
    key += ["The worst mobile and Jain's index are means of those of each drop"] * (has_mobiles and has_drops)
    key += ["The JSON summary lists each mobile"] * (has_mobiles and not each)
    return [*lines, "", textwrap.fill(". ".join(key) + ".", 100)]


def _rows(point: Data, each: bool) -> Iterator[tuple[list[str], Data, list[str]]]:
    if "mobiles" not in point:
        yield [], point["metrics"], point["notes"]
        return
    for mobile in point["mobiles"] if each else ():
        yield [_printable(mobile["label"])], mobile["metrics"], mobile["notes"]
    yield ["sum"], point["metrics"], [] if each else point["notes"]
    yield ["worst"], point["worst"], []
    yield ["Jain's index"], point["jain"], []


def _shared_notes(points: list[Data]) -> list[str]:
    notes = []
    for where, note in merged((number, note) for number, point in enumerate(points) for note in point["notes"]):
        named = ""
        if len(where) < len(points) and len(where) <= _MOST_NAMED:
            named = f" ({'; '.join(', '.join(map(_value, points[n]['settings'].values())) for n in where)})"
        notes.append(f"At {len(where)} of {_count(len(points), 'point')}{named}: {note}")
    return notes


def _ends(metric: Data) -> tuple[float, float, float]:
    low, high = metric["low"], metric["high"]
    return metric["estimate"], -math.inf if low is None else low, math.inf if high is None else high


def _cell(name: str, metric: Data | None, is_share: bool) -> str:
    """+- is for an interval that it describes: one that is about even, and does not touch a bound."""
    if metric is None:
        return ""
    if name.startswith(tuple(POLICY_LABELS)) and metric["estimate"] is not None and abs(metric["estimate"]) < 1e-9:
        return "0"  # dB, but for rounding errors
    if metric["estimate"] is None:
        return "-" if metric["low"] is None else "inf"
    (estimate, low, high), (value, *ends) = _ends(metric), printed(*_ends(metric))
    near, far = sorted([high - estimate, estimate - low])
    most = 1 if is_share or name.endswith(_PROBABILITIES) else math.inf
    if far <= 1e-9 * estimate:
        text = value
    elif far <= 1.25 * near and far < estimate < most - far:
        text = f"{value} +-{rounded(far, 2 * far)}"
    else:
        text = f"{value} [{ends[0]}, {ends[1]}]"
    return text if metric["reliable"] else f"{text} ?"


def _value(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else _printable(value)


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _printable(text: object) -> str:
    """Text from a scenario, without characters that a terminal would act on."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))
