"""
Does the outage limit hold on a recorded channel?
=================================================

A measured channel follows no fading model, so ``robust`` learns to predict it from the past estimates. Does it still
keep the uplink's outage at 10%, as the estimates get older?

wplink ships no measurements. This example therefore writes a **made-up** recording in the form of a Wi-Fi capture, with
a few paths, a changing pace, noise and uneven timestamps. To use your own, point ``trace`` at it and delete the first
part. :doc:`../data-files` has recipes for the CSI Tool, csiread, Sionna, QuaDRiGa and DeepMIMO.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import wplink
import wplink_analysis as wa

rng = np.random.default_rng(1)
time = np.cumsum(rng.uniform(0.5e-3, 1.5e-3, 4000))  # seconds
route = 30 * time + 5 * np.sin(3 * time)  # wavelengths that the mobile has moved
paths = np.exp(2j * np.pi * np.outer(route, np.cos(rng.uniform(0, np.pi, 8))))
gains = rng.normal(size=(8, 2, 3, 2)) @ [1, 1j]  # of each path, from 2 MS antennas to 3 BS antennas
channel = np.tensordot(paths, gains, 1) + 0.1 * rng.normal(size=(len(time), 2, 3, 2)) @ [1, 1j]

folder = TemporaryDirectory()
trace = Path(folder.name) / "walk.npz"
np.savez(trace, H=channel, t=time)

# %%
# wplink finds the channel and the timestamps in the file, and scales the channel to the link's path gain.
# ``trace_start_block`` makes all delays replay the same stretch.

scenario = {
    "run": {"blocks": 3000, "warmup_blocks": 500},
    "bs": {"antennas": 3, "tx_antennas": 2},
    "channel": {"fading": "trace", "trace": str(trace), "trace_start_block": 20},
    "policy": {"name": "flexible", "uplink_rate": 0.5},
    "sweep": {
        "csi.delay_blocks": [1, 3, 6],
        "policy": [
            {"label": "trusts the estimate"},
            {"label": "margin of 3 dB", "margin_db": 3},
            {"label": "robust", "robust": True, "max_outage": 0.1},
        ],
    },
}
result = wplink.sweep(scenario, workers=1)
folder.cleanup()
wa.plot(
    result,
    variable=["downlink_goodput", "uplink_outage"],
    references={"uplink_outage": {"limit": 0.1}},
    log="none",
    size="double",
)

# %%
# ``robust`` keeps the limit at every delay, and has the highest goodput. The fixed margin is larger than the uplink
# needs for the newest estimates, and too small for the older ones.
#
# Feedback keeps the limit in the long run, and how much goodput is left depends on how predictable the channel is. With
# a real capture, mind the receiver's phase jumps, which look like fast fading, and long gaps between samples, which
# hide the ageing. wplink warns of the gaps.
