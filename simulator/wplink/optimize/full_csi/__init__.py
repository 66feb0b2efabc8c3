"""The solvers for a known channel and an MS with two antennas. Nothing here checks its arguments.

Each takes H (2 × N), H_B (N_r × N_t) and a `Setting`.
"""

from wplink.optimize.full_csi._full_duplex import clear_snr, optimal, with_beam, with_ratio, zero_forcing
from wplink.optimize.full_csi._line_search import line_search
from wplink.optimize.full_csi._priced import Prices, downlink_alone, priced, self_sufficient, weighted

__all__ = [
    "Prices",
    "clear_snr",
    "downlink_alone",
    "line_search",
    "optimal",
    "priced",
    "self_sufficient",
    "weighted",
    "with_beam",
    "with_ratio",
    "zero_forcing",
]
