"""From a scenario's decibels and names to the objects of one simulation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from wplink import policies
from wplink.physics.estimation import estimates
from wplink.physics.fading import Fading
from wplink.physics.streams import Stream
from wplink.physics.timeline import Timeline
from wplink.physics.units import from_db
from wplink.policies.catalogue import CATALOGUE
from wplink.policies.interface import Policy
from wplink.policies.mobiles.share import Share
from wplink.protocol.air import Air
from wplink.protocol.base_station import BaseStation
from wplink.protocol.battery import Battery
from wplink.protocol.contact import Contact
from wplink.protocol.csi import Csi, Training
from wplink.protocol.events import event_table
from wplink.protocol.log import Table
from wplink.protocol.mobile_station import MobileStation
from wplink.protocol.path import Channels, Path
from wplink.protocol.simulation import Simulation
from wplink.protocol.source import Flow, Source
from wplink.protocol.traffic import DIRECTIONS, Queue, packet_table
from wplink.scenario.model import Scenario, each_mobile, sharing
from wplink.setup.inputs import Inputs
from wplink.setup.links import channel_timeline, link, loop_fading
from wplink.setup.traces import trace_start


def simulation(
    scenario: Scenario, inputs: Sequence[Inputs], replication: int = 0, policy: Any = None, seed: int | None = None
) -> Simulation:
    """`inputs` has an entry for each mobile, and `policy` is a user's own, from `users_policy.for_point`.
    A `seed` replaces the scenario's.

    Every random source gets its own stream of the seed and the replication. The first mobile has those of a single
    link, and no mobile's depend on the others.
    """
    links, csi, run = each_mobile(scenario), scenario.csi, scenario.run
    root = Stream(run.seed if seed is None else seed)[run.replication + replication]
    training = Training(csi.pilot_fraction, csi.period_blocks, csi.delay_blocks, csi.loop_delay_blocks)
    events = event_table() if run.log_events else None
    packets = packet_table() if run.log_events and any(own.traffic for own in links) else None
    loops, rule = loop_fading(links[0]), sharing(scenario)
    bs_loop = _bs_loop(scenario, loops, root)
    paths, contacts, mobiles = [], [], []
    for number, (own, its_inputs) in enumerate(zip(links, inputs, strict=True)):
        stream, first = root["mobile"][number] if number else root, trace_start(own, replication)
        the_link = link(own, its_inputs, loops, rule is not None)
        truth = Channels(
            channel_timeline(own, its_inputs, stream, first),
            bs_loop,
            _ms_loop(own, loops, stream),
            _luck(stream) if the_link.code.block_error else None,
        )
        estimated = estimates(truth.channel, its_inputs.statistics, the_link.estimation_noise, stream["pilots"])
        known = Csi(training, estimated, bs_loop, truth.ms_loop, past=first if its_inputs.trace else 2**62)
        battery = Battery(own.battery.capacity_j, own.battery.initial_j) if own.battery else None
        uplink, downlink = (_queue(own, number, direction, stream, packets) for direction in DIRECTIONS)
        paths.append(Path(number, the_link, truth))
        contacts.append(Contact(number, the_link, known, stream["policy"].generator(), downlink, run.log_channels))
        mobiles.append(MobileStation(number, the_link, training, battery, uplink))
    if policy is None:
        policy = built_in_policy(scenario) if rule is None else [built_in_policy(scenario) for _ in links]
    bs = BaseStation(contacts, policy, None if rule is None else Share(rule, len(links)))
    return Simulation(Air(paths, run.log_channels), bs, mobiles, bool(scenario.mobiles), events, packets)


def _bs_loop(scenario: Scenario, loops: Fading, stream: Stream) -> Timeline:
    bs = scenario.bs
    gain, shape = from_db(bs.loop_gain_db / 2), (bs.antennas - bs.tx_antennas, bs.tx_antennas)
    return loops.realise(stream["bs loop"], math.prod(shape)).map(lambda page: gain * page.reshape(-1, *shape))


def _ms_loop(scenario: Scenario, loops: Fading, stream: Stream) -> Timeline:
    gain = from_db(scenario.ms.loop_gain_db / 2)
    return loops.realise(stream["ms loop"], 1).map(lambda page: gain * page[:, 0])


def _luck(stream: Stream) -> Timeline:
    return Fading().realise(stream["decoding"], 1).map(lambda page: math.sqrt(2) * page[:, 0])


def _queue(scenario: Scenario, mobile: int, direction: str, stream: Stream, packets: Table | None) -> Queue | None:
    if (traffic := scenario.traffic) is None:
        return None
    flow = Flow(
        mobile,
        direction,
        arrivals=traffic.arrivals,
        freshest=traffic.discipline == "freshest",
        block_s=scenario.run.block_s,
        packets_per_s=getattr(traffic, f"{direction}_packets_per_s"),
        packet_bits=getattr(traffic, f"{direction}_packet_bits"),
        queue_packets=traffic.queue_packets,
        max_retries=traffic.max_retries,
        channel_uses=scenario.channel.bandwidth_hz * scenario.run.block_s,
    )
    return Queue(Source(flow, stream["traffic"][direction].generator()), packets)


def built_in_policy(scenario: Scenario) -> Policy:
    entry = CATALOGUE[scenario.policy.name]
    made: Policy = getattr(policies, entry.home.partition(":")[2])(**scenario.policy.model_dump(include={*entry.keys}))
    return made
