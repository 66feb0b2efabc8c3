"""Several mobiles: python tests/benchmarks/mobiles.py [cost] [growth] [optimum] [rectifiers] [coverage]

A block's cost is the CPU time of a whole `wplink.run` into a file, over its blocks. Memory is that run's peak of
allocations, by tracemalloc.
"""

import sys
import time
import tracemalloc
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from blocks import relaxations, simulate

import wplink
import wplink_analysis
from wplink.optimize import TdmaProblem, tdma, tdma_max_min, tdma_sum_rate
from wplink.physics.rectifier import LinearRectifier, LogisticRectifier

sys.path.insert(0, str(Path(__file__).parents[1]))
from cells import TEXTBOOK_CELL, textbook_outage
from tdma_reference import cell_rates, channels, convex_rate, dual_sum_rate, gains_of

POLICIES = {
    "round-robin": {"policy.share": "round-robin"},
    "tdma-sum-rate": {"policy.name": "tdma-sum-rate"},
    "tdma-max-min": {"policy.name": "tdma-max-min"},
}


def blocks_of(policy, mobiles):
    return partial(simulate, {"mobiles": mobiles, **POLICIES[policy]})


def microseconds(cases, rounds):
    """Rounds × cases. The cases take turns, so that the machine's slow spells hit all."""

    def timed(work, count):
        start = time.process_time()
        work(count)
        return (time.process_time() - start) / count * 1e6

    for work, _ in cases:
        work(2)  # compile and import
    return np.array([[timed(*case) for case in cases] for _ in range(rounds)])


def cost():
    cases = (relaxations, 20), (blocks_of("tdma-sum-rate", 4), 3000), (blocks_of("tdma-max-min", 4), 1000)
    solve, *blocks = microseconds(cases, 7).T
    for name, block in zip(["tdma-sum-rate", "tdma-max-min"], blocks, strict=True):
        ratios = np.sort(solve / block)
        costs = f"one CVXPY solve ({np.median(solve):.0f} µs) / {name}, 4 mobiles ({np.median(block):.0f} µs)"
        print(f"{costs} = {ratios[3]:.3g} ({ratios[1]:.3g} to {ratios[-2]:.3g})")


def growth():
    counts = 4, 10, 20, 40
    for policy in ("round-robin", "tdma-sum-rate"):
        costs = np.median(microseconds([(blocks_of(policy, count), 1000) for count in counts], 3), axis=0)
        peaks = []
        for count in counts:
            tracemalloc.start()
            blocks_of(policy, count)(500)
            peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
            tracemalloc.stop()
        for unit, values in ("µs a block", costs), ("MB", peaks):
            listed = ", ".join(f"{value:.0f}" for value in values)
            print(f"{policy}, {counts} mobiles: {listed} {unit}; 40 over 4 = {values[-1] / values[0]:.1f}")


def optimum():
    """Ten draws for each number of mobiles, every other one with circuit power, and six with weights."""
    rng, misses = np.random.default_rng(1), {tdma_sum_rate: [], tdma_max_min: []}
    gaps = []
    for mobiles in range(2, 9):
        for draw in range(10):
            h, circuit_w = channels(rng, mobiles, 6), rng.uniform(0, 2e-5, mobiles) * (draw % 2)
            weights = rng.uniform(0.3, 3, mobiles) if draw < 6 else np.ones(mobiles)
            for solve, fair in (tdma_sum_rate, False), (tdma_max_min, True):
                best = convex_rate(h, gains_of(h, 4), np.full(mobiles, 5e-3), fair, circuit_w, weights=weights)
                rates = solve(TdmaProblem(h, 4, circuit_power_w=circuit_w, weights=weights)).uplink_rates
                misses[solve].append((min(rates / weights) if fair else rates @ weights) / best - 1)
                if not fair:
                    gaps.append(abs(rates @ weights / dual_sum_rate(h, gains_of(h, 4), 5e-3, circuit_w, weights) - 1))
    print(f"tdma_sum_rate against its Lagrange dual: within {max(gaps):.1e}")
    for solve, each in misses.items():
        print(f"{solve.__name__} / CVXPY − 1, 2 to 8 mobiles: {min(each):.1e} to {max(each):.1e}")
        print(f"  {np.sum(np.abs(each) < 1e-6)} of {len(each)} are within 1e-6")


def rectifiers():
    """Against the best mixture of 5000 random beams, for 4 mobiles and 3 antennas."""
    rng = np.random.default_rng(1)
    for rectifier in LogisticRectifier(2e-5, 1.5e5, 1.4e-5), LinearRectifier(0.5, sensitivity_w=2e-5):
        ratios = {tdma.sum_rate: [], tdma.max_min: []}
        for _ in range(50):
            h, beams = channels(rng, 4, 3, farthest_m=12), rng.normal(size=(5000, 3, 2)) @ [1, 1j]
            beams /= np.linalg.norm(beams, axis=1, keepdims=True)
            cell = tdma.Cell(h, gains_of(h, 2), *np.zeros((3, 4)))
            listed = replace(cell, beams=beams, harvests_w=rectifier(0.01 * abs(h @ beams.T) ** 2).sum(axis=1))
            listed.gains = cell.gains = cell.gains * listed.harvests_w.any(axis=1)
            for solve, goal in (tdma.sum_rate, np.sum), (tdma.max_min, lambda rates: rates[rates > 0].min()):
                found = tdma.allocate(solve, cell, [rectifier] * 4, 0.01)
                ratios[solve].append(goal(cell_rates(cell, found)) / goal(cell_rates(cell, solve(listed))))
        for solve, each in ratios.items():
            print(f"{type(rectifier).__name__}, {solve.__name__}: mean {np.mean(each):.3f}, least {min(each):.3f}")


def coverage():
    """How often the interval of a textbook link's outage covers the integral over the ring and the shadowing."""
    swept = {"sweep": {"run.seed": list(range(200)), "replications": 20}}
    result = wplink.sweep(TEXTBOOK_CELL | swept, overrides={"run.variables": ["uplink_outage"]}, workers=1)
    each, theory = wplink_analysis.mean(result, "uplink_outage"), textbook_outage()
    covered = (each.low <= theory) & (theory <= each.high)
    error = float(each.estimate.std(ddof=1)) / np.sqrt(covered.size)
    print(f"outage {float(each.estimate.mean()):.4f} ± {error:.4f} (one standard error), in theory {theory:.4f}")
    shares = f"{float(covered.mean()):.1%} covered, {float(each.reliable.mean()):.0%} reliable"
    print(f"{covered.size} trials of 20 drops: {shares}")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Solution may be inaccurate")
    for part in cost, growth, optimum, rectifiers, coverage:
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
