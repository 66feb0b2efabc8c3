"""Statistics, plots and exports of wplink's result files, finished or still running.

Every function takes a result as a path or as an `xarray.Dataset`, and reads a large one in chunks.
"""

from ._errors import ResultError
from ._estimates import burst_length, energy_per_bit, mean, outage_probability, packet_delay, quantile
from ._export import export
from ._open import open_result
from ._paired import paired_difference
from ._plot import plot
from ._plot_cdf import plot_cdf
from ._plot_runs import plot_overview, plot_timeline
from ._plot_sweeps import plot_estimate, plot_rate_region, plot_sweep
from ._report import format_summary
from ._summary import summary

__all__ = [
    "ResultError",
    "burst_length",
    "energy_per_bit",
    "export",
    "format_summary",
    "mean",
    "open_result",
    "outage_probability",
    "packet_delay",
    "paired_difference",
    "plot",
    "plot_cdf",
    "plot_estimate",
    "plot_overview",
    "plot_rate_region",
    "plot_sweep",
    "plot_timeline",
    "quantile",
    "summary",
]
