"""
When does full duplex pay?
==========================

A terminal that sends and receives at once hears itself. The *loop gain* is the share of its own power that is left
after cancellation. How low must it be for full duplex to beat the best half-duplex block? Every policy here must carry
an uplink of 2 bit, and gives what is left to the downlink.
"""

import wplink
import wplink_analysis as wa

scenario = {
    "run": {"blocks": 600},
    "policy": {"uplink_rate": 2},
    "sweep": {
        "bs.loop_gain_db, ms.loop_gain_db": [-50, -40, -30, -20, -10, 0, 10],
        "policy": [
            {"label": "full duplex, flexible block", "name": "flexible"},
            {"label": "full duplex, the paper's block", "name": "optimal"},
            {"label": "half duplex, same radios", "name": "hd-optimal"},
            {"label": "half duplex, all antennas", "name": "hd-optimal", "all_antennas": True},
        ],
        "coding.max_bits": ["none", 8],  # 8 bits a symbol is 256-QAM
    },
}
result = wplink.sweep(scenario, workers=1)
wa.plot(result, variable="downlink_goodput", size="double")

# %%
# The answer depends on the baseline. With unlimited constellations, the paper's block, which uses full duplex all the
# time, needs loops below about −12 dB to beat half duplex on the same radios. To beat half duplex on all antennas it
# needs about −22 dB. The flexible block never falls below half duplex on the same radios, as that is one of its
# choices.
#
# Nobody builds constellations of 15 bit. With 256-QAM, half duplex cannot turn its higher SINR into rate, and full
# duplex wins even with loops of 0 dB.
#
# All this is for exact CSI, exactly known loops and ideal hardware. ``wplink sweep full-duplex`` runs a finer grid.
