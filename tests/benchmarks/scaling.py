"""Start-up, workers, memory and crashes, through the command line: python tests/benchmarks/scaling.py [PART...]"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))
from crashes import assert_same_files, kill_and_extend, kill_and_resume
from support import as_flags, command


def measure(*arguments, watch=True, folder=None):
    """The wall time of a command, and the peak of its processes' summed memory."""
    with tempfile.TemporaryDirectory() as scratch:
        start, peak, quiet = time.perf_counter(), 0, {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with psutil.Popen(command(*arguments), cwd=folder or scratch, **quiet) as process:
            while watch and process.poll() is None:
                with suppress(psutil.Error):
                    peak = max(peak, sum(one.memory_info().rss for one in [process, *process.children(True)]))
                time.sleep(0.05)
            if process.wait():
                raise RuntimeError(f"wplink {arguments} failed")
        return time.perf_counter() - start, peak / 1e6


def sweep(blocks, workers, **options):
    grid = "--set", "sweep.bs.power_dbm=[0, 5, 10, 15]", "--set", "sweep.replications=4"
    return measure("sweep", "paper-full-csi", *grid, "--set", f"run.blocks={blocks}", "--workers", workers, **options)


def workers():
    for blocks in (110_000, 300_000) * 3:
        one, two = (sweep(blocks, count, watch=False)[0] for count in (1, 2))
        print(f"16 × {blocks:,} blocks: {one:.0f} s in one process, {two:.0f} s on two workers, ratio {one / two:.2f}")


def length():
    for blocks in (10**5, 10**6, 10**7):
        seconds, megabytes = measure("run", "paper-full-csi", "--set", f"run.blocks={blocks}")
        print(f"run of {blocks:,} blocks: {seconds:.1f} s, {megabytes:.0f} MB")
    for blocks in (20_000, 200_000):
        seconds, megabytes = sweep(blocks, 2)
        print(f"sweep of 16 × {blocks:,} blocks: {seconds:.1f} s, {megabytes:.0f} MB")


def drops():
    """A cell of eight mobiles: 20 drops, 200 drops, and the 20 extended to 200 in one process."""
    cell = as_flags({"run.blocks": 1000, "mobiles": 8, "placement.radius_m": 12, "channel.shadowing_db": 4})
    with tempfile.TemporaryDirectory() as folder:

        def cost(count, name, *flags):
            flags = *cell, "--set", f"sweep.replications={count}", "-o", name, *flags
            seconds, megabytes = measure("sweep", "paper-full-csi", *flags, folder=folder)
            return f"{seconds:.1f} s, {megabytes:.0f} MB, a file of {Path(folder, name).stat().st_size / 1e6:.0f} MB"

        cost(1, "compiled.h5")
        few, many = (cost(count, f"{count}.h5", "--workers", 2) for count in (20, 200))
        print(f"20 drops of 1000 blocks on two workers: {few}\n200 drops: {many}", flush=True)
        print(f"from 20 to 200 drops in one process: {cost(200, '20.h5', '--extend', '--workers', 1)}")
        assert_same_files(Path(folder, "20.h5"), Path(folder, "200.h5"))
        print("the two results of 200 drops are equal")


def crashes():
    with tempfile.TemporaryDirectory() as folder:
        print(f"{kill_and_resume(Path(folder), kills=50, blocks=80_000)} kills; equal to the uninterrupted run")
    with tempfile.TemporaryDirectory() as folder:
        print(f"{kill_and_extend(Path(folder), kills=20, blocks=4000)} kills; equal to a fresh sweep")


def first():
    """In CPU time, which other work on the machine disturbs less."""

    def seconds(cache, policy):
        before = os.times()
        line = command(
            "run", "paper-full-csi", "--overwrite", "--set", f"policy.name={policy}", "--set", "run.blocks=1e3"
        )
        subprocess.run(line, cwd=cache, env=os.environ | {"NUMBA_CACHE_DIR": cache}, capture_output=True, check=True)
        return sum(os.times()[2:4]) - sum(before[2:4])

    for policy in ("optimal", "flexible", "statistical", "age-aware"):
        pairs = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as cache:
                pairs.append((seconds(cache, policy), seconds(cache, policy)))
        cold, warm = (statistics.median(times) for times in zip(*pairs, strict=True))
        ratios = ", ".join(f"{one / other:.1f}" for one, other in pairs)
        print(f"{policy}, 1,000 blocks: {cold:.1f} s at first and {warm:.1f} s later; ratios {ratios}", flush=True)


def trace():
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "t.npy"), np.random.default_rng(1).normal(size=(500_000, 2, 6, 2)) @ [1, 1j])
        keys = "channel.fading=trace", f"channel.trace={path}", "run.blocks=100"
        for points in (2, 24):
            flags = [
                part
                for key in (*keys, f"sweep.channel.distance_m={[*range(2, 2 + points)]}")
                for part in ("--set", key)
            ]
            one, two = (measure("sweep", "paper-full-csi", *flags, "--workers", count)[1] for count in (1, 2))
            print(f"a trace of 96 MB at {points} distances: {one:.0f} MB in one process, {two:.0f} MB on two workers")


if __name__ == "__main__":
    measure("run", "paper-full-csi", "--set", "run.blocks=1")  # compile
    for part in (first, workers, length, drops, trace, crashes):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
