"""Which of a summary's metrics are worth printing."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from wplink_analysis.statistics.series import DIRECTIONS

Data = Mapping[str, Any]  # a summary, or one of its points or metrics

_HARQ = ("uplink_residual_loss", "uplink_rounds_per_codeword")
_TRAFFIC = ("delivery_ratio", "delay", "age", "throughput", "outage")
_MOST_COLUMNS = 5  # of a result that has none of the usual ones
_NO_ERROR_DB = -99.9  # Exact CSI is logged as an error of −100 dB.


def _values(name: str, points: list[Data]) -> set[float]:
    return {point["metrics"][name]["estimate"] for point in points if name in point["metrics"]} - {None}


def unused_directions(summary: Data) -> list[str]:
    """The directions that no point uses."""
    return [direction for direction in DIRECTIONS if direction not in summary.get("directions", DIRECTIONS)]


def tells(name: str, points: list[Data], summary: Data) -> bool:
    """Whether a metric says anything, unlike those of an unused direction or of a queue without packets."""
    direction, _, what = name.partition("_")
    values, unused = _values(name, points), unused_directions(summary)
    if direction in unused:
        return False
    if "uplink" in unused and name in ("feasible", "ms_power") and "uplink_scheduled" in summary["units"]:
        return False
    if what == "prediction_error_db":
        return any(value > _NO_ERROR_DB for value in values)
    if what in ("arrived", "delivered", "delivered_bits", "throughput", "dropped", "backlog"):
        return bool(values) and _values(f"{direction}_arrived", points) != {0}
    return bool(values - ({1} if what == "scheduled" else set()))


def columns_of(points: list[Data], summary: Data) -> list[str]:
    """The few metrics that a table of points has room for."""

    def is_telling(name: str) -> bool:
        return tells(name, points, summary)

    queues = [d for d in DIRECTIONS if is_telling(f"{d}_delivery_ratio") or is_telling(f"{d}_throughput")]
    has_harq = is_telling(_HARQ[0])
    is_wide = bool(queues) or has_harq or "mobiles" in points[0] or "policy_prediction_error_db" in summary["units"]
    names = ["uplink_goodput", "uplink_outage", "downlink_rate", "downlink_goodput", "downlink_outage"]
    if len(queues) == 1:  # With traffic, the goodput counts empty capacity, so the packets take its place.
        names = [f"{queues[0]}_{what}" for what in _TRAFFIC]
    elif queues:
        names = [f"{d}_{what}" for d in queues for what in ("delivery_ratio", "delay", "throughput")]
        names.insert(3, "uplink_outage")
    elif is_wide and is_telling("downlink_goodput"):
        names.remove("downlink_rate")
    if queues or has_harq:
        names += [*_HARQ, "bs_energy_per_bit"]
    if "uplink" in unused_directions(summary):  # Then the harvest is an end in itself.
        names.append("harvested_energy")
    if "policy_prediction_error_db" in summary["units"] and not queues:
        names += [name for name in summary["units"] if name.startswith(("policy_margin_db", "policy_prediction_error"))]
    if not is_wide or _values("feasible", points) != {1}:
        names.insert(0, "feasible")
    return list(filter(is_telling, names)) or list(filter(is_telling, summary["units"]))[:_MOST_COLUMNS]
