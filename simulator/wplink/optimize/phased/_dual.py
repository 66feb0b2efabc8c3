"""The Lagrange dual for an endless battery.

At given prices each block goes to the best of harvesting, the downlink alone, and a phase in which the MS sends.
The mean of those values, plus the budgets at their prices, bounds every policy. It is convex in the prices, and cutting
planes find its minimum.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from wplink._arrays import Real
from wplink.optimize.common._setting import Mode
from wplink.optimize.full_csi._priced import Prices
from wplink.physics.sinr import power_of, rate


@dataclass(frozen=True)
class Bound:
    """An upper bound for a run of blocks, and the Lagrange multipliers that give it.

    Attributes:
        feasible: Whether the uplink's target can be met on average.
        rate: No policy's mean downlink rate, or weighted sum, is above this, in bits per channel use. It is 0 if the
            target cannot be met.
        uplink_price: The downlink bits that one more uplink bit costs.
        ms_energy_price: The downlink bits per channel use that one more watt at the MS would bring.
        bs_energy_price: The same for a watt of the BS's mean power. It is 0 without a limit on that.
    """

    feasible: bool
    rate: float
    uplink_price: float
    ms_energy_price: float
    bs_energy_price: float


class Block(NamedTuple):
    """The three uses of one block's time, as the dual needs them.

    Attributes:
        downlink_alone: From the price of the BS's watt to its best power and the downlink's SINR.
        sending: From the prices and a value to beat to the best mode in which the MS sends, or None if it falls short.
        energy_powers_w, harvests_w: The powers that the energy beam may have, and what the MS harvests at each.
    """

    downlink_alone: Callable[[float], tuple[float, float]]
    sending: Callable[[Prices, float], Mode | None]
    energy_powers_w: Real
    harvests_w: Real


def least_dual(
    blocks: list[Block],
    target: float,
    weight: float | None,
    circuit_w: float,
    extra_w: float,
    limit_w: float,
    tolerance: float,
) -> Bound:
    """The least value of the dual over the prices.

    Args:
        blocks: The blocks of the run, or a sample of them.
        target: The mean uplink rate, in bits per channel use.
        weight: If not None, the fixed price of an uplink bit. The target should then be 0.
        circuit_w: What the MS draws while it sends, beside its transmit power.
        extra_w: What the MS gets beside its harvest, as a mean. It is negative for a loss.
        limit_w: The limit on the BS's mean power, or 0 for none.
        tolerance: The relative accuracy of the bound.
    """
    harvest_w = float(np.mean([block.harvests_w.max() for block in blocks])) + abs(extra_w)
    prices = np.array([3.0 if weight is None else weight, 10 / (harvest_w or 1.0), 1 / limit_w if limit_w else 0.0])
    budgets = np.array([-target, extra_w, limit_w])
    free, reach = np.array([weight is None, True, limit_w > 0]), 2.0
    strides = [stride for stride in (64, 8) if len(blocks) >= 200 * stride]  # a few blocks give a cheap first guess
    for stride in [*strides, 1]:
        value, found = _minimum(partial(_dual, blocks[::stride], circuit_w, budgets), prices, free, reach, tolerance)
        if value >= 0 or stride == 1:
            prices, reach = found, 0.1
    return Bound(value >= 0, max(value, 0.0), *map(float, prices))


def _dual(blocks: list[Block], circuit_w: float, budgets: Real, at: Real) -> tuple[float, Real]:
    """The dual at those prices, and its gradient: the mean surplus of uplink bits, and of watts at either end."""
    prices = Prices(*map(float, at))
    mean = np.mean([_best_use(block, prices, circuit_w) for block in blocks], axis=0)
    surpluses = mean[1:] + budgets
    return float(mean[0] + surpluses @ at), surpluses


def _best_use(block: Block, prices: Prices, circuit_w: float) -> tuple[float, float, float, float]:
    """What a block's best use yields: downlink bits, uplink bits, and watts at the MS and at the BS."""
    _, ms_price, bs_price = prices
    power_w, sinr = block.downlink_alone(bs_price)
    yields, value = (rate(1.0, sinr), 0.0, 0.0, -power_w), rate(1.0, sinr) - bs_price * power_w

    powers_w, harvests_w = block.energy_powers_w, block.harvests_w
    best = (ms_price * harvests_w - bs_price * powers_w).argmax() if len(powers_w) > 1 else 0
    power_w, harvest_w = powers_w.item(best), harvests_w.item(best)
    if ms_price * harvest_w - bs_price * power_w > value:
        yields, value = (0.0, 0.0, harvest_w, -power_w), ms_price * harvest_w - bs_price * power_w

    if mode := block.sending(prices, value + ms_price * circuit_w):
        downlink, uplink = rate(1.0, mode.downlink_sinr), rate(1.0, mode.uplink_sinr)
        return downlink, uplink, -mode.ms_power_w - circuit_w, -power_of(mode.beam)
    return yields


def _minimum(
    dual: Callable[[Real], tuple[float, Real]], start: Real, free: Real, reach: float, tolerance: float
) -> tuple[float, Real]:
    """Kelley's cutting-plane method, with the `free` prices in a trust region of e^±reach around the best so far.

    It stops at a value below 0, which proves that the target cannot be met.
    """
    from scipy.optimize import linprog

    best, centre, trial, cuts, far = math.inf, start, start, [], False
    for _ in range(300):
        value, gradient = dual(trial)
        cuts.append((value - gradient @ trial, *gradient))
        if value < best:
            best, centre, reach = value, trial, min(2 * reach, 3.0) if far else reach
        if best <= 0:
            break
        planes = np.array(cuts) * [1, *centre] / best
        box = [(math.exp(-reach), math.exp(reach)) if moves else (1, 1) for moves in free]
        model = linprog(
            [1, 0, 0, 0], np.c_[-np.ones(len(cuts)), planes[:, 1:]], -planes[:, 0], bounds=[(None, None), *box]
        )
        if model.x is None or model.fun is None or model.fun > 1 - tolerance:
            break
        trial, far = centre * model.x[1:], np.abs(np.log(model.x[1:])).max() > 0.99 * reach
    return best, centre
