"""A block's knowledge as the solvers take it, for any number of antennas."""

from __future__ import annotations

import math

from wplink._arrays import frozen
from wplink.optimize import arrays
from wplink.optimize.arrays import KnownChannels, Reduction
from wplink.policies.interface import Knowledge

_NO_LOOP = frozen([[0.0]])


def channels_of(knowledge: Knowledge) -> KnownChannels:
    r"""The newest estimate of H and the two loops, to go with the `Setting` that the policy makes for this block.

    A `Setting` has one margin, the uplink's. What the downlink's margin adds to that multiplies the MS's noise there,
    and the power of the MS's loop here.

    A null is only as deep as the loop is known. So if G is a matrix that was measured a while ago and has kept the
    correlation ρ, the solvers get its conditional mean :math:`ρ G`, and the variance :math:`(1 - ρ^2)\,g` for each
    entry, where g is the mean loop gain.
    """
    extra_margin = knowledge.downlink_margin / knowledge.uplink_margin
    if knowledge.ms_loop is None:
        return KnownChannels(knowledge.channel, knowledge.bs_loop, _NO_LOOP, extra_margin * knowledge.ms_loop_gain)
    correlation = knowledge.link.loop_correlation
    return KnownChannels(
        channel=knowledge.channel,
        bs_loop=knowledge.bs_loop,
        ms_loop=frozen(math.sqrt(extra_margin) * correlation * knowledge.ms_loop),
        ms_loop_variance=extra_margin * (1 - correlation**2) * knowledge.link.mean_ms_loop_gain,
    )


def reduction_of(knowledge: Knowledge, *, full_duplex: bool) -> Reduction:
    """The two-antenna MS that this one acts like, for a method that knows only the paper's shape.

    Its `channel` is 2 × (N_t + N_r), and whatever is planned on it is achieved or beaten on the real channel, if the
    phases in which the MS sends have its `ms_beam`. For `full_duplex` the MS's weights put a null on its loop.
    Otherwise they are the strongest ones. Its `ms_loop_gain` is the one for the block's `Setting`.
    """
    return arrays.reduced(channels_of(knowledge), full_duplex)
