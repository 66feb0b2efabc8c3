"""
What does old CSI cost?
=======================

The mobile moves, and the BS plans each block from a channel estimate that is two blocks old. At most 10% of the
uplink's blocks may be lost. How much downlink is left as the fading gets faster, and how much does ``robust`` win back?
"""

import wplink
import wplink_analysis as wa

scenario = {
    "run": {"blocks": 2000, "warmup_blocks": 300},  # The margins need some blocks to settle.
    "channel": {"fading": "jakes"},
    "csi": {"delay_blocks": 2, "pilot_fraction": 0.02, "pilot_power_dbm": -45},
    "policy": {"name": "flexible", "uplink_rate": 1},
    "sweep": {
        "channel.doppler_hz": [20, 40, 80, 120, 160],
        "policy": [
            {"label": "trusts the estimate"},
            {"label": "margin of 3 dB", "margin_db": 3},
            {"label": "adaptive margin", "adapt_margin": True, "max_outage": 0.1},
            {"label": "robust", "robust": True, "max_outage": 0.1},
        ],
    },
}
result = wplink.sweep(scenario, workers=1)
wa.plot(
    result,
    variable=["downlink_goodput", "uplink_outage"],
    references={"uplink_outage": {"limit": 0.1}},
    log="none",
    size="double",
)

# %%
# A policy that trusts the estimate loses about half of its uplink blocks even in slow fading, since it plans with no
# room for error. A fixed margin helps, but 3 dB miss the limit at every speed. The adaptive margin, which is outer-loop
# link adaptation, keeps the limit, but in fast fading it gives up most of the downlink to do so.
#
# ``robust`` keeps the limit too, and has the highest goodput throughout. It predicts the channel, and gives each
# direction its own margin. With exact CSI this link has a downlink of about 15.6 bit. :doc:`../outdated-csi` explains
# the method.
