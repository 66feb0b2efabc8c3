"""The margins that a belief calls for, found before the policy has chosen its beams."""

from __future__ import annotations

import numpy as np

from wplink._arrays import Complex, Real
from wplink.optimize.common import best_energy_beam, matched_beam
from wplink.optimize.uncertain import sampled_threshold
from wplink.physics.evaluator import Channels, evaluate
from wplink.physics.rate_selection import rank_of
from wplink.policies.base import Margins
from wplink.policies.interface import Knowledge, Phase
from wplink.policies.shared.channels import reduction_of

_WIDEST = 1e6  # 60 dB, either way


def margins_for(knowledge: Knowledge, draws: Complex, risk: float, usual_spending_j: float) -> Margins:
    """The ratio of what the policy's channel promises to what the draws of the true one allow, in each direction.

    The uplink's margin is its gain over that gain's quantile at `risk`. It covers the harvest too, as far as the
    battery cannot pay for a usual block. The downlink's is its SNR over the SNR with the highest expected goodput.
    Both are for matched beams and no self-interference.

    Args:
        knowledge: What the policy will be shown.
        draws: Channels that the present one may be, count × M × N.
        risk: The probability with which fading may make the uplink fail.
        usual_spending_j: What the MS has lately planned to spend on an uplink.
    """
    link, code, known = knowledge.link, knowledge.link.code, knowledge.channels()
    channels = Channels(np.concatenate((known.channel[None], draws)), 0 * known.bs_loop, known.ms_loop)
    reduction = reduction_of(knowledge, full_duplex=False)
    beam = matched_beam(reduction.channel, link.tx_antennas, link.power_w)
    downlink = evaluate(Phase(1.0, beam, downlink=True, ms_beam=reduction.ms_beam), channels, link)
    uplink = downlink if link.antennas > 1 else evaluate(Phase(1.0, ms_beam=reduction.ms_beam), channels, link)

    gains, held_j = uplink.uplink_gain, knowledge.battery_j
    if held_j is None or held_j < usual_spending_j:
        energy_beam, planned_w = best_energy_beam(known.channel, link.energy_power_w, link.rectifier)
        if planned_w > 0:
            afforded = evaluate(Phase(1.0, energy_beam), channels, link).harvest_w / planned_w
            gains = gains * (afforded if held_j is None else np.minimum(afforded + held_j / usual_spending_j, 1.0))
    snrs = downlink.downlink_sinr() / code.gap
    return Margins(
        uplink=_ratio(gains[0], _quantile(gains[1:], risk)),
        downlink=_ratio(snrs[0], sampled_threshold(snrs[1:], code.max_sinr)[0]),
    )


def _quantile(values: Real, probability: float) -> float:
    rank = rank_of(probability, len(values)) - 1
    return float(np.partition(values, rank)[rank])


def _ratio(promised: float, allowed: float) -> float:
    if promised == 0:
        return 1.0
    return 1 / min(max(allowed / float(promised), 1 / _WIDEST), _WIDEST)
