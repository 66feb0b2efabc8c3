"""A validated scenario."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from wplink.errors import InputError
from wplink.physics.units import from_db, from_dbm
from wplink.policies.catalogue import BY_STORED_NAME, CATALOGUE, SHARES
from wplink.scenario import tables
from wplink.scenario.changes import assign
from wplink.scenario.fields import spelling
from wplink.scenario.keys import Raw, unknown_key
from wplink.scenario.policy_table import UsersPolicy
from wplink.scenario.tables import OPTIONAL, TABLES
from wplink.scenario.validation import validated_table, validated_weight

DEFAULT_DOPPLER_HZ = 10.0
LIGHT_M_S = 299_792_458.0

_OWN_TABLES = ("ms", "channel", "harvester", "battery", "traffic")
_OWN_TARGET = "policy.uplink_rate"
_COMMON_KEYS = ("channel.bandwidth_hz", "channel.carrier_hz", "channel.loop_doppler_hz")


@dataclass(frozen=True)
class Scenario:
    """The settings of a run or a sweep, as in `scenario.bs.power_dbm`. `wplink.load` makes one."""

    run: tables.Run
    bs: tables.Bs
    ms: tables.Ms
    channel: tables.Channel
    csi: tables.Csi
    harvester: tables.Harvester
    battery: tables.Battery | None
    traffic: tables.Traffic | None
    policy: UsersPolicy  # a `Policy` if it is built in
    sweep: Raw = field(default_factory=dict)  # dotted keys with their lists of values, and `replications`
    coding: tables.Coding | None = None
    mobiles: tuple[Raw, ...] = ()  # each one's own dotted keys
    placement: tables.Placement | None = None
    weight: float = 1.0  # on the link of one mobile, from its entry of `mobiles`
    uplink_target: float | None = None  # likewise, if that entry has its own `policy.uplink_rate`

    @cached_property
    def _links(self) -> list[Scenario]:
        common = replace(self, mobiles=(), sweep={})
        raw = as_raw(common)
        return [_link(common, raw, number, entry) for number, entry in enumerate(self.mobiles)]


def validated(raw: Raw) -> Scenario:
    """Check each key on its own. `rules` checks them against each other."""
    parsed = {name: validated_table(name, raw) for name in TABLES}
    scenario = Scenario(**parsed, sweep=raw.get("sweep", {}), mobiles=tuple(raw.get("mobiles", ())))
    if not scenario.mobiles:
        return scenario
    links = each_mobile(scenario)
    scenario = replace(scenario, mobiles=tuple(map(_in_validated_form, scenario.mobiles, links)))
    vars(scenario)["_links"] = links  # they are the same, and a large cell's take long to make
    return scenario


def each_mobile(scenario: Scenario) -> list[Scenario]:
    """The single link of each mobile. A scenario without `mobiles` is its own."""
    return scenario._links if scenario.mobiles else [scenario]


def distinct_links(scenario: Scenario) -> dict[int, Scenario]:
    """The links by their mobile's number, without those of mobiles that only repeat the common settings."""
    first = {id(link): (number, link) for number, link in reversed(list(enumerate(each_mobile(scenario))))}
    return dict(sorted(first.values()))


def mobile_labels(scenario: Scenario) -> list[str] | None:
    """A mobile without a label goes by its number."""
    return [entry.get("label", str(number)) for number, entry in enumerate(scenario.mobiles)] or None


def _link(common: Scenario, common_raw: Raw, number: int, entry: Raw) -> Scenario:
    """The common link with one mobile's own keys. It shares the tables in which that mobile has none."""
    own = {key: value for key, value in entry.items() if key not in ("label", "weight")}
    try:
        for key in own:
            name = key.partition(".")[0]
            if name not in (*TABLES, "mobiles", "sweep"):
                raise unknown_key(key, ["label", "weight"])
            if key in _COMMON_KEYS or (name not in _OWN_TABLES and key != _OWN_TARGET):
                raise InputError(f"{key} is common to all mobiles; set it outside [[mobiles]]")
        names = dict.fromkeys(key.partition(".")[0] for key in own)
        raw = assign({name: common_raw[name] for name in names if name in common_raw}, own)
        fields = {name: validated_table(name, raw) for name in names}
        if "weight" in entry:
            fields["weight"] = validated_weight(entry["weight"])
        if _OWN_TARGET in own:
            fields["uplink_target"] = fields["policy"].uplink_rate
        return replace(common, **fields) if fields else common
    except InputError as error:
        raise InputError(f"mobile {number}: {error}") from None


