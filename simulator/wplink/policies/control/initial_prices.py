"""The Lagrange multipliers with which `long-term` starts: the dual's optimum on channels drawn from the statistics."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wplink._arrays import frozen
from wplink.optimize import arrays
from wplink.optimize.common import Setting
from wplink.optimize.phased import least_dual
from wplink.physics.streams import Stream, complex_normal
from wplink.policies.interface import Link
from wplink.policies.shared.budget import upkeep_w

_DRAWS, _TOLERANCE = 600, 1e-4
_DRAWS_IF_ALTERNATING, _TOLERANCE_IF_ALTERNATING = 100, 1e-3  # each draw then takes about ten times as long


class InitialPrices(NamedTuple):
    """The dual's solution. Prices are in downlink bits per channel use.

    Attributes:
        reachable: Whether the uplink's target can be met on average.
        downlink_rate: The mean that goes with the prices.
        uplink: The price of an uplink bit.
        ms_energy, bs_energy: The price of a watt at the MS, and at the BS.
        bs_part: The share of the MS's price that pays for the BS's energy.
        harvest_w: What a typical block can harvest. It is 0 if the MS cannot even cover its leakage and pilots.
        coherence_blocks: The blocks over which the channel stays alike.
    """

    reachable: bool
    downlink_rate: float
    uplink: float
    ms_energy: float
    bs_energy: float
    bs_part: float
    harvest_w: float
    coherence_blocks: float


def mean_limit_w(link: Link) -> float:
    """The limit on the BS's mean power, or 0 if none can bind."""
    limit_w = link.average_power_w or math.inf
    return limit_w if limit_w < max(link.power_w, link.energy_power_w) else 0.0


def initial_prices(link: Link, setting: Setting, weight: float | None) -> InitialPrices:
    """Those for the target of `setting`, or for a `weight` on the uplink."""
    alternating = link.full_duplex and link.ms_antennas > 2
    draws, tolerance = (_DRAWS_IF_ALTERNATING, _TOLERANCE_IF_ALTERNATING) if alternating else (_DRAWS, _TOLERANCE)
    limit_w, radio = mean_limit_w(link), (link.energy_power_w, link.rectifier)
    blocks = [
        arrays.block_of(channels, setting._replace(ms_loop_gain=channels.ms_loop_variance), *radio, limit_w > 0)
        for channels in _drawn_channels(link, draws)
    ]
    harvests_w = np.array([block.harvests_w.max() for block in blocks])
    covers_upkeep = harvests_w.mean() > upkeep_w(link)
    costs = link.circuit_power_w, -upkeep_w(link) if covers_upkeep else 0.0, limit_w
    dual = least_dual(blocks, setting.target, weight, *costs, tolerance)
    reachable, worth = dual.feasible, dual.rate + dual.uplink_price * setting.target
    if not reachable:  # the uplink's price has run away, so find the energy's prices that go with it
        dual = least_dual(blocks, 0.0, dual.uplink_price, *costs, tolerance)
        worth = dual.rate
    elif setting.target and dual.uplink_price * setting.target < tolerance * dual.rate:
        # The search moves by ratios, and so stalls near a price of 0. It lands there when a largest constellation
        # makes the uplink cheap. The dual is convex, so climb for as long as it falls.
        least, price = dual.rate, 3 * tolerance * dual.rate / setting.target
        while (trial := least_dual(blocks, 0.0, price, *costs, tolerance)).rate - price * setting.target < least:
            dual, worth, least, price = trial, trial.rate, trial.rate - price * setting.target, 3 * price
            if least < 0:
                break
    bs_part = harvest_w = 0.0
    if covers_upkeep:
        typical_w = float(harvests_w @ harvests_w / harvests_w.sum())  # blocks with no harvest do not count
        bs_part = min(dual.bs_energy_price * link.energy_power_w / (dual.ms_energy_price * typical_w), 1.0)
        harvest_w = min(typical_w, worth / dual.ms_energy_price)
    return InitialPrices(
        reachable=bool(reachable and covers_upkeep),
        downlink_rate=max(worth - dual.uplink_price * setting.target, 0.0),
        uplink=dual.uplink_price,
        ms_energy=dual.ms_energy_price,
        bs_energy=dual.bs_energy_price,
        bs_part=bs_part,
        harvest_w=harvest_w,
        coherence_blocks=_coherence_blocks(link),
    )


def _drawn_channels(link: Link, draws: int) -> list[arrays.KnownChannels]:
    """The draws have a fixed seed, since the prices are constants of the link."""
    rng, shape = Stream(0)["forecast"].generator(), (link.ms_antennas, link.antennas)
    white = complex_normal(rng, draws, math.prod(shape))
    known = link.statistics.mean.shape == shape
    channels = link.statistics.colour(white) if known else math.sqrt(link.mean_gain) * white.reshape(draws, *shape)
    bs_loops = math.sqrt(link.mean_bs_loop_gain) * complex_normal(rng, draws, link.rx_antennas, link.tx_antennas)
    if link.ms_antennas > 2:  # as `channels_of` will give them: the part that is known, and the variance of the rest
        known_gain = link.loop_correlation**2 * link.mean_ms_loop_gain
        ms_loops = math.sqrt(known_gain) * complex_normal(rng, draws, link.ms_rx_antennas, link.ms_tx_antennas)
        variances = np.full(draws, link.mean_ms_loop_gain - known_gain)
    else:  # only the loop's power counts, so take the quantiles of its exponential distribution
        ms_loops = np.zeros((draws, 1, 1), np.complex128)
        variances = -link.mean_ms_loop_gain * np.log((np.arange(draws) + 0.5) / draws)
    columns = frozen(channels), frozen(bs_loops), frozen(ms_loops), variances.tolist()
    return [arrays.KnownChannels(*draw) for draw in zip(*columns, strict=True)]


def _coherence_blocks(link: Link) -> float:
    """Until the correlation has halved, up to 100 blocks. For a trace with no Doppler it is a guess."""
    if link.fading is None:
        return 10.0
    return 1.0 + float(np.cumprod(link.fading.correlation(np.arange(1, 100)) > 0.5).sum())
