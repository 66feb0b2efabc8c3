"""The residual self-interference ("loop") channels of the two ends, whose entries are independent and Rayleigh."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from wplink._arrays import Complex, frozen
from wplink.physics.elementwise import Values
from wplink.physics.fading import Fading
from wplink.physics.sinr import squared
from wplink.physics.streams import Stream
from wplink.physics.timeline import PAGE, Timeline


def loop_timeline(fading: Fading, stream: Stream, amplitude: float, shape: tuple[int, int]) -> Timeline:
    """A loop channel in time: receive antennas × transmit antennas, each entry with this RMS amplitude."""
    return fading.realise(stream, math.prod(shape)).map(lambda page: amplitude * page.reshape(-1, *shape))


def symmetric_timeline(fading: Fading, stream: Stream, amplitude: float, antennas: int) -> Timeline:
    """The loop between every two of the BS's antennas, which is reciprocal. The diagonal is never used, and is 0."""

    @cache
    def pairs() -> Timeline:  # most runs never ask for it
        return fading.realise(stream, antennas * (antennas - 1) // 2)

    def make_page(number: int) -> Complex:
        rows, columns = np.triu_indices(antennas, 1)
        whole = np.zeros((PAGE, antennas, antennas), np.complex128)
        whole[:, rows, columns] = whole[:, columns, rows] = amplitude * pairs().page(number)
        return whole

    return Timeline(make_page)


def mean_gain(loop: Complex) -> Values:
    """The mean power gain of a loop's entries: a float for one matrix, and an array for a stack."""
    if loop.shape == (1, 1):
        return squared(loop.item())
    gain = (loop.real**2 + loop.imag**2).mean(axis=(-2, -1))
    return gain if gain.ndim else float(gain)


def with_default_loop(whole: Complex, bs_loop: Complex) -> Complex:
    """A symmetric N × N loop in which `bs_loop` (N_r × N_t) joins the first N_t antennas to the others.

    The default choice of antennas thus has the same loop whether or not antennas are selected.
    """
    if whole.shape[-1] == 1:
        return bs_loop
    senders, joined = bs_loop.shape[-1], whole.copy()
    joined[..., senders:, :senders], joined[..., :senders, senders:] = bs_loop, bs_loop.swapaxes(-1, -2)
    return frozen(joined)
