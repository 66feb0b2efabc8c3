"""What a link's statistics say about the long term."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wplink._arrays import frozen
from wplink.optimize.arrays import KnownChannels, block_of
from wplink.optimize.common import Setting
from wplink.optimize.phased import least_dual
from wplink.physics.streams import Stream, complex_normal
from wplink.policies.interface import Link

_DRAWS, _TOLERANCE = 600, 1e-4


class Forecast(NamedTuple):
    """The dual's prices on channels that are drawn from the statistics."""

    rate: float
    uplink_price: float
    ms_price: float
    bs_price: float
    bs_part: float  # of the MS's price, that the BS's energy accounts for
    block_w: float  # the harvest that costs one block; 0 if the MS cannot even cover its upkeep
    memory: float  # the blocks over which the channel stays alike


def upkeep_w(link: Link) -> float:
    """What a battery loses even if the MS sends no data."""
    return (
        0.0 if link.capacity_j is None else link.leakage_w + link.pilot_energy_j / link.training_period / link.block_s
    )


def mean_limit_w(link: Link) -> float:
    """The limit on the BS's mean power, or 0 if none can bind."""
    limit_w = link.average_power_w or math.inf
    return limit_w if limit_w < max(link.power_w, link.energy_power_w) else 0.0


def forecast(link: Link, setting: Setting, weight: float | None) -> Forecast:
    """The draws are fixed, as the result is a constant of the link."""
    rng, shape = Stream(0)["forecast"].generator(), (link.antennas - link.tx_antennas, link.tx_antennas)
    white = complex_normal(rng, _DRAWS, 2 * link.antennas)
    known = link.statistics.mean.shape == (2, link.antennas)
    channels = link.statistics.colour(white) if known else math.sqrt(link.mean_gain) * white.reshape(_DRAWS, 2, -1)
    bs_loops = math.sqrt(link.mean_bs_loop_gain) * complex_normal(rng, _DRAWS, *shape)
    ms_loops = -link.mean_ms_loop_gain * np.log((np.arange(_DRAWS) + 0.5) / _DRAWS)  # an exponential's quantiles
    limit_w = mean_limit_w(link)
    blocks = [
        block_of(
            KnownChannels(channel, bs_loop, frozen([[0]]), gain),
            setting._replace(ms_loop_gain=gain),
            link.energy_power_w,
            link.rectifier,
            limit_w > 0,
        )
        for channel, bs_loop, gain in zip(frozen(channels), frozen(bs_loops), ms_loops.tolist(), strict=True)
    ]
    harvests_w = np.array([block.harvests_w.max() for block in blocks])
    solvent = harvests_w.mean() > upkeep_w(link)
    costs = link.circuit_power_w, -upkeep_w(link) if solvent else 0.0, limit_w
    bound = least_dual(blocks, setting.target, weight, *costs, _TOLERANCE)
    worth = bound.rate + bound.uplink_price * setting.target
    if not bound.feasible:  # the uplink is dear, and energy needs a price to match
        bound = least_dual(blocks, 0.0, bound.uplink_price, *costs, _TOLERANCE)
        worth = bound.rate
    prices = bound.uplink_price, bound.ms_energy_price, bound.bs_energy_price
    rate = max(worth - bound.uplink_price * setting.target, 0.0)
    if not solvent:
        return Forecast(rate, *prices, 0.0, 0.0, _memory(link))
    typical_w = float(harvests_w @ harvests_w / harvests_w.sum())  # blocks with no harvest do not count
    bs_part = min(bound.bs_energy_price * link.energy_power_w / (bound.ms_energy_price * typical_w), 1.0)
    return Forecast(rate, *prices, bs_part, min(typical_w, worth / bound.ms_energy_price), _memory(link))


def _memory(link: Link) -> float:
    """Until the correlation has halved, up to 100 blocks. For a trace with no Doppler it is a guess."""
    if link.fading is None:
        return 10.0
    return 1.0 + float(np.cumprod(link.fading.correlation(np.arange(1, 100)) > 0.5).sum())
