"""What an agent's numbers mean by default."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from wplink.optimize.common import best_energy_beam, leaning_beam, matched_beam
from wplink.physics.energy import affordable_power
from wplink.policies.interface import Knowledge, Phase, Schedule
from wplink.policies.shared.budget import spendable_j
from wplink.policies.shared.channels import reduction_of

SIZE = 5  # for each mobile
POWER_DECADES = 3.0  # by which the MS's power can differ, either way, from what an antenna receives


def default_action(knowledge: Knowledge, action: Any, margin_db: float = 0.0) -> Schedule:
    """Five numbers from −1 to 1 for each mobile.

    The first three are the shares of harvesting, full duplex and the downlink alone, from none to the whole block.
    If they add up to more, they shrink alike. The fourth is the MS's power, within 30 dB of what one of its antennas
    receives on average, and cut to what it can afford. The fifth turns the full-duplex beam from MRT to zero forcing.
    The rates are those that the estimate allows, less `margin_db`.

    An MS with more than two antennas puts a null on its own loop in full duplex. Where an end has one antenna, the
    second share is for the uplink alone, and the fifth number has no effect.
    """
    mobiles, numbers = knowledge.mobiles, np.asarray(action, np.float64).ravel().tolist()
    if len(numbers) != SIZE * len(mobiles) or not math.isfinite(sum(numbers)):
        raise ValueError(f"the action is {action!r}; it must be {SIZE * len(mobiles)} numbers from -1 to 1")
    levels = [0.0 if number < -1 else 1.0 if number > 1 else (number + 1) / 2 for number in numbers]
    asked = sum(levels[0::SIZE]) + sum(levels[1::SIZE]) + sum(levels[2::SIZE])
    scale = (1.0 - knowledge.training_fraction) / max(asked, 1.0)

    harvests, data = [], []
    for own, share in zip(mobiles, levels[0::SIZE], strict=True):
        if share:
            beam = best_energy_beam(own.channel, own.link.energy_power_w, own.link.rectifier)[0]
            harvests.append(Phase(share * scale, beam, mobile=own.mobile))
    for number, own in enumerate(mobiles):
        link, (_, duplex, alone, power, lean) = own.link, levels[SIZE * number : SIZE * (number + 1)]
        if duplex:
            held_j = spendable_j(own, sum([phase.harvest_j(own) for phase in harvests]))
            power_w = link.energy_power_w * link.mean_gain * 10 ** (POWER_DECADES * (2 * power - 1))
            power_w = min(power_w, affordable_power(held_j, duplex * scale * link.block_s, link.circuit_power_w))
            channel, _, ms_beam = reduction_of(own, full_duplex=link.full_duplex)
            sending = Phase(duplex * scale, ms_power_w=power_w, mobile=own.mobile, ms_beam=ms_beam)
            if link.full_duplex:
                sending.beam = leaning_beam(channel, own.bs_loop, link.power_w, link.bs_noise_w, lean)
                sending.downlink = True
            data.append(sending)
        if alone:
            beam = matched_beam(reduction_of(own, full_duplex=False).channel, link.tx_antennas, link.power_w)
            data.append(Phase(alone * scale, beam, downlink=True, mobile=own.mobile))
    return Schedule.predicted(knowledge, harvests + data, margin_db)
