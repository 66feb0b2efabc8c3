"""What an agent's numbers mean by default."""

from __future__ import annotations

from typing import Any

import numpy as np

from wplink.optimize.common import best_energy_beam, leaning_beam, matched_beam
from wplink.physics.energy import affordable_power
from wplink.policies.interface import Knowledge, Phase, Schedule
from wplink.policies.shared.budget import spendable_j

SIZE = 5  # for each mobile
POWER_DECADES = 3.0


def default_action(knowledge: Knowledge, action: Any, margin_db: float = 0.0) -> Schedule:
    """Five numbers from −1 to 1 for each mobile.

    The first three are the shares of harvesting, full duplex and the downlink alone, from none to the whole block.
    If they add up to more, they shrink alike. The fourth is the MS's power, within 30 dB of what one of its antennas
    receives on average, and cut to what it can afford. The fifth turns the full-duplex beam from MRT to zero forcing.
    The rates are those that the estimate allows.
    """
    mobiles, numbers = knowledge.mobiles, np.asarray(action, np.float64).ravel().tolist()
    if len(numbers) != SIZE * len(mobiles) or (total := sum(numbers)) - total != 0:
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
            beam = leaning_beam(own.channel, own.bs_loop, link.power_w, link.bs_noise_w, lean)
            data.append(Phase(duplex * scale, beam, True, power_w, mobile=own.mobile))
        if alone:
            beam = matched_beam(own.channel, link.tx_antennas, link.power_w)
            data.append(Phase(alone * scale, beam, True, mobile=own.mobile))
    return Schedule.predicted(knowledge, harvests + data, margin_db)
