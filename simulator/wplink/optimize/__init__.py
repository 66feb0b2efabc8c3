"""The solvers, usable without the simulator. All is linear and SI; rates are bits per channel use.

Only the names listed here are public. The subpackages hold the unchecked kernels that the built-in policies call.
"""

from wplink.optimize.library._matched import matched_beam
from wplink.optimize.library._paper_block import (
    Design,
    half_duplex,
    max_uplink_rate,
    optimal,
    rate_region,
    sdr_line_search,
    zero_forcing,
)
from wplink.optimize.library._phased import FlexibleDesign, flexible, half_duplex_optimal, long_term_bound
from wplink.optimize.library._problem import Problem
from wplink.optimize.library._statistical import (
    StatisticalDesign,
    StatisticalProblem,
    chernoff_bound,
    ergodic_rate,
    outage_probability,
    statistical,
)
from wplink.optimize.phased._dual import Bound
from wplink.optimize.tdma._library import TdmaDesign, TdmaProblem, tdma_max_min, tdma_sum_rate
from wplink.physics.statistics import spatial_covariance

__all__ = [
    "Bound",
    "Design",
    "FlexibleDesign",
    "Problem",
    "StatisticalDesign",
    "StatisticalProblem",
    "TdmaDesign",
    "TdmaProblem",
    "chernoff_bound",
    "ergodic_rate",
    "flexible",
    "half_duplex",
    "half_duplex_optimal",
    "long_term_bound",
    "matched_beam",
    "max_uplink_rate",
    "optimal",
    "outage_probability",
    "rate_region",
    "sdr_line_search",
    "spatial_covariance",
    "statistical",
    "tdma_max_min",
    "tdma_sum_rate",
    "zero_forcing",
]
