"""Which metrics a summary has, in its order and its words."""

from __future__ import annotations

from wplink_analysis.reading.grid import Grid
from wplink_analysis.statistics import metrics
from wplink_analysis.statistics.metrics import Metric
from wplink_analysis.statistics.questions import can_give, checked, lacking, metric_of, restricted
from wplink_analysis.statistics.series import DIRECTIONS

_ROUNDS = (1, 2, 3, 4, 6, 8)  # after which the outage is given, short of the last


def _harq(direction: str) -> dict[str, str]:
    return {
        **{f"{direction}_outage_after_{number}": f"  of codewords after round {number}" for number in _ROUNDS},
        f"{direction}_residual_loss": "  of codewords in the end (lost)",
        f"{direction}_rounds_per_codeword": f"{direction.capitalize()} rounds per codeword",
    }


LABELS = {
    "feasible": "Feasible share",
    "alpha": "Harvest share (alpha)",
    "uplink_scheduled": "Blocks with an uplink",
    "uplink_rate": "Uplink rate",
    "uplink_goodput": "Uplink goodput",
    "uplink_outage": "Uplink outage",
    "uplink_outage_feasible": "  in feasible blocks",
    "expected_uplink_outage_feasible": "  as the plan expected there",
    "energy_outage": "  for lack of energy",
    **_harq("uplink"),
    "downlink_scheduled": "Blocks with a downlink",
    "downlink_rate": "Downlink rate",
    "downlink_goodput": "Downlink goodput",
    "downlink_outage": "Downlink outage",
    **_harq("downlink"),
    "harvested_energy": "Harvested energy",
    "ms_power": "MS transmit power",
    "bs_energy_per_bit": "BS energy per delivered bit",
    "ms_energy_per_bit": "MS energy per uplink bit",
    "battery_energy": "Battery charge",
    "spilled_energy": "Harvest lost to a full battery",
    **{
        f"{direction}_{name}": label.format(direction.capitalize())
        for direction in DIRECTIONS
        for name, label in [
            ("arrived", "{} arrivals"),
            ("delivered", "{} deliveries"),
            ("delivery_ratio", "  of those that arrived"),
            ("delivered_bits", "{} throughput"),
            ("throughput", "  per second"),
            ("dropped", "{} drops"),
            ("drop_probability", "  of those that left the queue"),
            ("backlog", "{} backlog"),
            ("delay", "{} packet delay"),
            ("age", "{} age of information"),
            ("peak_age", "  just before a delivery (peak)"),
        ]
    },
}

# What the built-in wrappers log. A sweep of a key of the same name adds "_logged".
POLICY_LABELS = {
    "policy_margin_db": "Uplink margin",
    "policy_downlink_margin_db": "Downlink margin",
    "policy_prediction_error_db": "Expected prediction error",
}


def metrics_of(grid: Grid) -> dict[str, Metric]:
    """The metrics that the result can give, and then what its policies logged.

    Under `run.variables`, each stored number that none of these shows follows under its own name.
    """
    found = {}
    for name, metric in _candidates(grid).items():
        if not lacking(grid, metric):
            metric = checked(grid, metric)
            found[name] = restricted(grid, metric, "feasible") if name.endswith("_feasible") else metric
    others = grid.policy_logs
    if grid.is_partial:
        stored = [str(name) for name in grid.dataset.data_vars if name not in (*found, *others)]
        others += [name for name in stored if not name.endswith("_scheduled_rate") and can_give(grid, name)]
    return found | {name: metric_of(grid, name) for name in others}


def left_out(grid: Grid) -> dict[str, list[str]]:
    """The stored variables that the summary cannot show, each with the variables that `run.variables` must add."""
    stored = {name: metric for name, metric in metrics.METRICS.items() if grid.is_partial and grid.has(name)}
    return {name: names for name, metric in stored.items() if (names := lacking(grid, metric))}


def _candidates(grid: Grid) -> dict[str, Metric]:
    """The rows that suit the scenario. Those of HARQ and of packets would otherwise only repeat others."""
    most_rounds = 0
    if any(grid.has(f"{direction}_round") for direction in DIRECTIONS):
        most_rounds = max(grid.settings_at(index).get("coding.rounds", 4) for index in grid.indices())
    unsuited = {f"{d}_outage_after_{number}" for d in DIRECTIONS for number in _ROUNDS if number >= most_rounds}
    unsuited |= {name for d in DIRECTIONS if not grid.has(f"{d}_round") for name in _harq(d)}
    unsuited |= {f"{d}_throughput" for d in DIRECTIONS if not grid.has(f"{d}_delivered_bits")}
    unsuited |= {name for name in LABELS if name.endswith("_feasible") and not grid.has("feasible")}
    known = {name: metrics.known(name.removesuffix("_feasible")) for name in LABELS if name not in unsuited}
    return {name: metric for name, metric in known.items() if metric}


def label_of(name: str) -> str:
    """The words for a row."""
    return LABELS.get(name) or POLICY_LABELS.get(name.removesuffix("_logged"), name)


def units_of(name: str, metric: Metric) -> str:
    """The units of a row."""
    return "J/block" if name in ("harvested_energy", "spilled_energy") else metric.units
