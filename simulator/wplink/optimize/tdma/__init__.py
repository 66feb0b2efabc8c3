"""Harvest, then an uplink slot for each mobile. Nothing here checks its arguments.

The model is that of Ju and Zhang, "Throughput Maximization in Wireless Powered Communication Networks" (2014), with
energy beams and weights.
"""

from wplink.optimize.tdma._allocation import Allocation, Cell, max_min, sum_rate
from wplink.optimize.tdma._rectified import Solver, allocate
from wplink.optimize.tdma._slot import uplink_beam

__all__ = ["Allocation", "Cell", "Solver", "allocate", "max_min", "sum_rate", "uplink_beam"]
