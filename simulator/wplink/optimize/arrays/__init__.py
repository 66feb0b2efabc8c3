"""The solvers for a known channel, with any number of antennas at either end. Nothing here checks its arguments.

Each takes `KnownChannels` and a `Setting`. Both ends combine by MMSE, so an answer names only the two beams.
"""

from wplink.optimize.arrays._channels import KnownChannels
from wplink.optimize.arrays._dual import block_of, bounding_block_of
from wplink.optimize.arrays._envelope import Mixes, envelope
from wplink.optimize.arrays._half_duplex import OneWay, half_duplex, half_duplex_envelope, one_way
from wplink.optimize.arrays._reduction import Reduction, reduced
from wplink.optimize.arrays._solvers import (
    downlink_alone,
    line_search,
    optimal,
    priced,
    self_sufficient,
    weighted,
    with_beams,
    zero_forcing,
)

__all__ = [
    "KnownChannels",
    "Mixes",
    "OneWay",
    "Reduction",
    "block_of",
    "bounding_block_of",
    "downlink_alone",
    "envelope",
    "half_duplex",
    "half_duplex_envelope",
    "line_search",
    "one_way",
    "optimal",
    "priced",
    "reduced",
    "self_sufficient",
    "weighted",
    "with_beams",
    "zero_forcing",
]
