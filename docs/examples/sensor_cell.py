"""
Which sensors does a cell fail?
===============================

Eight sensors with one antenna each are dropped at random within 5.5 m of a 1 W reader at 915 MHz. They have a real
rectifier and a small battery, and each makes five packets a second. How many of those arrive, and whose are lost? Does
a larger array help?

Each replication is one *drop*, with its own positions and shadowing. The sensors take turns, and the channels are known
exactly.
"""

import wplink
import wplink_analysis as wa

scenario = {
    "mobiles": 8,
    "run": {"blocks": 400, "block_s": 0.01},
    "placement": {"min_distance_m": 1, "radius_m": 5.5, "sector_deg": 120},
    "bs": {"power_dbm": 30, "noise_dbm": -90},
    "ms": {"antennas": 1, "noise_dbm": -90, "circuit_power_w": 5e-4},
    "channel": {"reference_loss_db": 31.7, "path_loss_exponent": 2.5, "shadowing_db": 5, "bandwidth_hz": 100e3},
    "harvester": {"efficiency": 0.5, "sensitivity_dbm": -11.5},  # It gives nothing below its sensitivity.
    "battery": {"capacity_j": 1e-5, "leakage_w": 1e-6},
    "traffic": {"uplink_packets_per_s": 5, "uplink_packet_bits": 400, "downlink_packets_per_s": 0},
    "coding": {"max_bits": 6},
    "policy": {"name": "queue-aware", "share": "round-robin"},
    "sweep": {"bs.antennas": [8, 16], "replications": 10},
}
result = wplink.sweep(scenario, workers=1)

with wa.paper_figure(columns=2, size="double") as (left, right):
    wa.plot_map(wa.select(result, {"bs.antennas": 8}), ax=left)
    wa.plot_cdf(result, "uplink_delivery_ratio", over="mobiles", ax=right)

# %%
# The map shows the first drop with 8 antennas, and the CDF is over the sensors of all ten drops. Most sensors deliver
# nearly all of their packets, while some deliver none: so little reaches them that their rectifiers stay below the
# sensitivity. Shadowing decides this as much as distance does. A mean over the cell would hide these sensors.
#
# Twice the antennas bring 3 dB more to each rectifier, which rescues some of them. ``wplink sweep sensor-cell`` adds
# pilots, movement and other schedulers; see :doc:`../mobiles`.
