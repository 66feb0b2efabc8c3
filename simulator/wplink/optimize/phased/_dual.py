"""The Lagrange dual for an endless battery.

At given prices each block goes to the best of harvesting, the downlink alone, and a phase in which the MS sends.
The mean of those worths, less what the constraints are worth, bounds every policy. It is convex in the prices, and
cutting planes find its minimum.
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
    """No policy's mean downlink rate, or weighted sum, is above `rate`. If the target is not `feasible`, it is 0.

    The prices are in downlink bits: for an uplink bit, and for a watt at the MS and at the BS.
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
        sending: From the prices and a rival's worth to the best mode in which the MS sends, or None if the rival is
            better.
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
    """The MS gets `extra_w` beside its harvest, and a `limit_w` of 0 is no limit on the BS's mean power."""
    harvest_w = float(np.mean([block.harvests_w.max() for block in blocks])) + abs(extra_w)
    prices = np.array([3.0 if weight is None else weight, 10 / (harvest_w or 1.0), limit_w and 1 / limit_w])
    income, free, reach = np.array([-target, extra_w, limit_w]), np.array([weight is None, True, limit_w > 0]), 2.0
    for stride in [*(stride for stride in (64, 8) if len(blocks) >= 200 * stride), 1]:  # fewer blocks, for a start
        value, found = _minimum(partial(_dual, blocks[::stride], circuit_w, income), prices, free, reach, tolerance)
        if value >= 0 or stride == 1:
            prices, reach = found, 0.1
    return Bound(value >= 0, max(value, 0.0), *map(float, prices))


def _dual(blocks: list[Block], circuit_w: float, income: Real, at: Real) -> tuple[float, Real]:
    """The dual at those prices, and its gradient: the mean gain in uplink bits, and in watts at either end."""
    _, ms_price, bs_price = prices = Prices(*map(float, at))
    flows = []  # after the downlink's rate
    for alone, sending, powers_w, harvests_w in blocks:
        power_w, sinr = alone(bs_price)
        flow, worth = (rate(1.0, sinr), 0.0, 0.0, -power_w), rate(1.0, sinr) - bs_price * power_w
        best = (ms_price * harvests_w - bs_price * powers_w).argmax() if len(powers_w) > 1 else 0
        power_w, harvest_w = powers_w.item(best), harvests_w.item(best)
        if ms_price * harvest_w - bs_price * power_w > worth:
            flow, worth = (0.0, 0.0, harvest_w, -power_w), ms_price * harvest_w - bs_price * power_w
        if mode := sending(prices, worth + ms_price * circuit_w):
            rates = rate(1.0, mode.downlink_sinr), rate(1.0, mode.uplink_sinr)
            flow = *rates, -mode.ms_power_w - circuit_w, -power_of(mode.beam)
        flows.append(flow)
    mean = np.mean(flows, axis=0)
    return float(mean[0] + (mean[1:] + income) @ at), mean[1:] + income


def _minimum(
    dual: Callable[[Real], tuple[float, Real]], start: Real, free: Real, reach: float, tolerance: float
) -> tuple[float, Real]:
    """Kelley's method, with the `free` prices kept within e^±reach of the best so far. It stops at a value below 0."""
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
