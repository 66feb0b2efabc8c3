"""The batch path against a plain NumPy script, and its memory: `python tests/benchmarks/batch.py [BLOCKS ...]`."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ALPHA, RATE, POWER_W, NOISE_W, GAIN, EFFICIENCY = 0.3, 2.0, 1e-2, 1e-10, 1e-3, 0.5


def plain_numpy(blocks):
    """The outage of harvest-then-transmit on 2 × 4 channels, as a researcher would write it."""
    rng, lost, chunk = np.random.default_rng(1), 0, 10_000
    for _ in range(blocks // chunk):
        channel = rng.standard_normal((chunk, 2, 4, 2)).view(complex)[..., 0] * np.sqrt(GAIN / 2)
        first, second = (channel.real**2 + channel.imag**2).sum(axis=2).T
        cross = np.abs((channel[:, 0] * channel[:, 1].conj()).sum(axis=1))
        top = (first + second) / 2 + np.sqrt((first - second) ** 2 / 4 + cross**2)
        snr = EFFICIENCY * POWER_W * ALPHA / (1 - ALPHA) * top * second / NOISE_W
        lost += np.count_nonzero((1 - ALPHA) * np.log2(1 + snr) < RATE)
    return lost / blocks


def with_wplink(blocks):
    import wplink

    scenario = {
        "run": {"blocks": blocks, "variables": ["uplink_outage"]},
        "bs": {"antennas": 4},
        "policy": {"name": "harvest-then-transmit", "alpha": ALPHA, "uplink_rate": RATE},
    }
    with tempfile.TemporaryDirectory() as folder, wplink.run(scenario, Path(folder, "outage.h5")) as result:
        stored_mb = Path(folder, "outage.h5").stat().st_size / 1e6
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        finished = time.process_time()
        return float(result.uplink_outage[:10_000_000].mean()), finished, peak_mb, stored_mb


def measure(blocks):
    """The two take turns, for five rounds unless the run is very long."""
    with_wplink(100_000)  # loads the kernels
    pairs = []
    for _ in range(5 if blocks <= 10**7 else 1):
        start = time.process_time()
        outage, finished, peak_mb, stored_mb = with_wplink(blocks)
        ours, start = finished - start, time.process_time()
        plain = plain_numpy(blocks)
        pairs.append((ours, time.process_time() - start))
        if len(pairs) == 1:
            sizes = f"peak {peak_mb:.0f} MB, file {stored_mb:.1f} MB"
    (ours, theirs), ratios = np.median(pairs, axis=0), np.divide(*np.transpose(pairs))
    print(
        f"{blocks:.0e} blocks: {ours:.2f} CPU s against NumPy's {theirs:.2f}, a ratio of {np.median(ratios):.2f} "
        f"({ratios.min():.2f} to {ratios.max():.2f}); {sizes}; outage {outage:.2e} against {plain:.2e}"
    )


if __name__ == "__main__":
    sizes = sys.argv[1:] or ["1e6", "1e7", "1e8"]
    if len(sizes) == 1:
        measure(int(float(sizes[0])))
    for size in sizes if len(sizes) > 1 else ():  # a process for each, so that each has its own peak memory
        subprocess.run([sys.executable, __file__, size], check=True)
