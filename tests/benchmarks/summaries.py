"""What the summary of a long run costs beside the batch path that made it, in CPU time and in memory.

    python tests/benchmarks/summaries.py [BLOCKS]

The run stores only its outages. Its summary's peak memory should not depend on its length.
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import wplink
import wplink_analysis as wa

SCENARIO = {"policy": {"name": "harvest-then-transmit"}, "channel": {"distance_m": 20}}


def cpu_seconds(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def peak_megabytes(function, *arguments):
    tracemalloc.start()
    function(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def simulate(path, blocks, more=None):
    keys = {"blocks": blocks, "variables": ["uplink_outage"]} | (more or {})
    wplink.run(SCENARIO | {"run": keys}, path, overwrite=True).close()


def main(most):
    never_met = {"precision": 1e-9, "precision_of": "uplink_outage"}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "outage.h5"
        simulate(path, 1000, never_met)  # compiles the kernels
        print("blocks       run (s)  summary / run  summary (MB)  run with a precision / run")
        for blocks in (most // 10, most):
            watched = cpu_seconds(simulate, path, blocks, never_met)
            plain = cpu_seconds(simulate, path, blocks)
            summary, memory = cpu_seconds(wa.summary, path), peak_megabytes(wa.summary, path)
            print(f"{blocks:<12,} {plain:<8.2f} {summary / plain:<14.3f} {memory:<13.1f} {watched / plain:.2f}")


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if sys.argv[1:] else 10**7)
