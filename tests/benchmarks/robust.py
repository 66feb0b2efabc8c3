"""What `policy.robust` achieves and costs: python tests/benchmarks/robust.py [--measured FOLDER] [part ...]

cost      CPU time of a robust block over that of a plain one of the same policy, at a limit of 0.1. The aim is 4.
links     Downlink goodput, uplink outage over the feasible blocks, and the share of feasible blocks on four links.
doppler   The same at 80 Hz when the predictor assumes half or twice the Doppler, or learns.
measured  The same on the captures in FOLDER, as for learning.py. Replays longer than --blocks are left out.
"""

import argparse
import itertools
import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from benchmarks.learning import measured
from support import simulate

WARM_UP = 300
LINK = {
    "channel.fading": "jakes",
    "channel.doppler_hz": 80,
    "csi.delay_blocks": 2,
    "csi.pilot_fraction": 0.02,
    "csi.pilot_power_dbm": -45,
    "battery.capacity_j": 1e-6,
    "battery.initial_j": 1e-7,
    "policy.uplink_rate": 1,
}
LINKS = {
    "Jakes, 20 Hz, 0.1": {"channel.doppler_hz": 20},
    "Jakes, 80 Hz, 0.1": {},
    "Jakes, 200 Hz, 0.1": {"channel.doppler_hz": 200},
    "Gauss–Markov, 50 Hz, 0.01": {
        "channel.fading": "gauss-markov",
        "channel.doppler_hz": 50,
        "policy.max_outage": 0.01,
    },
}
ROBUST = {"policy.name": "flexible", "policy.robust": True}
RIVALS = {
    "age-aware": {"policy.name": "age-aware"},
    "flexible, adapt_margin": {"policy.name": "flexible", "policy.adapt_margin": True},
}
OURS = {"flexible, robust": ROBUST, "long-term, robust": {**ROBUST, "policy.name": "long-term"}}


def figures(keys, blocks, seeds, warm_up=WARM_UP):
    runs = [simulate({**keys, "run.seed": seed}, blocks + warm_up).isel(block=slice(warm_up, None)) for seed in seeds]
    lost = np.concatenate([run.uplink_outage[run.feasible & (run.uplink_scheduled_rate > 0)] for run in runs])
    down, up, feasible = (
        np.mean([run[name] for run in runs]) for name in ("downlink_goodput", "uplink_goodput", "feasible")
    )
    outage = f"{lost.sum()}/{len(lost)} = {lost.sum() / max(len(lost), 1):.4f}"
    return f"downlink {down:5.2f}, uplink {up:4.2f}, outage {outage}, feasible {feasible:.0%}"


def seconds(keys, blocks):
    start = time.process_time()
    simulate(keys, blocks)
    return time.process_time() - start


def cost(blocks):
    """The difference between a long and a short run leaves out the set-up. Each is the best of three."""
    for name, battery in itertools.product(("optimal", "flexible", "long-term"), (True, False)):
        link = {key: value for key, value in LINK.items() if battery or not key.startswith("battery")}
        plain, robust = ({**link, "policy.name": name, "policy.robust": flag} for flag in (False, True))
        runs = [(plain, 20), (plain, 20 + blocks), (robust, 20), (robust, 20 + blocks // 4)]
        best = np.min([[seconds(*run) for run in runs] for _ in range(3)], axis=0)
        plain_us, robust_us = 1e6 * (best[1] - best[0]) / blocks, 1e6 * (best[3] - best[2]) / (blocks // 4)
        case = f"{name}, {'a' if battery else 'no'} battery"
        print(
            f"{case:22} plain {plain_us:4.0f} µs, robust {robust_us:4.0f} µs: {robust_us / plain_us:.1f} times",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["cost", "links"])
    parser.add_argument("--measured", metavar="FOLDER")
    parser.add_argument("--blocks", type=int, default=4000)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--rivals", action="store_true", help="also run age-aware and the adaptive margin")
    arguments = parser.parse_args()
    size, policies = (arguments.blocks, range(arguments.seeds)), (RIVALS if arguments.rivals else {}) | OURS
    if "cost" in arguments.parts:
        cost(arguments.blocks)
    for link, keys in LINKS.items() if "links" in arguments.parts else ():
        for name, policy in policies.items():
            print(f"{link:26} {name:23} {figures(LINK | keys | policy, *size)}", flush=True)
    for fading in ("jakes", "gauss-markov") if "doppler" in arguments.parts else ():
        for key, value in ("doppler_factor", 0.5), ("doppler_factor", 1), ("doppler_factor", 2), ("learn", True):
            keys = LINK | ROBUST | {"channel.fading": fading, f"policy.{key}": value}
            print(f"{fading:13} {key:>14} = {value!s:4} {figures(keys, *size)}", flush=True)
    for capture, keys, blocks in measured(arguments.measured) if "measured" in arguments.parts else ():
        if blocks > arguments.blocks:
            continue
        warm_up, common = min(WARM_UP, blocks // 4), {"csi.delay_blocks": 2, "policy.uplink_rate": 0.5}
        for limit in (0.1, 0.01):
            line = figures(common | keys | ROBUST | {"policy.max_outage": limit}, blocks - warm_up, [0], warm_up)
            print(f"{capture:38} {limit:<5} {line}", flush=True)
