"""From a scenario's decibels and names to one mobile's `Link`, and to its channel in time."""

from __future__ import annotations

import math
from functools import partial

from wplink.physics.decoding import Code
from wplink.physics.estimation import pilot_noise
from wplink.physics.fading import Fading
from wplink.physics.nakagami import nakagami
from wplink.physics.sinr import required_sinr
from wplink.physics.streams import Stream
from wplink.physics.timeline import PAGE, Timeline
from wplink.physics.units import from_db, from_dbm
from wplink.policies.interface import Link
from wplink.scenario.model import Scenario, doppler_hz, energy_power_w, path_gain, pilot_energy_j
from wplink.setup.inputs import Inputs


def link(scenario: Scenario, inputs: Inputs, loops: Fading | None = None, shared: bool = False) -> Link:
    """That of one mobile. The `loops` of all mobiles fade alike."""
    bs, battery, traffic = scenario.bs, scenario.battery, scenario.traffic
    return Link(
        antennas=bs.antennas,
        tx_antennas=bs.tx_antennas,
        block_s=scenario.run.block_s,
        power_w=from_dbm(bs.power_dbm),
        energy_power_w=energy_power_w(scenario),
        bs_noise_w=from_dbm(bs.noise_dbm),
        ms_noise_w=from_dbm(scenario.ms.noise_dbm),
        circuit_power_w=scenario.ms.circuit_power_w,
        pilot_energy_j=pilot_energy_j(scenario),
        training_period=scenario.csi.period_blocks,
        capacity_j=None if battery is None else battery.capacity_j,
        leakage_w=0.0 if battery is None else battery.leakage_w,
        rectifier=inputs.rectifier,
        bandwidth_hz=scenario.channel.bandwidth_hz,
        statistics=inputs.statistics,
        mean_gain=float(inputs.statistics.second_moment.diagonal(axis1=1, axis2=2).real.mean()),
        fading=None if doppler_hz(scenario) is None else fading(scenario),
        recorded=inputs.trace is not None,
        estimation_noise=estimation_noise(scenario),
        mean_bs_loop_gain=from_db(bs.loop_gain_db),
        mean_ms_loop_gain=from_db(scenario.ms.loop_gain_db),
        loop_correlation=float((loops or loop_fading(scenario)).correlation(scenario.csi.loop_delay_blocks)),
        average_power_w=None if bs.average_power_dbm is None else from_dbm(bs.average_power_dbm),
        uplink_packet_bits=traffic.uplink_packet_bits if traffic and traffic.uplink_packets_per_s else 0,
        downlink_packet_bits=traffic.downlink_packet_bits if traffic and traffic.downlink_packets_per_s else 0,
        queue_packets=None if traffic is None or traffic.one_waits else traffic.queue_packets,
        shared=shared,
        code=code(scenario),
        ms_antennas=scenario.ms.antennas,
        ms_tx_antennas=scenario.ms.tx_antennas,
        weight=scenario.weight,
        uplink_target=scenario.uplink_target,
    )


def estimation_noise(scenario: Scenario) -> float:
    symbols = scenario.csi.pilot_fraction * scenario.run.block_s * scenario.channel.bandwidth_hz
    powers_w = from_dbm(scenario.bs.noise_dbm), from_dbm(scenario.csi.pilot_power_dbm)
    return pilot_noise(*powers_w, symbols, scenario.ms.antennas) if symbols else 0.0


def fading(scenario: Scenario) -> Fading:
    """The model of H in time. For a trace it is the one that `age-aware` assumes."""
    model = "jakes" if scenario.channel.fading == "trace" else scenario.channel.fading
    return Fading(model, (doppler_hz(scenario) or 0.0) * scenario.run.block_s)


def code(scenario: Scenario) -> Code:
    coding, uses = scenario.coding, scenario.channel.bandwidth_hz * scenario.run.block_s
    if coding is None:
        return Code(uses)
    return Code(
        uses,
        block_error=coding.block_error if coding.model == "finite-blocklength" else 0.0,
        gap=from_db(coding.gap_db),
        max_sinr=math.inf if coding.max_bits is None else required_sinr(1.0, coding.max_bits),
        harq=coding.harq,
        rounds=1 if coding.harq == "none" else coding.rounds,
    )


def loop_fading(scenario: Scenario) -> Fading:
    channel = scenario.channel
    if channel.loop_doppler_hz is None:
        return Fading()
    doppler = channel.loop_doppler_hz * scenario.run.block_s
    return Fading("jakes" if channel.fading == "jakes" else "gauss-markov", doppler)


def channel_timeline(scenario: Scenario, inputs: Inputs, stream: Stream, first: int) -> Timeline:
    """`first` is the block of a trace at which the run starts."""
    trace, statistics = inputs.trace, inputs.statistics
    if trace is not None:
        return Timeline(lambda page: trace.replay(first + page * PAGE, PAGE))
    gaussian = fading(scenario).realise(stream["fading"], statistics.mean.size).map(statistics.colour)
    if (m := scenario.channel.nakagami_m or 1) == 1:
        return gaussian
    return gaussian.map(partial(nakagami, m=m, mean_gain=path_gain(scenario)))
