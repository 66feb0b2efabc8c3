"""What phases achieve if the estimate is right."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from wplink._arrays import Complex
from wplink.physics import antennas
from wplink.physics.antennas import NOTHING, AtAntennas, Signal
from wplink.policies.interface.knowledge import Knowledge, Link

if TYPE_CHECKING:
    from wplink.policies.interface.schedule import Phase


def uplink_gain_in(phase: Phase, signal: Signal | None, channel: Complex, bs_loop: Complex, link: Link) -> float:
    """The SINR per watt, beside the beam that gave `signal`, or with the BS silent."""
    if signal is None:
        first = 0 if phase.bs_combining else link.tx_antennas
        return antennas.quiet_uplink_gain(channel, first, link.bs_noise_w, phase.ms_combining)
    if phase.isotropic or phase.ms_combining:
        beam = np.asarray(phase.beam, np.complex128)
        return antennas.uplink_gain_beside(channel, bs_loop, beam, link.bs_noise_w, phase.isotropic, phase.ms_combining)
    return signal[2]


def harvest_w(phase: Phase, knowledge: Knowledge) -> float:
    own = knowledge.link.shared or phase.mobile == knowledge.mobile
    if own and phase.harvest is None and (phase.downlink or phase.ms_power_w or phase.spend is not None):
        return 0.0
    input_w = NOTHING if (signal := _signal(phase, knowledge)) is None else signal[1]
    if own and phase.harvest is not None:
        input_w = antennas.to_rectifiers(input_w, _split(phase))
    return float(knowledge.link.rectifier.harvest(*input_w))


def rates(phases: Sequence[Phase], knowledge: Knowledge, margin: float) -> tuple[float, float, float]:
    """Those of one mobile's uplink and downlink, and the probability that the uplink fails."""
    link, code, uplink, downlink = knowledge.link, knowledge.link.code, [], []
    for phase in phases:
        power_w = phase.ms_power_w
        if not (power_w or phase.downlink):
            continue
        signal = _signal(phase, knowledge)
        if power_w:
            gain = uplink_gain_in(phase, signal, knowledge.channel, knowledge.bs_loop, link)
            uplink.append((phase.share, power_w * gain / margin))
        if phase.downlink:
            heard = NOTHING if signal is None else signal[1], _split(phase), phase.ms_combining
            sinr = antennas.decoder_sinr(*heard, link.ms_noise_w, power_w, knowledge.ms_loop_gain)
            downlink.append((phase.share, sinr / margin))
    uplink_rate, pending = code.carried(uplink), knowledge.uplink_codeword
    outage = code.block_error if uplink_rate else 0.0
    if uplink_rate and pending is not None:
        outage = code.error_probability(uplink, pending.rate, pending)
    return uplink_rate, code.carried(downlink), outage


def _signal(phase: Phase, knowledge: Knowledge) -> Signal | None:
    if phase.beam is None:
        return None
    link, beam = knowledge.link, np.ascontiguousarray(phase.beam, np.complex128)
    if beam.shape not in ((link.tx_antennas,), (link.antennas,)):
        raise ValueError(f"a beam has the shape {beam.shape}; it must be ({link.tx_antennas},) or ({link.antennas},)")
    return antennas.propagate(knowledge.channel, knowledge.bs_loop, beam, link.bs_noise_w, bool(phase.isotropic))


def _split(phase: Phase) -> AtAntennas:
    return NOTHING if phase.harvest is None else antennas.split(phase.harvest, False, False)
