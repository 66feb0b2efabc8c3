"""A validated scenario."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from wplink.errors import InputError
from wplink.physics.units import from_db, from_dbm
from wplink.scenario import tables
from wplink.scenario.keys import Raw, shown, unknown_key
from wplink.scenario.tables import OPTIONAL, TABLES

DEFAULT_DOPPLER_HZ = 10.0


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
    policy: tables.Policy
    sweep: Raw = field(default_factory=dict)  # dotted keys with their lists of values, and `replications`


def validated(raw: Raw) -> Scenario:
    """Check each key on its own. `rules` checks them against each other."""
    parsed: dict[str, Any] = {}
    for name, table in TABLES.items():
        try:
            parsed[name] = table.model_validate(raw.get(name, {})) if name in raw or name not in OPTIONAL else None
        except ValidationError as failure:
            error = failure.errors()[0]
            key = ".".join([name, *map(str, error["loc"][:1])])
            if error["type"] == "extra_forbidden":
                raise unknown_key(key) from None
            raise InputError(f"{key} = {shown(error['input'])}: {error['msg'].removeprefix('Value error, ')}") from None
    return Scenario(**parsed, sweep=raw.get("sweep", {}))


def as_raw(scenario: Scenario, *, defaults: bool = False, without: Collection[str] = ()) -> Raw:
    """The keys that were given and, with `defaults`, the others except those in `without`."""
    raw: Raw = {}
    for name in TABLES:
        if (table := getattr(scenario, name)) is not None:
            raw[name] = {
                key: value
                for key, value in table.model_dump().items()
                if value is not None
                and (key in table.model_fields_set or (defaults and f"{name}.{key}" not in without))
            }
    return raw | ({"sweep": dict(scenario.sweep)} if scenario.sweep else {})


def path_gain(scenario: Scenario) -> float:
    channel = scenario.channel
    return float(channel.distance_m**-channel.path_loss_exponent * from_db(-channel.reference_loss_db))


def energy_power_w(scenario: Scenario) -> float:
    return from_dbm(scenario.bs.power_dbm if scenario.bs.energy_power_dbm is None else scenario.bs.energy_power_dbm)


def pilot_energy_j(scenario: Scenario) -> float:
    return from_dbm(scenario.csi.pilot_power_dbm) * scenario.csi.pilot_fraction * scenario.run.block_s


def needed_past(scenario: Scenario) -> int:
    """How many blocks before block 0 the estimate for block 0 was made."""
    return -(-scenario.csi.delay_blocks // scenario.csi.period_blocks) * scenario.csi.period_blocks
