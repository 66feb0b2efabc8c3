"""From a scenario's decibels and names to the objects of one simulation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from wplink.physics.antennas import receive_antennas
from wplink.physics.estimation import estimates
from wplink.physics.fading import Fading
from wplink.physics.loops import loop_timeline, symmetric_timeline
from wplink.physics.streams import Stream
from wplink.physics.timeline import Timeline
from wplink.physics.units import from_db
from wplink.policies.mobiles.share import Share
from wplink.protocol.air import Air
from wplink.protocol.base_station import BaseStation
from wplink.protocol.batch import BatchSimulation
from wplink.protocol.battery import Battery
from wplink.protocol.beam_log import BeamLog
from wplink.protocol.contact import Contact
from wplink.protocol.csi import Csi, Training
from wplink.protocol.events import event_table
from wplink.protocol.log import Table
from wplink.protocol.mobile_station import MobileStation
from wplink.protocol.path import Path, Timelines
from wplink.protocol.simulation import Simulation
from wplink.protocol.source import Flow, Source
from wplink.protocol.traffic import DIRECTIONS, Queue, packet_table
from wplink.scenario.model import Scenario, selects_antennas, sharing
from wplink.setup.batch import why_not
from wplink.setup.inputs import Inputs
from wplink.setup.links import channel_timeline, link, loop_fading
from wplink.setup.placement import placed
from wplink.setup.policy import for_point
from wplink.setup.traces import trace_start


def simulation(
    scenario: Scenario, inputs: Sequence[Inputs], replication: int = 0, policy: Any = None, seed: int | None = None
) -> Simulation:
    """`inputs` has an entry for each mobile, and `policy` is a user's own, from `setup.policy.for_point`.
    A `seed` replaces the scenario's.

    Every random source gets its own stream of the seed and the replication. The first mobile has those of a single
    link, and no mobile's depend on the others.
    """
    (links, inputs), csi, run = placed(scenario, inputs, replication, seed), scenario.csi, scenario.run
    root = Stream(run.seed if seed is None else seed)[run.replication + replication]
    training = Training(csi.pilot_fraction, csi.period_blocks, csi.delay_blocks, csi.loop_delay_blocks)
    events = event_table() if run.log_events else None
    packets = packet_table() if run.log_events and any(own.traffic for own in links) else None
    loops, rule = loop_fading(links[0]), sharing(scenario)
    bs_loop, whole_bs_loop = _bs_loops(scenario, loops, root)
    paths, contacts, mobiles = [], [], []
    for number, (own, its_inputs) in enumerate(zip(links, inputs, strict=True)):
        stream, first = root["mobile"][number] if number else root, trace_start(own, replication)
        the_link = link(own, its_inputs, loops, rule is not None)
        ms_shape = the_link.ms_rx_antennas, the_link.ms_tx_antennas
        truth = Timelines(
            channel=channel_timeline(own, its_inputs, stream, first),
            bs_loop=bs_loop,
            ms_loop=loop_timeline(loops, stream["ms loop"], from_db(own.ms.loop_gain_db / 2), ms_shape),
            whole_bs_loop=whole_bs_loop,
            luck=_luck(stream) if the_link.code.block_error else None,
        )
        estimated = estimates(truth.channel, its_inputs.statistics, the_link.estimation_noise, stream["pilots"])
        known = Csi(training, estimated, truth, past=first if its_inputs.trace else 2**62)
        battery = Battery(own.battery.capacity_j, own.battery.initial_j) if own.battery else None
        uplink, downlink = (_queue(own, number, direction, stream, packets) for direction in DIRECTIONS)
        paths.append(Path(number, the_link, truth, run.log_channels))
        contacts.append(Contact(number, the_link, known, stream["policy"].generator(), downlink, run.log_channels))
        mobiles.append(MobileStation(number, the_link, training, battery, uplink))
    if policy is None:
        policy = for_point(scenario)
    bs = BaseStation(contacts, policy, None if rule is None else Share(rule, len(links)))
    air = Air(paths, BeamLog(paths[0].link, run.log_channels, log_antennas=selects_antennas(scenario)))
    engine = BatchSimulation if why_not(scenario, policy) is None else Simulation
    return engine(air, bs, mobiles, bool(scenario.mobiles), events, packets)


def _bs_loops(scenario: Scenario, loops: Fading, stream: Stream) -> tuple[Timeline, Timeline]:
    """H_B of the default transmit antennas, and the loop between all antennas, which has a stream of its own."""
    bs, amplitude = scenario.bs, from_db(scenario.bs.loop_gain_db / 2)
    shape = receive_antennas(bs.antennas, bs.tx_antennas), bs.tx_antennas
    whole = symmetric_timeline(loops, stream["whole bs loop"], amplitude, bs.antennas)
    return loop_timeline(loops, stream["bs loop"], amplitude, shape), whole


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