def _in_validated_form(entry: Raw, link: Scenario) -> Raw:
    def value(key: str) -> Any:
        name, _, item = key.partition(".")
        if name == "label":
            return str(entry[key]).replace("\0", "")
        if name == "weight":
            return link.weight
        if (table := getattr(link, name)) is None or not item:
            return table is not None
        return "none" if getattr(table, item) is None else getattr(table, item)

    def stays(key: str) -> bool:
        name = key.partition(".")[0]
        return name in ("label", "weight") or (name in OPTIONAL if key == name else getattr(link, name) is not None)

    return {key: value(key) for key in entry if stays(key)}


def as_raw(scenario: Scenario, *, defaults: bool = False, without: Collection[str] = ()) -> Raw:
    """The keys that were given and, with `defaults`, the others except those in `without`."""
    raw: Raw = {}
    for name in TABLES:
        if (table := getattr(scenario, name)) is not None:
            values, kept = vars(table) | (table.model_extra or {}), table.model_fields_set
            if defaults:
                kept = kept | {key for key in values if f"{name}.{key}" not in without}
            raw[name] = {key: values[key] for key in values if key in kept and values[key] is not None} if kept else {}
    if scenario.mobiles:
        raw["mobiles"] = [dict(entry) for entry in scenario.mobiles]
    return raw | ({"sweep": dict(scenario.sweep)} if scenario.sweep else {})


def has_drops(scenario: Scenario) -> bool:
    """Whether each replication draws its own geometry: by a placement, or by some mobile's shadowing."""
    return scenario.placement is not None or any(
        link.channel.shadowing_db is not None for link in each_mobile(scenario)
    )


def is_placed(link: Scenario) -> bool:
    """Whether this mobile's distance is drawn. One with a distance of its own keeps it."""
    return link.placement is not None and "distance_m" not in link.channel.model_fields_set


def ring_distance_m(link: Scenario, area_share: float) -> float:
    """The distance within which that share of the placement's area lies, or else the mobile's fixed distance."""
    if link.placement is None or not is_placed(link):
        return link.channel.distance_m
    inner, outer = link.placement.min_distance_m, link.placement.radius_m
    return math.sqrt(inner**2 + area_share * (outer**2 - inner**2))


def path_gain(link: Scenario, area_share: float = 0.5) -> float:
    """The mean power gain of an entry of H, without shadowing. Under a placement, by default at the median distance."""
    channel = link.channel
    return float(ring_distance_m(link, area_share) ** -channel.path_loss_exponent * from_db(-channel.reference_loss_db))


def doppler_hz(scenario: Scenario) -> float | None:
    """As given, or from the speed. A model has a default, and a trace has none."""
    channel = scenario.channel
    if channel.speed_m_s is not None and channel.carrier_hz is not None:
        return channel.speed_m_s * channel.carrier_hz / LIGHT_M_S
    return DEFAULT_DOPPLER_HZ if channel.doppler_hz is None and channel.fading != "trace" else channel.doppler_hz


def selects_antennas(scenario: Scenario) -> bool:
    """Whether the BS chooses its transmit antennas in each block, so that the choice is logged."""
    return getattr(scenario.policy, "select_antennas", False) is True


def sharing(scenario: Scenario) -> str | None:
    """The rule that gives each block to one mobile, or None if the policy sees them all."""
    policy = scenario.policy
    name = built_in(scenario)
    if not scenario.mobiles or (name and CATALOGUE[name].serves_all):
        return None
    rule = spelling(getattr(policy, "share", None))
    return rule if rule in SHARES else SHARES[0] if name else None


def built_in(scenario: Scenario) -> str | None:
    """The policy's name in the catalogue, also if it was given as its class or an instance."""
    name = scenario.policy.name
    return BY_STORED_NAME.get(name) if scenario.policy.is_users else name


def energy_power_w(scenario: Scenario) -> float:
    """The power of the BS's energy beam, in watts."""
    return from_dbm(scenario.bs.power_dbm if scenario.bs.energy_power_dbm is None else scenario.bs.energy_power_dbm)


def pilot_energy_j(scenario: Scenario) -> float:
    """The joules that one round of pilots costs the MS."""
    return from_dbm(scenario.csi.pilot_power_dbm) * scenario.csi.pilot_fraction * scenario.run.block_s


def needed_past(scenario: Scenario) -> int:
    """How many blocks before block 0 the estimate for block 0 was made."""
    return -(-scenario.csi.delay_blocks // scenario.csi.period_blocks) * scenario.csi.period_blocks
