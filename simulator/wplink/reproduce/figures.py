"""The eight figures, numbered as in the paper."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path

import xarray as xr
from matplotlib.artist import getp
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import wplink_analysis as analysis
from wplink.reproduce import theory

_NAMES = {
    "optimal": "true optimum (ours)",
    "sdr-line-search": "Algorithm 1",
    "zf": "zero forcing",
    "hd-ac": "HD-AC",
    "hd-rfc": "HD-RFC",
    "statistical": "exact outage (ours)",
    "statistical-chernoff": "Chernoff bound, optimal (ours)",
    "statistical-sdr": "Chernoff bound, the paper's grid",
    "statistical-hd-ac": "HD-AC",
}


def draw_all(results: Mapping[str, xr.Dataset], folder: Path) -> list[Path]:
    regions = results["paper-rate-regions"]
    drawn = {
        "fig2-rate-region-0dbm-nt4-5": _regions(regions, 0, (4, 5)),
        "fig3-rate-region-10dbm-nt4-5": _regions(regions, 10, (4, 5)),
        "fig4-rate-region-0dbm-nt2-3": _regions(regions, 0, (2, 3)),
        "fig5-rate-region-10dbm-nt2-3": _regions(regions, 10, (2, 3)),
        "fig6-outage-check": _outage_check(results["paper-outage-check"]),
        "fig7-ergodic-check": _ergodic_check(results["paper-ergodic-check"]),
        "fig8-rate-against-outage-10dbm": _tradeoff(results["paper-tradeoff-10dbm"], "P = 10 dBm, γ_B = 3"),
        "fig9-rate-against-outage-0dbm": _tradeoff(results["paper-tradeoff-0dbm"], "P = 0 dBm, γ_B = 1"),
    }
    for name, figure in drawn.items():
        figure.savefig(folder / f"{name}.png", dpi=130)
    return [folder / f"{name}.png" for name in drawn]


def _panels(title: str) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    figure.suptitle(title)
    return figure, list(figure.subplots(1, 2, sharex=True, sharey=True))


def _one_legend(figure: Figure, panels: list[Axes], policies: xr.DataArray) -> None:
    """In the paper's words, below both panels."""
    handles = panels[0].get_legend_handles_labels()[0]
    for ax in panels:
        if legend := ax.get_legend():
            legend.remove()
    figure.legend(handles, [_NAMES[name] for name in policies.values], loc="outside lower center", ncols=5)


def _regions(result: xr.Dataset, power_dbm: float, transmits: tuple[int, int]) -> Figure:
    figure, panels = _panels(f"Rate regions at P = {power_dbm} dBm, over {result.sizes['block']} draws")
    for ax, transmit in zip(panels, transmits, strict=True):
        analysis.plot_rate_region(result.sel(bs_power_dbm=power_dbm, bs_tx_antennas=transmit), ax=ax)
        ax.set_title(f"N_t = {transmit}")
    _one_legend(figure, panels, result.policy_name)
    return figure


def _check(result: xr.Dataset, simulated: xr.Dataset, closed_form: Callable[[xr.Dataset], float], title: str) -> Axes:
    """Markers for the simulation and lines for the closed form, against the second swept key."""
    ax = Figure(figsize=(7, 4.8), layout="constrained").subplots()
    family, against = (str(dim) for dim in simulated["estimate"].dims)
    analysis.plot_estimate(simulated, against, ax=ax)
    for index, markers in enumerate(ax.get_legend_handles_labels()[0]):
        points = [result.isel({family: index, against: i, "replication": 0}) for i in range(result.sizes[against])]
        markers.set(linestyle="none")
        ax.plot(result[against], [closed_form(point) for point in points], color=getp(markers, "color"))
    ax.set_title(f"{title}: simulated (markers), closed form (lines)")
    return ax


def _figure_of(ax: Axes) -> Figure:
    assert isinstance(ax.figure, Figure)
    return ax.figure


def _outage_check(result: xr.Dataset) -> Figure:
    ax = _check(result, analysis.outage_probability(result), theory.uplink_outage, "Uplink outage at γ_B = 10")
    ax.set_yscale("log")
    ax.set_xlabel("BS power P (dBm)")
    return _figure_of(ax)


def _ergodic_check(result: xr.Dataset) -> Figure:
    return _figure_of(_check(result, analysis.mean(result, "downlink_rate"), theory.downlink_rate, "Ergodic rate"))


def _tradeoff(result: xr.Dataset, setting: str) -> Figure:
    """A limit that a policy cannot meet has no point."""
    draws = result.sizes["replication"] * result.sizes["block"]
    figure, panels = _panels(f"{setting}, over {draws} loop draws; harvest divided by N_t, as printed")
    rates = analysis.mean(result, "expected_downlink_rate", where="feasible").isel(policy_max_outage=slice(1, None))
    for ax, transmit in zip(panels, result.bs.values, strict=True):
        analysis.plot_estimate(rates.sel(bs=transmit), "policy.max_outage", ax=ax)
        ax.set(title=transmit, xscale="log", xlabel="limit ρ on the uplink outage")
        ax.set_ylabel("ergodic downlink rate (bit/channel use)")
    _one_legend(figure, panels, result.policy_name)
    return figure
