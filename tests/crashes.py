"""Kill a run at random moments and resume it, for the tests and for the benchmark."""

import random
import subprocess
import time

import xarray as xr

import wplink_analysis
from support import EVERYTHING, as_flags, assert_same, cli, command, simulate

# Small parts, and a note of each part that is begun.
WATCHED = """
from wplink.study import job
job.PART_BLOCKS, next_part = 150, job.Worker.next_part
def noted(self, *arguments):
    with open("begun.txt", "a") as file:
        print(self.simulation.block, file=file)
    return next_part(self, *arguments)
job.Worker.next_part = noted
"""
SETTINGS = {**EVERYTHING, "policy.adapt_margin": True, "run.log_events": True}


def wait_for(condition, process):
    deadline = time.monotonic() + 200
    while not condition() and process.poll() is None:
        assert time.monotonic() < deadline
        time.sleep(0.002)


def kill_and_resume(folder, kills, blocks):
    """Returns how many kills landed. Each comes a random time after the first part is begun."""
    (folder / "s.toml").touch()
    arguments = ["run", "s.toml", "--resume", *as_flags({**SETTINGS, "run.blocks": blocks})]
    begun, rng, finished, landed = folder / "begun.txt", random.Random(1), 0, 0
    with simulate(SETTINGS, blocks, output=folder / "whole.h5") as whole:
        for _ in range(kills):
            begun.write_text("")
            with subprocess.Popen(
                command(*arguments, prelude=WATCHED), cwd=folder, stderr=subprocess.DEVNULL
            ) as process:
                wait_for(lambda: begun.read_text().count("\n") > 1, process)
                time.sleep(rng.uniform(0, 0.1))
                landed += process.poll() is None
                process.kill()
            assert int(begun.read_text().split()[0]) == finished, "a finished part was computed again"
            with wplink_analysis.open_result(folder / "s.h5") as partial:
                finished = partial.sizes["block"]
                assert (partial.battery_energy.values == whole.battery_energy.values[:finished]).all()
    assert cli(*arguments, cwd=folder).returncode == 0
    for group in (None, "events", "packets"):
        assert_same(xr.load_dataset(folder / "s.h5", group=group), xr.load_dataset(folder / "whole.h5", group=group))
    return landed
