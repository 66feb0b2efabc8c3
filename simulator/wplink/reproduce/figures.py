"""The eight figures, numbered as in the paper."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import xarray as xr
from matplotlib.artist import getp
from matplotlib.axes import Axes

import wplink_analysis as analysis
from wplink.reproduce import theory

_NAMES = {
    "optimal": "true optimum (ours)",
    "sdr-line-search": "Algorithm 1",
    "statistical": "exact outage (ours)",
    "statistical-chernoff": "Chernoff bound, optimal (ours)",
    "statistical-sdr": "Chernoff bound, the paper's grid",
    "statistical-hd-ac": "HD-AC",
}


def draw_all(results: Mapping[str, xr.Dataset], folder: Path) -> list[Path]:
    """Draw Figures 2 to 9 into `folder`, from each sweep's result by its scenario's name. Returns their paths."""
    regions = results["paper-rate-regions"]
    figures = {
        "fig2-rate-region-0dbm-nt4-5": partial(_regions, regions, 0, (4, 5)),
        "fig3-rate-region-10dbm-nt4-5": partial(_regions, regions, 10, (4, 5)),
        "fig4-rate-region-0dbm-nt2-3": partial(_regions, regions, 0, (2, 3)),
        "fig5-rate-region-10dbm-nt2-3": partial(_regions, regions, 10, (2, 3)),
        "fig6-outage-check": partial(_outage_check, results["paper-outage-check"]),
        "fig7-ergodic-check": partial(_ergodic_check, results["paper-ergodic-check"]),
        "fig8-rate-against-outage-10dbm": partial(_tradeoff, results["paper-tradeoff-10dbm"], 10, 3),
        "fig9-rate-against-outage-0dbm": partial(_tradeoff, results["paper-tradeoff-0dbm"], 0, 1),
    }
    for name, draw in figures.items():
        draw(folder / f"{name}.png")
    return [folder / f"{name}.png" for name in figures]


def _in_the_papers_words(data: xr.Dataset) -> xr.Dataset:
    names = [_NAMES.get(name, name) for name in data.policy_name.values]
    return data.assign_coords(policy_name=("policy_name", names, data.policy_name.attrs))


def _regions(result: xr.Dataset, power_dbm: float, transmits: tuple[int, int], output: Path) -> None:
    with analysis.paper_figure(output, 1, 2, size="double") as panels:
        panels[1].sharex(panels[0])
        panels[1].sharey(panels[0])
        for ax, transmit in zip(panels, transmits, strict=True):
            point = _in_the_papers_words(result).sel(bs_power_dbm=power_dbm, bs_tx_antennas=transmit)
            analysis.plot_rate_region(point, ax=ax)
            ax.set_title(rf"$P$ = {power_dbm} dBm, $N_\mathrm{{t}}$ = {transmit}, {result.sizes['block']} draws")


def _check(ax: Axes, result: xr.Dataset, simulated: xr.Dataset, closed_form: Callable[[xr.Dataset], float]) -> None:
    """Markers for the simulation and lines for the closed form, against the second swept key."""
    family, against = (str(dim) for dim in simulated["estimate"].dims)
    analysis.plot_estimate(simulated, against, ax=ax)
    for index, markers in enumerate(ax.get_legend_handles_labels()[0]):
        points = [result.isel({family: index, against: i, "replication": 0}) for i in range(result.sizes[against])]
        markers.set(linestyle="none")
        ax.plot(result[against], [closed_form(point) for point in points], color=getp(markers, "color"))
    ax.plot([], [], color="black", label="closed form")


def _outage_check(result: xr.Dataset, output: Path) -> None:
    with analysis.paper_figure(output) as (ax,):
        _check(ax, result, analysis.outage_probability(result), theory.uplink_outage)
        ax.set_title(r"$\gamma_\mathrm{B}$ = 10")


def _ergodic_check(result: xr.Dataset, output: Path) -> None:
    with analysis.paper_figure(output) as (ax,):
        _check(ax, result, analysis.mean(result, "downlink_rate"), theory.downlink_rate)
        ax.set_ylabel("ergodic downlink rate (bit/channel use)")


def _tradeoff(result: xr.Dataset, power_dbm: float, target: float, output: Path) -> None:
    """A limit that a policy cannot meet has no point."""
    draws = result.sizes["replication"] * result.sizes["block"]
    rates = analysis.mean(result, "expected_downlink_rate", where="feasible").isel(policy_max_outage=slice(1, None))
    with analysis.paper_figure(output, 1, 2, size="double") as panels:
        panels[1].sharex(panels[0])
        panels[1].sharey(panels[0])
        for ax, transmit in zip(panels, result.bs.values, strict=True):
            analysis.plot_estimate(_in_the_papers_words(rates).sel(bs=transmit), "policy.max_outage", log="x", ax=ax)
            ax.set(title=transmit.replace("N_t", r"$N_\mathrm{t}$"), ylabel="ergodic downlink rate (bit/channel use)")
        setting = rf"$P$ = {power_dbm} dBm, $\gamma_\mathrm{{B}}$ = {target}, {draws} loop draws"
        ax.figure.suptitle(rf"{setting}; harvest divided by $N_\mathrm{{t}}$, as printed", fontsize="medium")
