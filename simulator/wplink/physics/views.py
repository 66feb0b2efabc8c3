"""Views of a sequence of estimates in which phases that jump have been turned back.

A receiver's oscillator turns all of H, and each radio chain may add its own jumps. No SINR depends on the common
phase of the rows that receive, or of those that send. So nothing is lost by turning H as a `WHOLE`, or those two groups
of `ROWS`, to match the estimate before. Turning its `COLUMNS` loses the phases between the BS's antennas, and leaves
their amplitudes to predict. In all functions, the first `receiving` rows of H are those that receive.
"""

from __future__ import annotations

import math

from wplink._arrays import Complex, Real
from wplink._jit import borrowing
from wplink.physics.sinr import squared

VIEWS = 4
AS_IS, WHOLE, ROWS, COLUMNS = range(VIEWS)
LEAST_ERROR = 1e-8  # relative to the channel's power

_HANDICAP = (1.0, 1.3, 1.7, 1.0)  # turning makes even unrelated estimates look alike
_LOST = 0.5  # the share of the power that counts as an error once the columns' phases are given up


@borrowing
def _overlaps(channel: Complex, toward: Complex, column: int, receiving: int) -> tuple[complex, complex]:
    """The inner product of one column of both matrices, over the rows that receive and over those that send."""
    received = sent = 0j
    for row in range(receiving):
        received += channel[row, column].conjugate() * toward[row, column]
    for row in range(receiving, len(channel)):
        sent += channel[row, column].conjugate() * toward[row, column]
    return received, sent


@borrowing
def _power(channel: Complex) -> float:
    total = 0.0
    for row in range(channel.shape[0]):
        for column in range(channel.shape[1]):
            total += squared(channel[row, column])
    return total


@borrowing
def turn(channel: Complex, toward: Complex, view: int, receiving: int, turned: Complex) -> None:
    """Write `channel` (M × N) into `turned`, with the phases that the view leaves free set to match `toward`."""
    received = sent = 0j
    for column in range(channel.shape[1]):
        upper, lower = _overlaps(channel, toward, column, receiving)
        received, sent = received + upper, sent + lower
    for column in range(channel.shape[1]):
        upper, lower = _overlaps(channel, toward, column, receiving)
        for row in range(len(channel)):
            overlap = (0j, received + sent, received if row < receiving else sent, upper + lower)[view]
            strength = squared(overlap)
            turned[row, column] = channel[row, column] * (overlap * (1 / math.sqrt(strength)) if strength else 1 + 0j)


@borrowing
def add_views(history: Complex, estimate: Complex, receiving: int) -> None:
    """Fill the last place of `history` (views × estimates × M × N) with each view of the newest estimate."""
    for view in range(VIEWS):
        turn(estimate, history[view, -2], view, receiving, history[view, -1])


@borrowing
def score(predicted: Complex, estimate: Complex, receiving: int, scores: Real, weight: float) -> None:
    """Move each score toward the error of its prediction (views × models × M × N), at the best free phases.

    The errors are amplitudes, as in powers a rare jump would outweigh all the rest.
    """
    power = _power(estimate)
    for view in range(VIEWS):
        for model in range(predicted.shape[1]):
            received, sent, total, match = 0j, 0j, power + _power(predicted[view, model]), 0.0
            for column in range(estimate.shape[1]):
                upper, lower = _overlaps(predicted[view, model], estimate, column, receiving)
                received, sent = received + upper, sent + lower
                if view == COLUMNS:
                    match += math.sqrt(squared(upper + lower))
            if view == AS_IS:
                match = (received + sent).real
            elif view == WHOLE:
                match = math.sqrt(squared(received + sent))
            elif view == ROWS:
                match = math.sqrt(squared(received)) + math.sqrt(squared(sent))
            else:
                total += _LOST * power
            error = math.sqrt(_HANDICAP[view] * max(total - 2 * match, LEAST_ERROR * power))
            scores[view, model] += weight * (error - scores[view, model])
