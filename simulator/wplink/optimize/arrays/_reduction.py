"""From any MS to the paper's, which has two antennas.

With a fixed combiner c on its M_r receive antennas and a fixed beam v on its M_t transmit antennas, both of unit norm,
the MS acts like one with the two rows c @ H[:M_r] and v @ H[-M_t:], and with the loop gain |c @ G @ v|². The MMSE
combiner does at least as well as c, so whatever is planned on this reduced channel is achieved on the whole one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wplink._arrays import COMPLEX, Complex, frozen
from wplink._jit import borrowing
from wplink.optimize.arrays._channels import KnownChannels
from wplink.optimize.common._eigen import NO_NULL, strongest_weights
from wplink.physics.sinr import squared, through


class MsWeights(NamedTuple):
    """The MS's `combiner` (M_r) and `beam` (M_t), both of unit norm."""

    combiner: Complex
    beam: Complex


class Reduction(NamedTuple):
    """The two-antenna MS that a larger or a smaller one acts like.

    Attributes:
        channel: 2 × (N_t + N_r). Row 0 is the channel after the MS's combiner, and row 1 after its beam. The entries of
            an end with one antenna are repeated.
        ms_loop_gain: The power gain from the beam to the combiner.
        ms_beam: The unit-norm beam (M_t), or None if M_t = 1.
    """

    channel: Complex
    ms_loop_gain: float
    ms_beam: Complex | None


def reduced(channels: KnownChannels, full_duplex: bool) -> Reduction:
    """The reduction for methods that know only the paper's MS.

    For half duplex, the combiner and the beam are the top singular vectors of the downlink and the uplink, which is
    optimal. For `full_duplex`, one of them puts a null on the MS's loop instead. If either could, it is the one that
    leaves the larger product of the two directions' gains. That is a heuristic.
    """
    if channels.has_papers_shape:
        return Reduction(channels.channel, abs(channels.ms_loop.item()) ** 2 + channels.ms_loop_variance, None)
    strongest = singular_weights(channels)
    options = []
    if full_duplex and channels.full_duplex:
        options = null_weights(channels.downlink, channels.uplink, channels.ms_loop, strongest)
    transmit = channels.bs_loop.shape[1]

    def product_of_gains(reduction: Reduction) -> float:
        return float(np.linalg.norm(reduction.channel[0, :transmit]) * np.linalg.norm(reduction.channel[1, transmit:]))

    reductions = [reduce_with(channels, weights) for weights in options or [strongest]]
    return reductions[0] if len(reductions) == 1 else max(reductions, key=product_of_gains)


def singular_weights(channels: KnownChannels) -> MsWeights:
    """The weights with the highest gain in each direction, whatever the loop makes of them."""
    return MsWeights(strongest_weights(channels.downlink, NO_NULL), strongest_weights(channels.uplink, NO_NULL))


def null_weights(downlink: Complex, uplink: Complex, loop: Complex, strongest: MsWeights) -> list[MsWeights]:
    """The receive null and the transmit null, as far as the MS has the antennas for them.

    In each, one side keeps its `strongest` weights, and the other takes the best ones that cancel the `loop`
    (M_r × M_t). The `downlink` is M_r × N_t, and the `uplink` M_t × N_r.
    """
    nulls = []
    if loop.shape[0] > 1:
        nulls.append(MsWeights(strongest_weights(downlink, loop.dot(strongest.beam)), strongest.beam))
    if loop.shape[1] > 1:
        nulls.append(MsWeights(strongest.combiner, strongest_weights(uplink, strongest.combiner.dot(loop))))
    return nulls


def reduce_with(channels: KnownChannels, weights: MsWeights) -> Reduction:
    """The reduction for given weights."""
    channel = channels.channel if channels.channel.shape[1] > 1 else frozen(channels.channel.repeat(2, axis=1))
    rows = np.empty((2, channel.shape[1]), COMPLEX)
    loop_gain = _combine(channel, channels.ms_loop, weights.combiner, weights.beam, rows)
    rows.setflags(write=False)  # like every other channel, so that the solvers are compiled only once
    return Reduction(rows, loop_gain + channels.unavoidable_loop_gain, weights.beam if len(weights.beam) > 1 else None)


@borrowing
def _combine(channel: Complex, ms_loop: Complex, combiner: Complex, beam: Complex, rows: Complex) -> float:
    """Fill in the two `rows`, and return the loop gain."""
    first_sender = len(channel) - len(beam)
    for column in range(channel.shape[1]):
        rows[0, column] = rows[1, column] = 0
        for i in range(len(combiner)):
            rows[0, column] += combiner[i] * channel[i, column]
        for i in range(len(beam)):
            rows[1, column] += beam[i] * channel[first_sender + i, column]
    leak = 0j
    for i in range(len(combiner)):
        leak += combiner[i] * through(ms_loop[i], beam)
    return squared(leak)
