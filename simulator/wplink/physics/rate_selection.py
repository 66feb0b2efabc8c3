"""Link adaptation: the rate to schedule for what a receiver is expected to hear.

What a receiver hears is a list of pieces, each a share of the block with its linear SINR. Rates are in bits per
channel use, averaged over the block.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wplink._arrays import Real
from wplink.physics.decoding import Code, Codeword, Pieces
from wplink.physics.elementwise import Values
from wplink.physics.sinr import OUTAGE_SLACK


class Selection(NamedTuple):
    """A rate to schedule, and the probability that the codeword is then not decoded."""

    rate: Values
    outage: Values


def select_rate(code: Code, heard: Pieces, pending: Codeword | None = None, target: Values = None) -> Selection:
    """The rate for SINRs that are known, in one block or in each of a stack.

    Args:
        code: The link's code.
        heard: The pieces of this block.
        pending: The codeword that HARQ will send again. It keeps its rate, whatever is scheduled.
        target: The rate, if the policy fixes it; 0 sends nothing. Otherwise it is the highest that the code carries,
            and nothing is sent if nothing would be heard.

    >>> select_rate(Code(), [(0.5, 3.0)])
    Selection(rate=1.0, outage=0.0)
    >>> select_rate(Code(), [(0.5, 3.0)], target=1.5)
    Selection(rate=1.5, outage=1.0)
    """
    if pending is not None:
        sends = code.capacity(heard) > 0 if target is None else target > 0
        rate = sends * pending.rate
    else:
        rate = code.carried(heard) if target is None else target
        if target is None and not code.block_error:
            return Selection(rate, 0.0)
    return Selection(rate, (rate > 0) * code.error_probability(heard, rate * OUTAGE_SLACK, pending))


def rank_of(probability: float, draws: int) -> int:
    """The k for which one more draw is below the k-th lowest of these with at most that probability, or else 1."""
    return max(int(probability * (draws + 1) + 1e-9), 1)


def rate_within(code: Code, heard: Pieces, risk: float) -> Selection:
    """The highest rate that fading undercuts with a probability of at most `risk`: the outage capacity.

    Each piece has an array of SINRs, one for each of n draws of the channel. The true channel is one more draw, so it
    is below the k-th lowest with the probability k/(n + 1). A short codeword's own errors come on top.

    >>> rate_within(Code(), [(1.0, 2.0 ** np.arange(1, 10) - 1)], risk=0.2)
    Selection(rate=2.0, outage=0.2)
    """
    rates = code.carried(heard)
    rank = rank_of(risk, len(rates))
    rates.partition(rank - 1)
    return _at_rank(code, heard, rates, rank)


def rate_for_goodput(code: Code, heard: Pieces) -> Selection:
    """The rate r with the highest expected goodput, r·Pr{the channel carries r}, over draws as in `rate_within`.

    >>> rate_for_goodput(Code(), [(1.0, np.array([0.0, 15.0, 31.0]))])
    Selection(rate=4.0, outage=0.5)
    """
    rates = code.carried(heard)
    rates.sort()
    return _at_rank(code, heard, rates, int((rates * _survivors(len(rates))).argmax()) + 1)


def mean_outage(code: Code, heard: Pieces, rate: float, pending: Codeword | None = None) -> float:
    """The outage of `select_rate` at a given rate, averaged over draws of the channel."""
    outages = select_rate(code, heard, pending, rate).outage
    return float(np.add.reduce(outages)) / len(outages) if np.ndim(outages) else float(outages)


def _at_rank(code: Code, heard: Pieces, rates: Real, rank: int) -> Selection:
    rate = float(rates[rank - 1])
    if code.block_error or not rate:
        return Selection(rate, mean_outage(code, heard, rate))
    if rate == rates.max():  # the largest constellation may make the draws tie, and then the true channel ties too
        rank = int(np.count_nonzero(rates < rate))
    return Selection(rate, rank / (len(rates) + 1))


@lru_cache(maxsize=16)
def _survivors(draws: int) -> Real:
    """How many of that many sorted draws are at least as high as each."""
    return np.arange(draws, 0.0, -1)
