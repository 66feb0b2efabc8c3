"""The cost of a block, as ratios from one run: python tests/benchmarks/blocks.py

A block's cost is the CPU time of a whole `wplink.run` into a file, over its blocks. Each ratio is the median of
seven rounds, with the range of the middle five.
"""

import re
import statistics
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np

import wplink
from wplink.gym import LinkEnv

sys.path.insert(0, str(Path(__file__).parents[1]))
from bare_simpy import bare_loop

ROUNDS = 7
EFFECTS = {
    "channel.fading": "jakes",
    "channel.doppler_hz": 20,
    "csi.pilot_fraction": 0.02,
    "csi.delay_blocks": 2,
    "battery.initial_j": 5e-4,
}
OLD_CSI = {"channel.fading": "jakes", "channel.doppler_hz": 20, "csi.delay_blocks": 2, "policy.margin_db": 1}
LINK_LAYER = {"coding.model": "finite-blocklength", "coding.harq": "incremental"}
CORRELATED = {"channel.spatial": "gaussian", "policy.uplink_rate": 1}
AGEING = {"policy.name": "age-aware", "policy.uplink_rate": 1, **EFFECTS, "channel.doppler_hz": 100}
NO_BATTERY = {key: value for key, value in AGEING.items() if not key.startswith("battery")}


def relaxations(count):
    """Build and solve the paper's relaxation for N = 6 and N_t = 4, scaled to unit norm."""
    rng = np.random.default_rng(1)
    for _ in range(count):
        downlink, uplink, loop = (rng.normal(size=(*shape, 2)) @ [1, 1j] for shape in [(4,), (2,), (2, 4)])
        downlink, uplink, loop = (part / np.linalg.norm(part) for part in (downlink, uplink, loop))
        harmful, loss = loop.conj().T @ uplink, 0.1
        beam = cp.Variable((4, 4), hermitian=True)
        cost = np.outer(harmful, harmful.conj()) - loss * loop.conj().T @ loop
        cp.Problem(
            cp.Maximize(cp.real(cp.trace(beam @ np.outer(downlink, downlink.conj())))),
            [beam >> 0, cp.real(cp.trace(beam)) == 1, cp.real(cp.trace(beam @ cost)) <= loss * 1e-9],
        ).solve(solver=cp.CLARABEL)


def simulate(settings, blocks):
    with tempfile.TemporaryDirectory() as folder:
        wplink.run({}, Path(folder, "result.h5"), overrides={**settings, "run.blocks": blocks}).close()


def steps(count):
    env, action = LinkEnv(overrides={"run.blocks": count}), np.zeros(5, np.float32)
    env.reset()
    for _ in range(count):
        env.step(action)


def resets(settings, count):
    env = LinkEnv(overrides=settings)
    for _ in range(count):
        env.reset()


def case(settings, blocks):
    return partial(simulate, settings), blocks


