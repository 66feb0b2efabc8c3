r"""
Does the outage lie on its theory?
==================================

A sensor with one antenna harvests energy for half of each block, and spends it all in the other half to send at a fixed
rate. This is *harvest-then-transmit*. How often does the uplink fail, and does the simulation agree with the formula?

The channel :math:`h` to the BS's :math:`N` antennas acts twice, on the energy and on the data. With the harvesting
share :math:`\alpha` and the rectifier's efficiency :math:`\eta`, the rate :math:`R` is out of reach if

.. math:: (1 - \alpha) \log_2 \left( 1 + \frac{\alpha}{1 - \alpha} \frac{\eta P \|h\|^4}{\sigma^2} \right) < R.

Under Nakagami-:math:`m` fading, :math:`\|h\|^2` has a Gamma distribution of shape :math:`Nm`.
"""

from scipy.stats import gamma

import wplink
import wplink_analysis as wa

ALPHA, RATE = 0.5, 1
EFFICIENCY, PATH_GAIN, NOISE_W = 0.5, 1e-3, 1e-10  # wplink's defaults


def theory(bs_power_dbm, bs_antennas, channel_nakagami_m):
    power_w = 10 ** (bs_power_dbm / 10) / 1000
    needed_snr = 2 ** (RATE / (1 - ALPHA)) - 1
    needed_gain = (needed_snr * NOISE_W * (1 - ALPHA) / (ALPHA * EFFICIENCY * power_w)) ** 0.5
    return gamma.cdf(needed_gain, bs_antennas * channel_nakagami_m, scale=PATH_GAIN / channel_nakagami_m)


scenario = {
    "run": {"blocks": 200_000, "variables": ["uplink_outage"]},
    "ms": {"antennas": 1},
    "policy": {"name": "harvest-then-transmit", "alpha": ALPHA, "uplink_rate": RATE},
    "sweep": {
        "bs.power_dbm": [-10, -5, 0, 5, 10, 15, 20],
        "bs.antennas": [1, 2, 4],
        "channel.nakagami_m": [1, 2],  # 1 is Rayleigh fading
    },
}
result = wplink.sweep(scenario, workers=1)
wa.plot(result, variable="uplink_outage", theory=theory, size="double")

# %%
# The markers are simulated, and they lie on the formula's lines. More antennas and milder fading both make the curves
# steeper. The diversity order is only :math:`Nm/2`, because a fade weakens the harvest and the uplink at once. An arrow
# marks a point at which no block failed, and hangs from the highest outage that would be consistent with that.
#
# No block here depends on an earlier one, so wplink plans thousands in one call. ``run.variables`` stores the outage
# alone, which keeps a long run small.
