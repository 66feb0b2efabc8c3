"""
What do more antennas at the mobile bring?
==========================================

With two antennas, the mobile sends on one and receives on the other, and its own signal drowns much of the downlink.
A third antenna can put a null on that loop. How much does this gain, and what is left if the loop has changed
since it was measured?
"""

import wplink
import wplink_analysis as wa

scenario = {
    "run": {"blocks": 1200, "warmup_blocks": 100},
    "channel": {"loop_doppler_hz": 60},
    "policy": {"uplink_rate": 2, "robust": True, "max_outage": 0.1},
    "sweep": {
        "ms.antennas, ms.tx_antennas": [[2, 1], [3, 2], [4, 2], [6, 3]],
        "policy": [
            {"label": "full duplex, the paper's block", "name": "optimal"},
            {"label": "half duplex, same radios", "name": "hd-optimal"},
        ],
        "csi.loop_delay_blocks": [0, 1],
    },
}
result = wplink.sweep(scenario, workers=1)
wa.plot(result, variable="downlink_goodput", against="ms.antennas", size="double")

# %%
# On the left the loops are known exactly. A third antenna then lifts full duplex from 8 to 18 bit, far above half
# duplex, and further antennas add little.
#
# On the right the loops were measured one block ago, and the third antenna gains only about 2 bit. It is a transmit
# antenna, so its null is planned from the old measurement, and misses. From four antennas on, the mobile has two that
# receive. Their null is formed on the true loop, and most of the gain returns.
#
# ``robust`` keeps the uplink's outage limit in both panels. Nulls this deep assume ideal hardware; see
# :doc:`../arrays`.
