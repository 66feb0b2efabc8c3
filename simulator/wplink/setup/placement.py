"""Random drops: where each mobile stands in one replication, and how it is shadowed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from wplink.physics.streams import Stream
from wplink.physics.units import to_db
from wplink.scenario.model import Scenario, each_mobile, has_drops, path_gain, ring_distance_m
from wplink.setup.inputs import Inputs, modelled_statistics


class Position(NamedTuple):
    """One mobile in one drop."""

    distance_m: float
    """Its distance from the BS."""
    path_gain_db: float
    """The mean power gain of each entry of its H, shadowing included."""
    bearing_deg: float
    """Its direction from the broadside of the BS's array. Without a placement, `channel.downlink_angle_deg`."""


def drop(scenario: Scenario, replication: int, seed: int | None = None) -> list[Position] | None:
    """The position of each mobile, or None if the scenario has neither a placement nor shadowing.

    `replication` counts from `run.replication`, and a `seed` replaces the scenario's.
    """
    if not has_drops(scenario):
        return None
    return [
        Position(link.channel.distance_m, to_db(path_gain(link)), link.channel.downlink_angle_deg)
        for link in _dropped_links(scenario, replication, seed)
    ]


def placed(
    scenario: Scenario, inputs: Sequence[Inputs], replication: int, seed: int | None = None
) -> tuple[list[Scenario], Sequence[Inputs]]:
    """Each mobile's link and inputs in that drop, as if the scenario had fixed its distance, loss and angles."""
    links = each_mobile(scenario)
    if not has_drops(scenario):
        return links, inputs
    dropped = _dropped_links(scenario, replication, seed)
    return dropped, [_moved(own, link, moved) for own, link, moved in zip(inputs, links, dropped, strict=True)]


def _dropped_links(scenario: Scenario, replication: int, seed: int | None) -> list[Scenario]:
    run = scenario.run
    stream = Stream(run.seed if seed is None else seed)[run.replication + replication]["drop"]
    return [_dropped(link, stream[number]) for number, link in enumerate(each_mobile(scenario))]


def _dropped(link: Scenario, stream: Stream) -> Scenario:
    """A mobile always draws the same three numbers, so the points of a sweep are paired whatever keys they change."""
    rng, channel = stream.generator(), link.channel
    area_share, sector_share, shadow = rng.random(), rng.random(), rng.standard_normal()
    keys = {
        "reference_loss_db": channel.reference_loss_db - shadow * (channel.shadowing_db or 0.0),
        "shadowing_db": None,
    }
    if link.placement is not None:
        bearing_deg = (sector_share - 0.5) * link.placement.sector_deg
        keys |= {
            "distance_m": ring_distance_m(link, area_share),
            "downlink_angle_deg": bearing_deg,
            "uplink_angle_deg": bearing_deg,
        }
    return replace(link, channel=channel.model_copy(update=keys), placement=None)


def _moved(inputs: Inputs, link: Scenario, dropped: Scenario) -> Inputs:
    """A trace keeps its recorded directions, and only its mean gain changes."""
    if inputs.trace is None:
        return replace(inputs, statistics=modelled_statistics(dropped))
    gain = path_gain(dropped) / path_gain(link)
    trace = replace(inputs.trace, scale=inputs.trace.scale * math.sqrt(gain))
    return replace(inputs, statistics=inputs.statistics.scaled(gain), trace=trace)
