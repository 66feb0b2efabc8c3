"""Redraw the manual's figures: python docs/figures/draw.py [NAME ...]

Each function simulates what it needs, and draws the picture of its own name.
"""

import re
import sys
from contextlib import chdir
from pathlib import Path
from shutil import copy
from tempfile import TemporaryDirectory

import wplink
import wplink_analysis as wa
from wplink.setup.bound import common_bound

HERE = Path(__file__).resolve().parent
FIGURES = {}


def figure(draw):
    FIGURES[draw.__name__.replace("_", "-")] = draw
    return draw


@figure
def rate_region(output):
    policies = [
        {"label": "flexible block", "name": "flexible"},
        {"label": "the paper's block, optimal", "name": "optimal"},
        {"label": "best half duplex, all antennas", "name": "hd-optimal", "all_antennas": True},
        {"label": "best half duplex, same radios", "name": "hd-optimal"},
    ]
    fractions = [0, 0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 1]
    loops = {"strong loops (0 dB, the paper's)": 0, "weak loops (−30 dB)": -30}
    with wa.paper_figure(output, 1, 2, size="double") as panels:
        for ax, (title, gain) in zip(panels, loops.items(), strict=True):
            scenario = {
                "run": {"blocks": 500},
                "bs": {"loop_gain_db": gain},
                "ms": {"loop_gain_db": gain},
                "sweep": {"policy": policies, "policy.uplink_fraction": fractions},
            }
            wa.plot_rate_region(wplink.sweep(scenario, workers=1), ax=ax).set_title(title)


@figure
def full_duplex(output):
    result = wplink.sweep("full-duplex", workers=1)
    titles = ["Shannon's rates", "at most 256-QAM"]
    with wa.paper_figure(output, 1, 2, size="double") as panels:
        for index, (ax, title) in enumerate(zip(panels, titles, strict=True)):
            wa.plot_sweep(result.isel(coding_max_bits=index), "downlink_goodput", "bs.loop_gain_db", ax=ax)
            ax.set(title=title, xlabel="residual self-interference gain at both ends (dB)", ylim=(0, None))


@figure
def ms_antennas(output):
    result = wplink.sweep("ms-antennas", workers=1)
    titles = ["loops known exactly", "loops measured 1 ms ago, at a Doppler of 80 Hz"]
    with wa.paper_figure(output, 1, 2, size="double") as panels:
        for index, (ax, title) in enumerate(zip(panels, titles, strict=True)):
            wa.plot_sweep(
                result.isel(csi_loop_delay_blocks=index), "downlink_goodput", "ms.antennas", log="none", ax=ax
            )
            ax.set(title=title, xlabel="MS antennas", ylim=(0, 21))


@figure
def harq(output):
    result = wplink.sweep("harq", workers=1)
    names = ["uplink_goodput", "downlink_goodput", "bs_energy_per_bit"]
    wa.plot(result, output, variable=names, size="double")


@figure
def short_packets(output):
    result = wplink.sweep("short-packets", workers=1)
    gain = wa.paired_difference(result, "downlink_goodput", "flexible", "optimal")
    with wa.paper_figure(output, 1, 2, size="double") as (left, right):
        wa.plot_sweep(result, "downlink_goodput", "run.block_s", ax=left)
        wa.plot_estimate(gain, ax=right)


@figure
def battery_size(output):
    result = wplink.sweep("battery-size", workers=1)
    bound = {"bound for an endless battery": common_bound(result.attrs["scenario"])}
    wa.plot(result, output, variable="downlink_goodput", references={"downlink_goodput": bound}, size="single")


@figure
def sensor_protocols(output):
    result = wplink.sweep("sensor-protocols", workers=1)
    wa.plot(result, output, variable=["bs_energy_per_bit", "uplink_delay"], log="xy", size="double")


@figure
def first_sweep(output):
    """The tutorial's own code draws it, and old-csi.png too."""
    code = re.findall(r"```python\n(.*?)```", (HERE.parent / "tutorial.md").read_text(encoding="utf-8"), re.DOTALL)
    with TemporaryDirectory() as folder, chdir(folder):
        exec("\n".join(code), {})
        copy("first-sweep.png", output)
        copy("old-csi.png", output.parent)


@figure
def near_far(output):
    result = wplink.sweep("near-far", workers=1)
    wa.plot(result, output, variable=["sum_uplink_goodput", "worst_uplink_goodput"], size="double")


@figure
def robust(output):
    result = wplink.sweep("robust", workers=1)
    wa.plot(result, output, variable=["downlink_goodput", "uplink_goodput"], size="double")


if __name__ == "__main__":
    for name in sys.argv[1:] or FIGURES:
        FIGURES[name](HERE / f"{name}.png")
