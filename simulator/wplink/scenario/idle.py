"""Keys that have no effect under the other settings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from wplink.scenario.keys import ALL_KEYS
from wplink.scenario.model import Scenario, each_mobile, sharing
from wplink.scenario.policy_rules import idle_policy_keys, learns, predicts

_TRACE_KEYS = [key for key in ALL_KEYS if key.startswith("channel.trace")]
_TABLE_KEYS = [key for key in ALL_KEYS if key.startswith("harvester.table")]


def idle_keys(points: Iterable[Scenario]) -> dict[str, str]:
    """The keys that have no effect on any mobile at any of these points, each with a reason."""
    everywhere: dict[str, str] | None = None
    for point in points:
        for link in kinds_of_link(point):
            here = {key: reason for idle, reason, *keys in _conditions(link) if idle for key in keys}
            if not point.policy.is_users and sharing(point) is None:
                here["policy.share"] = "with a policy for all mobiles" if point.mobiles else "without mobiles"
            everywhere = here if everywhere is None else {key: why for key, why in everywhere.items() if key in here}
    return everywhere or {}


def kinds_of_link(point: Scenario) -> list[Scenario]:
    """One link for each kind of mobile. Mobiles that differ only in how large their numbers are count as one kind."""
    kinds = (
        tuple((key, bool(value) if isinstance(value, float) else value) for key, value in own.items() if key != "label")
        for own in point.mobiles or [{}]
    )
    return list(dict(zip(kinds, each_mobile(point), strict=True)).values())


def _conditions(scenario: Scenario) -> Iterator[tuple[bool, str, *tuple[str, ...]]]:
    channel, csi, model = scenario.channel, scenario.csi, scenario.harvester.model
    fading, is_trace = f'with channel.fading = "{channel.fading}"', channel.fading == "trace"
    angles = "channel.downlink_angle_deg", "channel.uplink_angle_deg"
    no_doppler = channel.fading == "iid" or (is_trace and (not predicts(scenario) or learns(scenario)))
    yield no_doppler, fading, "channel.doppler_hz", "channel.speed_m_s"
    yield channel.speed_m_s is None, "without channel.speed_m_s", "channel.carrier_hz"
    yield scenario.run.precision is None, "without run.precision", "run.precision_of"
    yield not is_trace, fading, *_TRACE_KEYS
    yield channel.spatial == "iid", 'with channel.spatial = "iid"', "channel.angular_spread_deg"
    yield (
        channel.spatial == "iid" and channel.rician_k_db is None,
        "without a spread or a line of sight",
        *angles,
    )
    yield is_trace, fading, "channel.rician_k_db", "channel.nakagami_m"
    yield is_trace, fading, "channel.spatial", "channel.angular_spread_deg", *angles
    yield scenario.placement is not None, "with [placement], where the bearing sets it", *angles
    path_loss = "channel.distance_m", "channel.path_loss_exponent", "channel.reference_loss_db"
    yield is_trace and not channel.trace_scale, "with channel.trace_scale = false", *path_loss
    yield csi.pilot_fraction == 0, "with csi.pilot_fraction = 0", "csi.pilot_power_dbm"

    curve = f'with harvester.model = "{model}"'
    yield model != "linear", curve, "harvester.efficiency"
    yield (
        model != "logistic",
        curve,
        "harvester.saturation_w",
        "harvester.steepness_per_w",
        "harvester.midpoint_w",
    )
    yield model != "table", curve, *_TABLE_KEYS

    if (coding := scenario.coding) is not None:
        yield coding.model == "shannon", 'with coding.model = "shannon"', "coding.block_error"
        yield coding.harq == "none", 'with coding.harq = "none"', "coding.rounds"
    if (traffic := scenario.traffic) is not None:
        yield traffic.one_waits, "where only one packet waits", "traffic.queue_packets"

    yield from idle_policy_keys(scenario)
