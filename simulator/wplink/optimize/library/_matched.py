"""The beam that delivers the most power, for one channel or a stack."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from wplink._arrays import Complex
from wplink.optimize.common import energy_beams


def matched_beam(channel: ArrayLike, power_w: float = 1.0) -> Complex:
    """Maximum-ratio transmission: the beam w of that power with the largest ‖H·w‖², the top eigenvector of H^H·H.

    Args:
        channel: H, M × N, or a stack of K × M × N.
        power_w: ‖w‖², in watts.

    Returns:
        N weights, or K × N.

    >>> abs(matched_beam([[3, 4j]], power_w=4)).round(3)
    array([1.2, 1.6])
    """
    channels = np.ascontiguousarray(channel, np.complex128).view()
    if channels.ndim not in (2, 3) or 0 in channels.shape[-2:]:
        raise ValueError(f"channel has the shape {channels.shape}; it must be M × N, or a stack of K × M × N")
    if not power_w >= 0:
        raise ValueError(f"power_w is {power_w}; it must be at least 0")
    channels.flags.writeable = False  # like every other channel, so that the kernel is compiled only once
    beams = energy_beams(channels.reshape(-1, *channels.shape[-2:]), float(power_w))
    return beams if channels.ndim == 3 else beams[0]
