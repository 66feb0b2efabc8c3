"""
How much rate does harvested energy cost?
=========================================

A mobile must take both its data and its energy from one downlink signal, which is known as SWIPT. Under *time
switching* it harvests for a share of the block and decodes for the rest. Under *power splitting* it passes a share of
the received power to its rectifier all the time. Which gives more rate for the same energy?
"""

import wplink
import wplink_analysis as wa

scenario = {
    "run": {"blocks": 20_000},
    "ms": {"antennas": 1},
    "sweep": {
        # The two keys move together, and each policy reads its own.
        "policy.alpha, policy.split": [0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.99, 0.999, 1],
        "policy.name": ["time-switching", "power-splitting"],
    },
}
result = wplink.sweep(scenario, workers=1)
wa.plot(result, variable="downlink_rate", against="harvested_energy", size="double")

# %%
# Each curve bounds a rate-energy region. Time switching trades along a straight line. Power splitting lies far above
# it, since the rate depends on the power only through a logarithm: giving 90% of the power to the rectifier costs 3.3
# of 19 bit.
#
# This rests on a high SNR, a linear rectifier, and noise that is added after the splitter. The receivers are those of
# Zhang and Ho, "MIMO Broadcasting for Simultaneous Wireless Information and Power Transfer" (2013).
