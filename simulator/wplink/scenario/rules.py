"""Keys against each other: combinations that are impossible, and keys that have no effect."""

from __future__ import annotations

from collections.abc import Iterator

from wplink.errors import InputError
from wplink.scenario.keys import ALL_KEYS, unknown_key
from wplink.scenario.model import Scenario, needed_past, path_gain
from wplink.scenario.tables import FULL_CSI, POLICIES, STATISTICAL

MAX_PACKETS_PER_BLOCK = 10_000
LEAST_SAMPLED_OUTAGE = 1e-4

_POLICIES_OF_KEY = {
    "adapt_margin": FULL_CSI,
    "alpha": ("fixed",),
    "beam": ("fixed",),
    "energy_beam": ("fixed", *STATISTICAL),
    "spend_all": ("hd-ac", "hd-rfc", "statistical-hd-ac"),
    "alpha_step": ("sdr-line-search", "statistical-sdr"),
    "beta_points": ("statistical-sdr",),
    "doppler_factor": ("age-aware",),
    "module_dir": (),
}


def check(scenario: Scenario) -> None:
    if not scenario.policy.is_users:
        for key in scenario.policy.model_extra or ():
            raise unknown_key(f"policy.{key}")
    for problem in (*_link_problems(scenario), *_policy_problems(scenario)):
        raise InputError(problem)


def _link_problems(scenario: Scenario) -> Iterator[str]:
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
    if channel.fading == "trace" and channel.trace is None:
        yield 'channel.fading = "trace" needs channel.trace, the path of a file'
    if channel.fading == "trace" and (start := channel.trace_start_block) is not None and start < needed_past(scenario):
        yield f"channel.trace_start_block = {start}: the CSI delay needs at least {needed_past(scenario)}"
    if scenario.harvester.model == "table" and scenario.harvester.table is None:
        yield 'harvester.model = "table" needs harvester.table, the path of a CSV file'
    if 0 < (symbols := csi.pilot_fraction * run.block_s * channel.bandwidth_hz) < 2 - 1e-9:
        yield (
            f"csi.pilot_fraction = {csi.pilot_fraction:g} gives {symbols:.3g} pilot symbols at this run.block_s and "
            "channel.bandwidth_hz; two antennas need at least 2"
        )
    if battery is not None and battery.initial_j > battery.capacity_j:
        yield f"battery.initial_j = {battery.initial_j:g}: it must be at most capacity_j = {battery.capacity_j:g}"
    for key in ("uplink_packets_per_s", "downlink_packets_per_s") if scenario.traffic else ():
        if (per_s := getattr(scenario.traffic, key)) * run.block_s > MAX_PACKETS_PER_BLOCK:
            yield f"traffic.{key} = {per_s:g}: it must give at most {MAX_PACKETS_PER_BLOCK} packets a block"


def _policy_problems(scenario: Scenario) -> Iterator[str]:
    policy, channel = scenario.policy, scenario.channel
    if policy.uplink_fraction is not None and "uplink_rate" in policy.model_fields_set:
        yield "policy.uplink_rate and policy.uplink_fraction are both given; keep one"
    if policy.name == "fixed" and policy.alpha > 1 - scenario.csi.pilot_fraction + 1e-12:
        yield f"policy.alpha = {policy.alpha:g}: it must be at most 1 − csi.pilot_fraction"
    if policy.name == "age-aware" and policy.max_outage < LEAST_SAMPLED_OUTAGE:
        yield f"policy.max_outage = {policy.max_outage:g}: age-aware needs at least {LEAST_SAMPLED_OUTAGE:g}"
    if policy.name == "age-aware" and channel.fading == "trace" and channel.doppler_hz is None:
        yield "age-aware on a trace needs channel.doppler_hz, the Doppler that it is to assume"


def idle_keys(scenario: Scenario) -> dict[str, str]:
    """The keys that have no effect in this scenario, each with the reason."""
    return {key: reason for idle, reason, *keys in _conditions(scenario) if idle for key in keys}


def _conditions(scenario: Scenario) -> Iterator[tuple[bool, str, *tuple[str, ...]]]:
    channel, csi, model, policy = scenario.channel, scenario.csi, scenario.harvester.model, scenario.policy
    fading, is_trace = f'with channel.fading = "{channel.fading}"', channel.fading == "trace"
    angles = "channel.downlink_angle_deg", "channel.uplink_angle_deg"
    yield channel.fading == "iid" or (is_trace and policy.name != "age-aware"), fading, "channel.doppler_hz"
    yield not is_trace, fading, *(key for key in ALL_KEYS if key.startswith("channel.trace"))
    yield channel.spatial == "iid", 'with channel.spatial = "iid"', "channel.angular_spread_deg"
    yield (
        channel.spatial == "iid" and channel.rician_k_db is None,
        "without a spread or a line of sight",
        *angles,
    )
    yield is_trace, fading, "channel.rician_k_db", "channel.spatial", "channel.angular_spread_deg", *angles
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
    yield model != "table", curve, *(key for key in ALL_KEYS if key.startswith("harvester.table"))

    yield policy.uplink_fraction is not None, "with policy.uplink_fraction", "policy.uplink_rate"
    if policy.name in POLICIES:
        name, adapts = f'with policy.name = "{policy.name}"', policy.name in FULL_CSI and policy.adapt_margin
        for key, names in _POLICIES_OF_KEY.items():
            yield policy.name not in names, name, f"policy.{key}"
        yield (
            policy.name in FULL_CSI and not adapts,
            f"{name} and no policy.adapt_margin",
            "policy.max_outage",
        )
        yield not adapts, "without policy.adapt_margin", "policy.margin_step_db"
        yield policy.name in STATISTICAL, name, "csi.delay_blocks"
