"""One mobile's uplink slot. Energies are watts times shares of the block, and rates are in nats.

A mobile with the gain g, the circuit power c and the energy e sends for τ at the SNR s = g·(e/τ − c), and carries
τ·ln(1 + s). Both objectives choose s by Ju and Zhang's equation z·ln z − z + 1 = w, each with its own w.
"""

from __future__ import annotations

import math

from wplink._arrays import Complex
from wplink._jit import kernel
from wplink.optimize.common._eigen import NO_NULL, strongest_weights
from wplink.optimize.common._time_split import peak_ratio
from wplink.physics.sinr import power_of

LEAST_SNR = 1e-20  # a mobile that cannot reach it in a whole block is out of reach


def uplink_beam(channel: Complex, ms_tx_antennas: int, rx_antennas: int) -> tuple[Complex | None, float]:
    """The MS's best beam toward a silent BS, and the power gain that it has after maximum-ratio combining.

    The beam is the top singular vector of the last `ms_tx_antennas` rows and the last `rx_antennas` columns of
    `channel` (M × N). It is None for one transmit antenna.
    """
    if ms_tx_antennas == 1:
        return None, power_of(channel[-1, -rx_antennas:])
    uplink = channel[-ms_tx_antennas:, -rx_antennas:].copy()
    beam = strongest_weights(uplink, NO_NULL)
    return beam, power_of(beam @ uplink)


@kernel
def log_root(w: float) -> float:
    """ln z, for z·ln z − z + 1 = w."""
    return math.log1p(peak_ratio(w) * w)
