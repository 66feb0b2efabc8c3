"""Which directions of a link have something to send, and which a result uses at all."""

from __future__ import annotations

from wplink_analysis.reading import scenario
from wplink_analysis.reading.grid import Grid
from wplink_analysis.reading.points import Point, points
from wplink_analysis.statistics.series import DIRECTIONS, Direction, lacks_source


def has_traffic(link: Point) -> bool:
    """Whether a link sends packets. Otherwise both its ends always have data."""
    return scenario.has_table(link.settings, "traffic")


def has_source(link: Point, direction: Direction) -> bool:
    """Whether packets arrive for that direction of a link."""
    return has_traffic(link) and not lacks_source(link, direction)


def wants_uplink(link: Point) -> bool:
    """Whether the scenario gives the mobile something to send."""
    return has_source(link, "uplink") if has_traffic(link) else link.setting("policy.uplink_rate") != 0


def unscheduled_note(point: Point, direction: Direction) -> str:
    """What must be said of an outage if `run.variables` left out which blocks were scheduled, or else ""."""
    rate = f"{direction}_scheduled_rate"
    has_fixed_rate = point.setting("policy.uplink_fraction") is None and point.setting("policy.uplink_rate") != 0
    schedules_all = point.setting("policy.name") == "harvest-then-transmit" and has_fixed_rate
    if not point.grid.is_partial or point.grid.has(rate) or (schedules_all and direction == "uplink"):
        return ""
    return (
        f"The {direction} outage is over all blocks, as {rate} is not stored. "
        f"It is too low if some blocks had no {direction}."
    )


def is_used(point: Point, direction: Direction) -> bool:
    """Whether a direction has packets, or was ever scheduled, or was wanted in a block that was infeasible.

    Without the scheduled rate, a direction counts as used if any of its variables was stored.
    """
    grid, rate = point.grid, f"{direction}_scheduled_rate"
    if not grid.has(rate):
        return any(direction in str(name) and "block" in variable.dims for name, variable in grid.variables.items())
    if any(has_source(link, direction) for link in point.links):
        return True
    may_be_infeasible = direction == "uplink" and grid.has("feasible") and any(map(wants_uplink, point.links))
    return any(
        (chunk[rate] > 0).any() or (may_be_infeasible and (chunk["feasible"] == 0).any())
        for chunk in point.chunks(with_warmup=True)
    )


def used_directions(grid: Grid) -> list[Direction]:
    """The directions that some point of a result uses."""
    return [d for d in DIRECTIONS if any(is_used(point, d) for point in points(grid, warn=False))]


def harvest_matters(grid: Grid) -> bool:
    """Whether the harvest is an end in itself, as it is where no uplink spends it."""
    return grid.has("harvested_energy") and "uplink" not in used_directions(grid)
