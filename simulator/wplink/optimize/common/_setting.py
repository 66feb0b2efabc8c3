"""The numbers that pose one block as the paper's problem, and the answers to it.

"The paper" is Chalise, Suraweera, Zheng and Karagiannidis, "Beamforming Optimization for Full-Duplex Wireless-powered
MIMO Systems" (2017).
"""

from __future__ import annotations

import math
from typing import NamedTuple

from wplink._arrays import Complex


class Setting(NamedTuple):
    """The radios and the target of one block. All fields are floats, so that each kernel is compiled once.

    Attributes:
        power_w: P, the BS's largest power for data.
        bs_noise_w, ms_noise_w: The noise power at each receive antenna.
        ms_loop_gain: The power gain of the MS's self-interference channel, where it has two antennas.
        supply_w: b, the harvested power. With the time ratio x = α/(1 − α), the MS sends at x·b.
        target: The uplink's rate, in bits per channel use.
        margin: A linear factor that divides both SINRs.
        max_sinr: The SINR, after the margin, beyond which the largest constellation gains no more rate.
    """

    power_w: float
    bs_noise_w: float
    ms_noise_w: float
    ms_loop_gain: float
    supply_w: float
    target: float
    margin: float = 1.0
    max_sinr: float = math.inf


class Mode(NamedTuple):
    """What both ends do in a phase with data.

    Attributes:
        beam: The BS's weights (N_t), whose squared norm is its power in watts. Zeros mean that it is silent.
        ms_power_w: The MS's power, or 0 if it is silent.
        uplink_sinr, downlink_sinr: Linear, after the margin, and at most `max_sinr`.
        ms_beam: The MS's unit-norm weights (M_t). It is None if there is only one, or if the MS is silent.
    """

    beam: Complex
    ms_power_w: float
    uplink_sinr: float
    downlink_sinr: float
    ms_beam: Complex | None = None


class Solution(NamedTuple):
    """A design of the paper's block: a harvest for the share α of the time, and then full duplex.

    Attributes:
        feasible: Whether the uplink reaches its target. If it does not, this is the design that comes nearest.
        ratio: The time ratio x = α/(1 − α).
        beam: The BS's weights for the data (N_t), whose squared norm is its power in watts.
        sinr: The downlink's, linear and after the margin.
        ms_beam: The MS's unit-norm weights (M_t). It is None if there is only one.
    """

    feasible: bool
    ratio: float
    beam: Complex
    sinr: float
    ms_beam: Complex | None = None
