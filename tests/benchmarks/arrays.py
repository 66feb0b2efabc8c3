"""What other arrays cost, and how good their designs are: python tests/benchmarks/arrays.py [cost] [search]

`cost` gives the CPU time of a block in a whole `wplink.run`, over that of `optimal` with two MS antennas. Each ratio is
the median of five rounds, with their range. `search` gives the bits by which `optimal` falls short of an independent
multi-start search over all beams.
"""

import statistics
import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
import any_array
from support import simulate
from wplink import optimize

ROUNDS = 5
FOUR = {"ms.antennas": 4, "ms.tx_antennas": 2}
SELECTION = {"policy.select_antennas": True}
CASES = {
    "optimal, 4 MS antennas of which 2 send (target: 15)": (FOUR, 800),
    "optimal, 4 MS antennas of which 1 sends (target: 15)": ({"ms.antennas": 4}, 800),
    "optimal, selection of 4 among 6 (target: 15)": (SELECTION, 300),
    "optimal, 16 MS antennas of which 8 send": ({"ms.antennas": 16, "ms.tx_antennas": 8}, 300),
    "optimal, greedy selection of 8 among 12": ({**SELECTION, "bs.antennas": 12, "bs.tx_antennas": 8}, 50),
    "flexible, 4 MS antennas of which 2 send": ({**FOUR, "policy.name": "flexible"}, 400),
    "hd-optimal, 2 MS antennas": ({"policy.name": "hd-optimal"}, 2000),
}
# (M_r, M_t), (N_t, N_r) and the loops' gain in dB
ARRAYS = [
    ((2, 1), (4, 2), 0),
    ((1, 2), (4, 2), 0),
    ((2, 2), (4, 2), 0),
    ((2, 2), (2, 1), 0),
    ((2, 2), (1, 2), 0),
    ((3, 3), (2, 4), -30),
]
BLOCKS, STARTS = 20, 6


def seconds_per_block(settings, blocks):
    start = time.process_time()
    simulate(settings, blocks)
    return (time.process_time() - start) / blocks


def cost():
    for name, (settings, blocks) in CASES.items():
        simulate(settings, 5), simulate({}, 5)  # compile
        rounds = [(seconds_per_block(settings, blocks), seconds_per_block({}, 3000)) for _ in range(ROUNDS)]
        ratios = sorted(own / plain for own, plain in rounds)
        microseconds = 1e6 * statistics.median(own for own, _ in rounds)
        print(
            f"{name}: {ratios[ROUNDS // 2]:.1f} ({ratios[0]:.1f} to {ratios[-1]:.1f}), {microseconds:.0f} µs",
            flush=True,
        )


def search():
    rng = np.random.default_rng(1)
    for ms, bs, loop_db in ARRAYS:
        gaps = []
        for _ in range(BLOCKS):
            problem = any_array.random_problem(rng, ms, bs, loop_db)
            target = rng.uniform(0.05, 0.95) * optimize.max_uplink_rate(problem)
            uplink, downlink = any_array.achieved(problem, optimize.optimal(problem, target))
            assert uplink >= target * (1 - 1e-6)
            gaps.append(any_array.multi_start(problem, target, rng, STARTS) - downlink)
        shortfalls = np.maximum(gaps, 0)
        print(
            f"MS {ms[0]} + {ms[1]}, BS {bs[0]} + {bs[1]}, loops of {loop_db} dB: "
            f"mean shortfall {shortfalls.mean():.1e}, worst {shortfalls.max():.1e}; at best {-min(gaps):.1e} ahead",
            flush=True,
        )


if __name__ == "__main__":
    for part in (cost, search):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
