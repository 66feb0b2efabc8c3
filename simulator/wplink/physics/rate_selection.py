"""Link adaptation: the rate to schedule for what a receiver is expected to hear.

What a receiver hears is a list of pieces, each a share of the block with its linear SINR. Rates are in bits per
channel use, averaged over the block.
"""

from __future__ import annotations

from typing import NamedTuple

from wplink.physics.decoding import Code, Codeword, Pieces
from wplink.physics.sinr import OUTAGE_SLACK


class Selection(NamedTuple):
    """A rate to schedule, and the probability that the codeword is then not decoded."""

    rate: float
    outage: float


def select_rate(code: Code, heard: Pieces, pending: Codeword | None = None, target: float | None = None) -> Selection:
    """The rate for SINRs that are known.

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
    if target == 0 or (target is None and not any(share * sinr for share, sinr in heard)):
        return Selection(0.0, 0.0)
    rate = pending.rate if pending is not None else code.carried(heard) if target is None else target
    if not rate or (target is None and pending is None and not code.block_error):
        return Selection(rate, 0.0)
    return Selection(rate, code.error_probability(heard, rate * OUTAGE_SLACK, pending))
