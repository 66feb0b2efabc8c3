"""The numbers that the paper's text quotes, beside ours."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import xarray as xr

from wplink.reproduce import theory

Row = tuple[str, float | None, float]  # the quantity, the paper's value and ours

AGREEMENT = 0.1  # the paper reads its numbers off figures of 100 draws

_PEAKS = {"zf": ("ZF", 3.6, 1.5), "hd-rfc": ("HD-RFC", 1.8, 5.5), "hd-ac": ("HD-AC", None, None)}
# By power: the least outage and downlink rate of HD-AC, then FD's least outage and its rate at HD-AC's outage.
_STATISTICAL = {10: (0.47, 7.2, 0.05, 10.9), 0: (0.06, 4.28, 0.017, 7.05)}

_NOTES = f"""
Rates are in bit/channel use. A number is not reproduced if it is more than {AGREEMENT:.0%} off.
The statistical rows have N_t = 2 and divide the isotropic harvest by N_t, as the paper does.
Its full-duplex rates depend on loop draws that it does not give; ours are means over our draws.
Our least full-duplex outage is that of a silent BS, the only way to spare the uplink when N_t ≤ N_r."""


def rows(results: Mapping[str, xr.Dataset]) -> Iterator[Row]:
    """Each quantity, the paper's value if it quotes one, and ours. `results` are the sweeps', by scenario name."""
    for policy, (name, uplink, downlink) in _PEAKS.items():
        point = results["paper-peak-rates"].sel(policy_name=policy)
        yield f"{name} at its peak, N_t = 4, 0 dBm: uplink", uplink, float(point.uplink_rate.mean())
        yield f"{name} at its peak, N_t = 4, 0 dBm: downlink", downlink, float(point.downlink_rate.mean())
    for power, (hd_outage, hd_rate, fd_outage, fd_rate) in _STATISTICAL.items():
        result = results[f"paper-tradeoff-{power}dbm"].sel(bs="N_t = 2")
        half, full = (
            result.sel(policy_name=name).isel(policy_max_outage=0, replication=0)
            for name in ("statistical-hd-ac", "statistical-sdr")
        )
        rates = result.expected_downlink_rate.sel(policy_max_outage=hd_outage).mean(["replication", "block"])
        name = f"Statistical HD-AC, {power} dBm:"
        yield f"{name} least outage (Chernoff bound)", hd_outage, theory.least_chernoff_bound(half, 6, slots=2)
        yield f"{name} least outage (exact)", None, float(half.expected_uplink_outage[0])
        yield f"{name} downlink there", hd_rate, float(half.expected_downlink_rate[0])
        name = f"Statistical FD, {power} dBm:"
        yield f"{name} least outage (Chernoff bound)", fd_outage, theory.least_chernoff_bound(full, 4, slots=1)
        yield f"{name} least outage (exact)", None, float(full.expected_uplink_outage[0])
        yield (
            f"{name} downlink at {hd_outage}, the paper's method",
            fd_rate,
            float(rates.sel(policy_name="statistical-sdr")),
        )
        yield f"{name} downlink at {hd_outage}, exact outage", None, float(rates.sel(policy_name="statistical"))


def report(results: Mapping[str, xr.Dataset]) -> str:
    """The `rows` as a table of text, in which the numbers that disagree are marked."""
    lines = [f"{'Quantity':<62}{'Paper':>7}{'Ours':>9}"]
    for quantity, quoted, ours in rows(results):
        verdict = "  not reproduced" if quoted is not None and abs(ours - quoted) > AGREEMENT * quoted else ""
        lines.append(f"{quantity:<62}{'-' if quoted is None else quoted:>7}{ours:>9.3g}{verdict}")
    return "\n".join([*lines, _NOTES])
