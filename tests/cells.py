"""Harvest-then-transmit with one MS antenna in random drops, and its outage from theory."""

import numpy as np
from scipy import integrate, special

TEXTBOOK_CELL = {
    "run": {"blocks": 50},
    "bs": {"antennas": 4},
    "ms": {"antennas": 1},
    "channel": {"shadowing_db": 4},
    "placement": {"min_distance_m": 5, "radius_m": 25},
    "policy": {"name": "harvest-then-transmit", "alpha": 0.4, "uplink_rate": 1},
}


def textbook_outage(path_gain_db=None):
    """At that path gain, or else integrated over the ring and the shadowing.

    The SNR is η·P·α/(1 − α)·‖h‖⁴/σ², and ‖h‖² is the path gain times a Gamma(4) variable.
    """
    if path_gain_db is not None:
        least = np.sqrt((2 ** (1 / 0.6) - 1) * 1e-10 / (0.5 * 0.01 * 0.4 / 0.6))
        return special.gammainc(4, least / 10 ** (path_gain_db / 10))
    shadows, weights = np.polynomial.hermite_e.hermegauss(80)

    def at(distance):
        mean = textbook_outage(4 * shadows - 30 * np.log10(distance)) @ weights / weights.sum()
        return mean * 2 * distance / (25**2 - 5**2)

    return integrate.quad(at, 5, 25)[0]
