"""The memory and time that figures of a long result take: python tests/benchmarks/plots.py

Each figure is drawn from a file of 1e6 blocks and from one of 1e7. Memory is the peak of what Python and NumPy
allocate, and it should not grow with the blocks.
"""

import sys
import time
import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
import synthetic
import wplink_analysis as wa

FIGURES = {
    "overview": {},
    "outage over time": {"variable": "uplink_outage"},
    "CDF of the rate": {"kind": "cdf"},
    "mean against another": {"variable": "uplink_outage", "against": "uplink_rate"},
}


def write(path, blocks):
    rate = np.log2(1 + 1e3 * np.random.default_rng(1).exponential(size=blocks))
    scenario = {"run": {"blocks": blocks, "variables": ["uplink_rate", "uplink_outage"]}}
    return synthetic.write(
        synthetic.result({"uplink_rate": rate, "uplink_outage": rate < 0.1}, scenario=scenario), path
    )


def cost(result, options):
    """Megabytes, and CPU seconds with the tracing."""
    tracemalloc.start()
    start = time.process_time()
    wa.plot(result, result.with_suffix(".png"), **options)
    seconds, (_, peak) = time.process_time() - start, tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6, seconds


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        short, long = (write(Path(folder, f"{blocks}.h5"), blocks) for blocks in (10**6, 10**7))
        wa.plot(short, short.with_suffix(".png"))  # Matplotlib is imported, and its fonts are loaded.
        for name, options in FIGURES.items():
            (few_mb, few_s), (many_mb, many_s) = cost(short, options), cost(long, options)
            print(f"{name:22} {few_mb:5.1f} MB and {few_s:4.1f} s at 1e6, {many_mb:5.1f} MB and {many_s:4.1f} s at 1e7")
