"""The figure and the tables of docs/age-aware.md: python age_aware.py age-aware.h5 age-aware-mismatch.h5"""

import itertools
import sys
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import wplink_analysis as wa

WARM_UP = 400  # blocks that the adaptive margin gets to settle in
CASE = ("channel_fading", "battery", "policy_max_outage")
STYLES = {
    "age-aware": "#0072B2 o -",
    "best fixed margin": "#D55E00 s --",
    "adaptive margin": "#009E73 ^ -.",
    "statistical": "#CC79A7 D :",
}


def best_fixed_margin(goodput, outage, limit):
    """The best goodput within the limit, interpolating between the swept margins so that their grid costs nothing."""
    fine = np.linspace(0, len(goodput) - 1, 2000)
    outages = np.exp(np.interp(fine, range(len(outage)), np.log(outage.fillna(1).clip(1e-9))))
    return max(np.interp(fine, range(len(goodput)), goodput)[outages <= limit], default=np.nan)


def compare(result):
    result = result.isel(block=slice(WARM_UP, None))
    limit, margins = result.policy_max_outage, [label for label in result.policy.values if label.endswith("dB")]
    goodput, outage = wa.mean(result, "downlink_goodput").estimate, wa.outage_probability(result, where="feasible")
    meets = (outage.low <= limit) & outage.reliable | (outage.estimate <= limit)  # the benefit of the doubt
    fixed = xr.full_like(goodput.isel(policy=0, drop=True), np.nan)
    for index in np.ndindex(fixed.shape):
        at = dict(zip(fixed.dims, index, strict=True))
        here = (values.isel(at).sel(policy=margins) for values in (goodput, outage.estimate))
        fixed[at] = best_fixed_margin(*here, float(limit[at["policy_max_outage"]]))
    rivals = {name: goodput.where(meets).sel(policy=name, drop=True) for name in ("adaptive margin", "statistical")}
    curves = xr.Dataset({"age-aware": goodput.sel(policy="age-aware", drop=True), "best fixed margin": fixed, **rivals})

    ours, own = result.sel(policy="age-aware"), outage.sel(policy="age-aware")
    expected = wa.mean(ours, "expected_uplink_outage", where="feasible").estimate
    print("least feasible share:", float(wa.mean(ours, "feasible").estimate.min()))
    print("points whose whole interval is above the limit:", int((own.low > limit).sum()), "of", own.low.size)
    print(
        "points whose interval holds the expected outage:", int(((own.low <= expected) & (expected <= own.high)).sum())
    )
    others = [dim for dim in expected.dims if dim != "policy_max_outage"]
    print("measured, over all points:", own.estimate.mean(others).values, "expected:", expected.mean(others).values)
    print("measured over the limit, at most:", (own.estimate / limit).max(others).values)
    behind = 0
    for rival in result.policy.values[1:]:
        lead = wa.paired_difference(result, "downlink_goodput", "age-aware", rival)
        behind += int(((lead.high < 0) & (outage.estimate.sel(policy=rival) <= limit)).sum())
    print("rivals within the limit that lead by more than the paired interval:", behind)
    gain = curves["age-aware"] / curves.drop_vars("age-aware").to_array().max("variable") - 1
    print((100 * gain).to_series().unstack("channel_doppler_hz").round(0).to_string())
    return curves, own


def draw(curves, outage, path):
    figure = Figure(figsize=(12, 8), layout="constrained")
    panels, age = figure.subplots(3, 4, sharex=True, sharey="row"), curves.channel_doppler_hz * 2e-3
    for column, (fading, battery) in enumerate(itertools.product(curves.channel_fading.values, curves.battery.values)):
        panels[0, column].set_title(f"{fading}, battery: {battery}")
        for row, limit in enumerate(curves.policy_max_outage.values):
            case = dict(zip(CASE, (fading, battery, limit), strict=True))
            for name, style in STYLES.items():
                colour, marker, line = style.split()
                panels[row, column].plot(age, curves[name].sel(case), color=colour, marker=marker, ls=line, label=name)
            panels[row, 0].set(ylabel=f"downlink goodput at ρ = {limit}\n(bit/channel use)", ylim=(0, 12))
            own = outage.sel(case)
            panels[2, column].axhline(limit, color="grey", linewidth=1)
            bars = [own.estimate - own.low, own.high - own.estimate]
            panels[2, column].errorbar(age, own.estimate, bars, color="#0072B2", marker="o", ls="none", capsize=2)
        panels[2, column].set(xlabel="f_d · T · delay", yscale="log", ylim=(2e-3, 0.4))
    panels[2, 0].set_ylabel("uplink outage of age-aware,\nwith its 95% interval")
    for ax in panels.flat:
        ax.grid(alpha=0.3)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    with wa.open_result(sys.argv[1]) as sweep:
        draw(*compare(sweep), Path(__file__).with_name("age-aware.png"))
    for variable in ("uplink_outage", "downlink_goodput"):
        means = wa.mean(sys.argv[2], variable, where="feasible").estimate.to_series()
        print(variable, means.unstack("policy_doppler_factor").round(3).to_string(), sep="\n")
