"""Keys against each other: combinations that are impossible."""

from __future__ import annotations

from collections.abc import Iterator

from wplink.errors import InputError
from wplink.policies.catalogue import SHARES
from wplink.scenario.fields import spelling
from wplink.scenario.keys import shown, unknown_key
from wplink.scenario.model import (
    Scenario,
    each_mobile,
    mobile_labels,
    needed_past,
    path_gain,
)
from wplink.scenario.policy_rules import policy_problems

MAX_PACKETS_PER_BLOCK = 10_000


def check(scenario: Scenario) -> None:
    if not scenario.policy.is_users:
        for key in scenario.policy.model_extra or ():
            raise unknown_key(f"policy.{key}")
    labels = mobile_labels(scenario) or []
    for label in {label for label in labels if labels.count(label) > 1}:
        raise InputError(f"two mobiles go by {shown(label)}; each needs its own label")
    if labels and isinstance(rule := getattr(scenario.policy, "share", None), str) and spelling(rule) not in SHARES:
        raise InputError(f"policy.share = {shown(rule)}: it must be one of {', '.join(SHARES)}")
    problems = [[*_link_problems(link, len(labels) or 1), *policy_problems(link)] for link in each_mobile(scenario)]
    for number, own in enumerate(problems):
        for problem in own:
            raise InputError(
                problem if all(problem in others for others in problems) else f"mobile {number}: {problem}"
            )


def _link_problems(scenario: Scenario, mobiles: int) -> Iterator[str]:
    run, bs, channel, csi, battery = (
        scenario.run,
        scenario.bs,
        scenario.channel,
        scenario.csi,
        scenario.battery,
    )
    if bs.tx_antennas >= bs.antennas:
        yield f"bs.tx_antennas = {bs.tx_antennas}: it must be less than bs.antennas = {bs.antennas}"
    if not 1e-30 <= path_gain(scenario) <= 1:
        yield (
            f"channel.distance_m, path_loss_exponent and reference_loss_db give a path gain of "
            f"{path_gain(scenario):.3g}; it must be from 1e-30 to 1"
        )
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
    if 0 < (symbols := csi.pilot_fraction * run.block_s * channel.bandwidth_hz) < 2 * mobiles - 1e-9:
        yield (
            f"csi.pilot_fraction = {csi.pilot_fraction:g} gives {symbols:.3g} pilot symbols at this run.block_s and "
            f"channel.bandwidth_hz; {'two' if mobiles == 1 else 2 * mobiles} antennas need at least {2 * mobiles}"
        )
    if battery is not None and battery.initial_j > battery.capacity_j:
        yield f"battery.initial_j = {battery.initial_j:g}: it must be at most capacity_j = {battery.capacity_j:g}"
    for key in ("uplink_packets_per_s", "downlink_packets_per_s") if scenario.traffic else ():
        if (per_s := getattr(scenario.traffic, key)) * run.block_s > MAX_PACKETS_PER_BLOCK:
            yield f"traffic.{key} = {per_s:g}: it must give at most {MAX_PACKETS_PER_BLOCK} packets a block"
