"""The evaluator's compiled core: where the two ends' beams go, on one channel or on each of a stack."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numba import types
from numba.extending import is_jitted

from wplink._arrays import Complex, Real
from wplink._jit import borrowing, kernel
from wplink.physics.sinr import against_interferer, power_of, received_power, through, uplink_gain

_GAINS = 5  # the values that come before the powers at the MS's antennas
_AXES = (2, 2, 2, 1, 1, 1)  # of the six arrays, for one block
_ONE_BLOCK = sum(_AXES)


def propagate(arrays: tuple[Any, ...], options: tuple[bool, bool, bool, float]) -> Any:
    """The values that `_propagate` describes, for its six arrays and four options. It checks no antennas.

    Each value is a float or, if some of the arrays have a leading axis of K, an array of K entries.
    """
    channel, bs_loop, ms_loop, beam, ms_beam, to_rectifier = arrays
    size = _GAINS + channel.shape[-2]
    if channel.ndim + bs_loop.ndim + ms_loop.ndim + beam.ndim + ms_beam.ndim + to_rectifier.ndim == _ONE_BLOCK:
        _compiled(False)(*arrays, *options, result := np.empty(size))
        return result.tolist()
    stacks = [array if array.ndim > axes else array[None] for array, axes in zip(arrays, _AXES, strict=True)]
    lengths = set(map(len, stacks)) - {1}
    if len(lengths) > 1:
        raise ValueError(f"the channels and the phase are stacks of different lengths: {sorted(lengths)}")
    blocks = max(lengths, default=1)
    _compiled(True)(*stacks, *options, result := np.empty((blocks, size)))
    return result.T


@borrowing
def _propagate(
    channel: Complex,
    bs_loop: Complex,
    ms_loop: Complex,
    beam: Complex,
    ms_beam: Complex,
    to_rectifier: Real,
    isotropic: bool,
    ms_combining: bool,
    bs_combining: bool,
    bs_noise_w: float,
    work: Complex,
    result: Real,
) -> None:
    """Fill `result` with the radiated power, the uplink's SINR per watt, the downlink's three powers as
    `against_interferer` gives them, and the power that reaches each MS antenna.

    A silent BS has an empty `beam`. `to_rectifier` is each antenna's share for its rectifier, or empty for none.
    """
    ms_antennas, antennas = channel.shape
    result[0] = power_of(beam)
    for row in range(ms_antennas):
        result[_GAINS + row] = received_power(channel[row], beam, isotropic)

    # The uplink, at the BS's last antennas. A beam over the whole array leaves it none.
    listening = 0 if len(beam) == antennas else antennas if bs_combining and not len(beam) else len(bs_loop)
    signal, interference = work[0, :listening], work[1, :listening]
    senders = channel[ms_antennas - ms_loop.shape[1] :]
    for i in range(listening):
        signal[i] = through(senders[:, antennas - listening + i], ms_beam)
        interference[i] = through(bs_loop[i], beam) if len(beam) else 0j
    result[1] = uplink_gain(signal, interference, bs_noise_w)

    # The downlink, at the MS's first antennas. A rectifier takes its share of the loop interference too.
    listening = 0 if not len(beam) else ms_antennas if ms_combining else len(ms_loop)
    signal, interference = work[0, :listening], work[1, :listening]
    for i in range(listening):
        left = np.sqrt(1 - to_rectifier[i]) if len(to_rectifier) else 1.0
        signal[i] = left * through(channel[i], beam)
        interference[i] = 0j if ms_combining else left * through(ms_loop[i], ms_beam)
    result[2], result[3], result[4] = against_interferer(signal, interference)


@kernel
def _one(
    channel: Complex,
    bs_loop: Complex,
    ms_loop: Complex,
    beam: Complex,
    ms_beam: Complex,
    to_rectifier: Real,
    isotropic: bool,
    ms_combining: bool,
    bs_combining: bool,
    bs_noise_w: float,
    result: Real,
) -> None:
    work = np.empty((2, max(channel.shape)), np.complex128)
    _propagate(
        channel, bs_loop, ms_loop, beam, ms_beam, to_rectifier,
        isotropic, ms_combining, bs_combining, bs_noise_w, work, result,
    )  # fmt: skip


@kernel
def _stack(
    channel: Complex,
    bs_loop: Complex,
    ms_loop: Complex,
    beam: Complex,
    ms_beam: Complex,
    to_rectifier: Real,
    isotropic: bool,
    ms_combining: bool,
    bs_combining: bool,
    bs_noise_w: float,
    result: Real,
) -> None:
    work = np.empty((2, max(channel.shape[1:])), np.complex128)
    for k in range(len(result)):  # a stack of one serves every k
        _propagate(
            channel[min(k, len(channel) - 1)],
            bs_loop[min(k, len(bs_loop) - 1)],
            ms_loop[min(k, len(ms_loop) - 1)],
            beam[min(k, len(beam) - 1)],
            ms_beam[min(k, len(ms_beam) - 1)],
            to_rectifier[min(k, len(to_rectifier) - 1)],
            isotropic, ms_combining, bs_combining, bs_noise_w, work, result[k],
        )  # fmt: skip


@cache
def _compiled(stacked: bool) -> Any:
    """The kernel for one channel, or for arrays that all have one more, leading axis.

    It is compiled once, for read-only arrays of any layout. Numba converts all other arrays to those, and would
    otherwise compile again for each mix of writable, read-only and broadcast arguments.
    """
    compiled: Any = _stack if stacked else _one
    if is_jitted(compiled):
        matrix, vector = (types.Array(types.complex128, axes + stacked, "A", readonly=True) for axes in (2, 1))
        shares = types.Array(types.float64, 1 + stacked, "A", readonly=True)
        options, result = (*[types.boolean] * 3, types.float64), types.Array(types.float64, 1 + stacked, "C")
        compiled.compile((matrix, matrix, matrix, vector, vector, shares, *options, result))
        compiled.disable_compile()
    return compiled