CASES = {
    "one CVXPY solve": (relaxations, 30),
    "bare SimPy loop": (bare_loop, 100_000),
    "optimal": case({}, 15_000),
    "optimal, with Jakes, pilots, delay, battery": case(EFFECTS, 15_000),
    "optimal, with log_events and log_channels": case({"run.log_events": True, "run.log_channels": True}, 8192),
    "optimal, N = 16": case({"bs.antennas": 16, "bs.tx_antennas": 8}, 6144),
    "optimal, N = 64": case({"bs.antennas": 64, "bs.tx_antennas": 32}, 1024),
    "optimal, with short packets and HARQ": case(LINK_LAYER, 8192),
    "optimal, with old CSI": case(OLD_CSI, 8192),
    "optimal, with old CSI, short packets and HARQ": case({**OLD_CSI, **LINK_LAYER}, 8192),
    "flexible": case({"policy.name": "flexible"}, 8192),
    "flexible, with old CSI": case({"policy.name": "flexible", **OLD_CSI}, 6144),
    "flexible, with old CSI, short packets and HARQ": case({"policy.name": "flexible", **OLD_CSI, **LINK_LAYER}, 6144),
    "long-term": case({"policy.name": "long-term", "battery.capacity_j": 1e-6}, 8192),
    "queue-aware": case({"policy.name": "queue-aware", "traffic": True, "battery.capacity_j": 1e-6}, 4096),
    "a step of LinkEnv": (steps, 6144),
    "a reset of LinkEnv": (partial(resets, {}), 200),
    "a reset of LinkEnv, with Jakes": (partial(resets, {"channel.fading": "jakes"}), 20),
    "sdr-line-search": case({"policy.name": "sdr-line-search"}, 30),
    "statistical": case({"policy.name": "statistical", **CORRELATED}, 2048),
    "statistical-chernoff": case({"policy.name": "statistical-chernoff", **CORRELATED}, 2048),
    "statistical-sdr": case({"policy.name": "statistical-sdr", **CORRELATED}, 1),
    "age-aware, with a battery": case(AGEING, 1024),
    "age-aware, no battery, limit 0.1": case(NO_BATTERY, 1024),
    "learning, with a battery": case({**AGEING, "policy.learn": True}, 1024),
    "learning, no battery, limit 0.1": case({**NO_BATTERY, "policy.learn": True}, 1024),
    **{
        f"{name}, N = {antennas}": case({**keys, "bs.antennas": antennas, "bs.tx_antennas": antennas // 2}, blocks)
        for name, keys in {"statistical": {"policy.name": "statistical", **CORRELATED}, "age-aware": NO_BATTERY}.items()
        for antennas, blocks in ((16, 512), (64, 64))
    },
    "age-aware, no battery, limit 0.01": case({**NO_BATTERY, "policy.max_outage": 0.01}, 512),
}
RATIOS = [
    *(
        ("one CVXPY solve", name)
        for name in list(CASES)[2:]
        if not re.search(r"^(optimal|flexible), |sdr|LinkEnv|learning", name)
    ),
    ("optimal, with short packets and HARQ", "optimal"),
    *((f"{name}, with old CSI, short packets and HARQ", f"{name}, with old CSI") for name in ("optimal", "flexible")),
    *((name, "optimal") for name in CASES if "LinkEnv" in name),
    ("optimal, with log_events and log_channels", "optimal"),
    ("optimal", "bare SimPy loop"),
    ("optimal, with Jakes, pilots, delay, battery", "optimal"),
    ("optimal, N = 16", "optimal"),
    ("optimal, N = 64", "optimal, N = 16"),
    *((f"learning, {case}", f"age-aware, {case}") for case in ("with a battery", "no battery, limit 0.1")),
    ("sdr-line-search", "optimal"),
    ("statistical-sdr", "statistical-chernoff"),
    ("statistical-sdr", "statistical"),
]


def seconds_each(name):
    work, count = CASES[name]
    start = time.process_time()
    work(count)
    return (time.process_time() - start) / count


def report(first, second, seconds):
    """The costs of two cases, and their ratio."""
    ratios = sorted(above / below for above, below in zip(seconds[first], seconds[second], strict=True))
    costs = [statistics.median(seconds[name]) * 1e6 for name in (first, second)]
    spread = f"{ratios[1]:.3g} to {ratios[-2]:.3g}"
    print(f"{first} ({costs[0]:.1f} µs) / {second} ({costs[1]:.1f} µs) = {statistics.median(ratios):.3g} ({spread})")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Solution may be inaccurate")
    pairs = [pair for pair in RATIOS if all(word in " ".join(pair) for word in sys.argv[1:])]  # words pick some ratios
    seconds = {name: [] for pair in pairs for name in pair}
    for name in seconds:
        CASES[name][0](2)  # compile and import
    for _ in range(ROUNDS):  # the cases take turns, so that the machine's slow spells hit all of them
        for name, costs in seconds.items():
            costs.append(seconds_each(name))
    for pair in pairs:
        report(*pair, seconds)
