"""Keys against each other: combinations that are impossible."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from wplink.errors import InputError
from wplink.policies.catalogue import SHARES
from wplink.scenario.fields import spelling
from wplink.scenario.keys import shown, unknown_key
from wplink.scenario.model import (
    Scenario,
    distinct_links,
    each_mobile,
    has_drops,
    is_placed,
    mobile_labels,
    needed_past,
    path_gain,
)
from wplink.scenario.policy_rules import policy_problems
from wplink.scenario.tables import most_tx_antennas

MAX_PACKETS_PER_BLOCK = 10_000


def check(scenario: Scenario) -> None:
    """Raise an `InputError` that names the first impossible combination of keys."""
    if not scenario.policy.is_users:
        for key in scenario.policy.model_extra or ():
            raise unknown_key(f"policy.{key}")
    labels = mobile_labels(scenario) or []
    for label in (label for label, times in Counter(labels).items() if times > 1):
        raise InputError(f"two mobiles go by {shown(label)}; each needs its own label")
    if labels and isinstance(rule := getattr(scenario.policy, "share", None), str) and spelling(rule) not in SHARES:
        raise InputError(f"policy.share = {shown(rule)}: it must be one of {', '.join(SHARES)}")
    for problem in _common_problems(scenario):
        raise InputError(problem)
    problems = {
        number: [*_link_problems(link), *policy_problems(link)] for number, link in distinct_links(scenario).items()
    }
    for number, own in problems.items():
        for problem in own:
            is_common = all(problem in others for others in problems.values())
            raise InputError(problem if is_common else f"mobile {number}: {problem}")


def _common_problems(scenario: Scenario) -> Iterator[str]:
    csi, placement = scenario.csi, scenario.placement
    yield from _array_problems("bs", scenario.bs.antennas, scenario.bs.tx_antennas)
    symbols = csi.pilot_fraction * scenario.run.block_s * scenario.channel.bandwidth_hz
    antennas = sum(link.ms.antennas for link in each_mobile(scenario))
    if 0 < symbols < antennas - 1e-9:
        senders = {1: "one antenna needs", 2: "two antennas need"}.get(antennas, f"{antennas} antennas need")
        yield (
            f"csi.pilot_fraction = {csi.pilot_fraction:g} gives {symbols:.3g} pilot symbols at this run.block_s and "
            f"channel.bandwidth_hz; {senders} at least {antennas}"
        )
    if placement is not None and placement.min_distance_m > placement.radius_m:
        yield (
            f"placement.min_distance_m = {placement.min_distance_m:g}: "
            f"it must be at most placement.radius_m = {placement.radius_m:g}"
        )
    if placement is not None and not is_placed(scenario):
        yield (
            "channel.distance_m and [placement] are both given; keep one, "
            "or give the distance under [[mobiles]] to the mobiles that are to keep it"
        )


def _array_problems(end: str, antennas: int, tx_antennas: int) -> Iterator[str]:
    if tx_antennas > most_tx_antennas(antennas):
        limit = "1 with" if antennas == 1 else "less than"
        yield f"{end}.tx_antennas = {tx_antennas}: it must be {limit} {end}.antennas = {antennas}"


def _link_problems(scenario: Scenario) -> Iterator[str]:
    run, channel, battery = scenario.run, scenario.channel, scenario.battery
    yield from _array_problems("ms", scenario.ms.antennas, scenario.ms.tx_antennas)
    edges = (
        {"placement.min_distance_m": 0, "placement.radius_m": 1} if is_placed(scenario) else {"channel.distance_m": 0}
    )
    for key, area_share in edges.items():
        if not 1e-30 <= (gain := path_gain(scenario, area_share)) <= 1:
            yield (
                f"{key}, path_loss_exponent and reference_loss_db give a path gain of {gain:.3g}; "
                "it must be from 1e-30 to 1"
            )
    if channel.fading == "trace" and not channel.trace_scale and has_drops(scenario):
        key = "channel.shadowing_db" if scenario.placement is None else "[placement]"
        yield f"{key} sets the path gain, which channel.trace_scale = false takes from the trace; keep one"
    if channel.nakagami_m not in (None, 1) and channel.rician_k_db is not None and channel.fading != "trace":
        yield "channel.nakagami_m and channel.rician_k_db would both set the law of the fading; keep one"
    if channel.speed_m_s is not None and channel.doppler_hz is not None:
        yield "channel.doppler_hz and channel.speed_m_s are both given; keep one"
    if channel.speed_m_s is not None and channel.carrier_hz is None:
        yield "channel.speed_m_s needs channel.carrier_hz, such as 915e6, to give a Doppler"
    if channel.fading == "trace" and channel.trace is None:
        yield 'channel.fading = "trace" needs channel.trace, the path of a file'
    if channel.fading == "trace" and (start := channel.trace_start_block) is not None and start < needed_past(scenario):
        yield f"channel.trace_start_block = {start}: the CSI delay needs at least {needed_past(scenario)}"
    if scenario.harvester.model == "table" and scenario.harvester.table is None:
        yield 'harvester.model = "table" needs harvester.table, the path of a CSV file'
    if battery is not None and battery.initial_j > battery.capacity_j:
        yield f"battery.initial_j = {battery.initial_j:g}: it must be at most capacity_j = {battery.capacity_j:g}"
    for key in ("uplink_packets_per_s", "downlink_packets_per_s") if scenario.traffic else ():
        if (per_s := getattr(scenario.traffic, key)) * run.block_s > MAX_PACKETS_PER_BLOCK:
            yield f"traffic.{key} = {per_s:g}: it must give at most {MAX_PACKETS_PER_BLOCK} packets a block"
