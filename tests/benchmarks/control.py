"""`long-term` against the bound, on many links: python tests/benchmarks/control.py [WORD ...]

Each line has the downlink goodput, its share of the bound over the run's own channels, the uplink's share of its
target, and both outages.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from support import bound_of, simulate

BLOCKS = 20_000
JAKES = {"channel.fading": "jakes"}
CASES = {
    **{f"i.i.d., seed {seed}": {"run.seed": seed} for seed in (1, 2, 3)},
    **{f"Jakes at 10 Hz, seed {seed}": {**JAKES, "run.seed": seed} for seed in (1, 2, 3)},
    "Jakes at 100 Hz": {**JAKES, "channel.doppler_hz": 100},
    "no battery": {"battery": False},
    "loops of -30 dB": {"bs.loop_gain_db": -30, "ms.loop_gain_db": -30},
    "a mean BS power of 0 dBm": {"bs.average_power_dbm": 0},
    "2 m, 30 dBm, 10 mJ": {"channel.distance_m": 2, "bs.power_dbm": 30, "battery.capacity_j": 1e-2},
    "40 m, an uplink of 0.2": {"channel.distance_m": 40, "policy.uplink_rate": 0.2},
    "an uplink of 6": {"policy.uplink_rate": 6},
}

if __name__ == "__main__":
    for name, keys in CASES.items():
        if all(word in name for word in sys.argv[1:]):
            battery = {} if "battery" in keys else {"battery.capacity_j": 1e-6}
            result = simulate({"policy.name": "long-term", "run.log_channels": True, **battery, **keys}, BLOCKS)
            downlink, bound = float(result.downlink_goodput.mean()), bound_of(result).rate
            uplink = float(result.uplink_goodput.mean()) / keys.get("policy.uplink_rate", 2)
            outages = [
                float(result[f"{way}_outage"].sum() / (result[f"{way}_scheduled_rate"] > 0).sum())
                for way in ("uplink", "downlink")
            ]
            share = f"{downlink / bound:.1%} of {bound:.2f}"
            print(f"{name}: {downlink:.2f}, {share}, {uplink:.1%}, {outages[0]:.3f} and {outages[1]:.3f}", flush=True)
