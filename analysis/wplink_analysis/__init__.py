"""Statistics, plots and exports of wplink's result files, finished or still running.

Every function takes a result as a path or as an `xarray.Dataset`, and reads a large one in chunks.
"""

from wplink_analysis._errors import ResultError
from wplink_analysis.exports.export import export
from wplink_analysis.exports.table import export_table
from wplink_analysis.plots.cdf import plot_cdf
from wplink_analysis.plots.choice import plot
from wplink_analysis.plots.drops import plot_map
from wplink_analysis.plots.paper import paper_figure
from wplink_analysis.plots.regions import plot_rate_region
from wplink_analysis.plots.runs import plot_overview
from wplink_analysis.plots.sweeps import plot_estimate, plot_sweep
from wplink_analysis.plots.timeline import plot_timeline
from wplink_analysis.reading.join import join
from wplink_analysis.reading.open import open_result
from wplink_analysis.reading.selection import select
from wplink_analysis.statistics.derived import burst_length, energy_per_bit, outage_probability, packet_delay, quantile
from wplink_analysis.statistics.estimates import mean, mobile_means
from wplink_analysis.statistics.paired import paired_difference
from wplink_analysis.statistics.running import columns_for, running_mean
from wplink_analysis.summaries.report import format_summary
from wplink_analysis.summaries.summary import summary

__all__ = [
    "ResultError",
    "burst_length",
    "columns_for",
    "energy_per_bit",
    "export",
    "export_table",
    "format_summary",
    "join",
    "mean",
    "mobile_means",
    "open_result",
    "outage_probability",
    "packet_delay",
    "paired_difference",
    "paper_figure",
    "plot",
    "plot_cdf",
    "plot_estimate",
    "plot_map",
    "plot_overview",
    "plot_rate_region",
    "plot_sweep",
    "plot_timeline",
    "quantile",
    "running_mean",
    "select",
    "summary",
]
