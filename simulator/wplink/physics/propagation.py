"""The evaluator's compiled core: where the two ends' beams go, on one channel or on each of a stack."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numba import types
from numba.extending import is_jitted

from wplink._arrays import Complex, Real
from wplink._jit import internal, kernel
from wplink.physics.sinr import against_interferer, power_of, received_power, through, uplink_gain

GAINS = 5  # the values that come before the powers at the MS's antennas


@internal()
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
        result[GAINS + row] = received_power(channel[row], beam, isotropic)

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
) -> Real:
    work, result = np.empty((2, max(channel.shape)), np.complex128), np.empty(GAINS + len(channel))
    _propagate(
        channel, bs_loop, ms_loop, beam, ms_beam, to_rectifier,
        isotropic, ms_combining, bs_combining, bs_noise_w, work, result,
    )  # fmt: skip
    return result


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
) -> Real:
    blocks, ms_antennas, antennas = channel.shape
    work, result = np.empty((2, max(ms_antennas, antennas)), np.complex128), np.empty((blocks, GAINS + ms_antennas))
    for k in range(blocks):
        _propagate(
            channel[k], bs_loop[k], ms_loop[k], beam[k], ms_beam[k], to_rectifier[k],
            isotropic, ms_combining, bs_combining, bs_noise_w, work, result[k],
        )  # fmt: skip
    return result


@cache
def propagator(stacked: bool) -> Any:
    """The kernel for one channel, or for arrays that all have one more, leading axis. It checks no shapes.

    It is compiled once, for read-only arrays of any layout. Numba converts all other arrays to those, and would
    otherwise compile again for each mix of writable, read-only and broadcast arguments.
    """
    compiled: Any = _stack if stacked else _one
    if is_jitted(compiled):
        matrix, vector = (types.Array(types.complex128, axes + stacked, "A", readonly=True) for axes in (2, 1))
        shares = types.Array(types.float64, 1 + stacked, "A", readonly=True)
        compiled.compile((matrix, matrix, matrix, vector, vector, shares, *[types.boolean] * 3, types.float64))
        compiled.disable_compile()
    return compiled
