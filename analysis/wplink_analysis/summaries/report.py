"""A summary as plain text."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from wplink_analysis._numbers import printed, rounded
from wplink_analysis.statistics.series import DIRECTIONS
from wplink_analysis.summaries.contradiction import OPENING
from wplink_analysis.summaries.notes import merged
from wplink_analysis.summaries.rows import POLICY_LABELS, label_of

Data = Mapping[str, Any]

_MOST_POINTS, _MOST_ROWS, _MOST_FAILURES, _MOST_NAMED = 40, 120, 10, 3
_PROBABILITIES = ("feasible", "outage", "residual_loss", "probability", "delivery_ratio")
_HARQ = ("uplink_residual_loss", "uplink_rounds_per_codeword")
_TRAFFIC = ("delivery_ratio", "delay", "age", "throughput", "outage")
_MOST_COLUMNS = 5  # of a result that has none of the usual ones
_QUANTITIES = {
    "bit/channel use": "Rates are",
    "bit/s": "Throughput is",
    "s": "Times are",
    "J/bit": "Energy is",
    "J/block": "The harvest is",
    "dB": "Margins and errors are",
}
_MARKS = {"?": "? marks an interval that is not reliable.", "!": "! marks an outage that contradicts the plan."}


def format_summary(summary: Mapping[str, Any]) -> str:
    """What `summary` returned, as the text that `wplink summary` prints.

    Args:
        summary: The dictionary from `summary`, also after a round trip through JSON.

    Returns:
        A table with a row for each metric of a run, or for each of the first 40 points of a sweep, and the notes.
    """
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
    for direction in _unused(summary):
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
        if _tells(name, [point], summary) and not ("mobiles" in point and name.endswith("_scheduled")):
            value, low, high = printed(*_ends(metric))
            units = summary["units"][name]
            interval = f"[{low}, {high}]{'' if metric['reliable'] else ' ?'}"
            rows.append([_printable(label_of(name)), value, interval, "" if units == "1" else units])
    return _aligned(rows) if len(rows) > 1 else []


def _values(name: str, points: list[Data]) -> set[float]:
    return {point["metrics"][name]["estimate"] for point in points if name in point["metrics"]} - {None}


def _unused(summary: Data) -> list[str]:
    return [direction for direction in DIRECTIONS if direction not in summary.get("directions", DIRECTIONS)]


def _tells(name: str, points: list[Data], summary: Data) -> bool:
    """Whether a metric says anything, unlike those of an unused direction or of a queue without packets."""
    direction, _, what = name.partition("_")
    values, unused = _values(name, points), _unused(summary)
    if direction in unused:
        return False
    if "uplink" in unused and name in ("feasible", "ms_power") and "uplink_scheduled" in summary["units"]:
        return False
    if what in ("arrived", "delivered", "delivered_bits", "throughput", "dropped", "backlog"):
        return bool(values) and _values(f"{direction}_arrived", points) != {0}
    return bool(values - ({1} if what == "scheduled" else set()))


def _columns(points: list[Data], summary: Data) -> list[str]:
    """The few metrics that a table of points has room for."""

    def tells(name: str) -> bool:
        return _tells(name, points, summary)

    queues = [d for d in DIRECTIONS if tells(f"{d}_delivery_ratio") or tells(f"{d}_throughput")]
    has_harq = tells(_HARQ[0])
    is_wide = bool(queues) or has_harq or "mobiles" in points[0] or "policy_prediction_error_db" in summary["units"]
    names = ["uplink_goodput", "uplink_outage", "downlink_rate", "downlink_goodput", "downlink_outage"]
    if len(queues) == 1:  # With traffic, the goodput counts empty capacity, so the packets take its place.
        names = [f"{queues[0]}_{what}" for what in _TRAFFIC]
    elif queues:
        names = [f"{d}_{what}" for d in queues for what in ("delivery_ratio", "delay", "throughput")]
        names.insert(3, "uplink_outage")
    elif is_wide and tells("downlink_goodput"):
        names.remove("downlink_rate")
    if queues or has_harq:
        names += [*_HARQ, "bs_energy_per_bit"]
    if "uplink" in _unused(summary):  # Then the harvest is an end in itself.
        names.append("harvested_energy")
    if "policy_prediction_error_db" in summary["units"] and not queues:
        names += [name for name in summary["units"] if name.startswith(("policy_margin_db", "policy_prediction_error"))]
    if not is_wide or _values("feasible", points) != {1}:
        names.insert(0, "feasible")
    return list(filter(tells, names)) or list(filter(tells, summary["units"]))[:_MOST_COLUMNS]


def _heading(name: str) -> str:
    return _printable(POLICY_LABELS.get(name.removesuffix("_logged"), "").lower() or name.replace("_", " "))


def _point_table(points: list[Data], summary: Data) -> list[str]:
    columns, has_mobiles = _columns(points, summary), "mobiles" in points[0]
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
