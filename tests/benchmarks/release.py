"""The cost of a block against that at an earlier commit: python tests/benchmarks/release.py [COMMIT]

The default is release 1.1. Each side runs in a process of its own, and they take turns for seven rounds.
"""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
CASES = {
    "optimal": {},
    "flexible": {"policy.name": "flexible"},
    "long-term": {"policy.name": "long-term", "battery.capacity_j": 1e-6},
    "tdma-sum-rate, 4 mobiles": {"policy.name": "tdma-sum-rate", "mobiles": 4},
}
TIMER = """
import json, sys, time, wplink
for line in sys.stdin:
    start = time.process_time()
    wplink.run({}, overrides={"run.blocks": 10_000, **json.loads(line)})
    print((time.process_time() - start) * 100, flush=True)
"""


def timer(source):
    env = os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(source, part)) for part in ("simulator", "analysis"))}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", TIMER], env=env, text=True, **pipes)


def microseconds(process, keys):
    print(json.dumps(keys), file=process.stdin, flush=True)
    return float(process.stdout.readline())


if __name__ == "__main__":
    commit = sys.argv[1] if len(sys.argv) > 1 else "7813cfe"
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        with timer(ROOT) as now, timer(folder) as then:
            for name, keys in CASES.items():  # the first round of each compiles, and does not count
                pairs = [(microseconds(now, keys), microseconds(then, keys)) for _ in range(8)][1:]
                ours, theirs = map(statistics.median, zip(*pairs, strict=True))
                ratios = sorted(first / second for first, second in pairs)
                print(f"{name}: {ours:.0f} µs / {theirs:.0f} µs = {ratios[3]:.2f} ({ratios[1]:.2f} to {ratios[5]:.2f})")
