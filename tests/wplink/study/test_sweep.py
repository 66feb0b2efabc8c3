import json
import subprocess
import sys
import threading
import time
from contextlib import ExitStack

import numpy as np
import psutil
import pytest
import xarray as xr
from distributed import Client

import wplink
import wplink_analysis
from crashes import wait_for
from support import EVERYTHING, assert_same, cli, simulate

pytestmark = pytest.mark.filterwarnings("ignore::wplink.ScenarioWarning")

# A policy with state that only travels as code and data together. Block 300 waits, which ends a part.
MODULE = """
import itertools, time, wplink

class Slow:
    def __init__(self, pause_s=0.0):
        self.count, self.pause_s = itertools.count(), pause_s

    def __call__(self, knowledge):
        if knowledge.block == 300:
            time.sleep(self.pause_s)
        return wplink.Plan(alpha=next(self.count) / 1e4, energy_beam=[0.04] * 6)
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "slow.py").write_text(MODULE)
    np.save(folder / "trace.npy", np.random.default_rng(1).normal(size=(700, 2, 6, 2)) @ [1, 1j])
    (folder / "s.toml").write_text(
        '[channel]\ntrace = "trace.npy"\n[sweep]\n"channel.fading" = ["jakes", "trace"]\n'
        'policy = [{name = "optimal", adapt_margin = true}, {name = "statistical"}, {name = "slow:Slow"}]\n'
    )
    overrides = {key: value for key, value in EVERYTHING.items() if key != "channel.fading"}
    overrides |= {"run.blocks": 600, "run.log_events": True}
    return folder / "s.toml", overrides, wplink.sweep(folder / "s.toml", overrides=overrides, workers=1)


def test_two_workers_give_the_result_of_one_and_are_stopped(study):
    scenario, overrides, alone = study
    xr.testing.assert_identical(wplink.sweep(scenario, overrides=overrides, workers=2), alone)
    assert not [child for child in psutil.Process().children() if "spawn_main" in " ".join(child.cmdline())]


def test_a_separate_scheduler_gives_the_same_with_a_worker_killed_midway(study, tmp_path):
    scenario, overrides, alone = study
    dask, contact = [sys.executable, "-m", "distributed.cli.dask_scheduler"], tmp_path / "scheduler.json"
    loopback = [
        "--host",
        "127.0.0.1",
        "--dashboard-address",
        "127.0.0.1:0",
        "--no-dashboard",
        "--scheduler-file",
        contact,
    ]
    with ExitStack() as stack:

        def start(line):  # in a folder that has neither the trace nor the policy's module
            process = stack.enter_context(subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        scheduler = start([*dask, "--port", "0", *loopback])
        wait_for(lambda: contact.exists() and contact.read_text().strip().endswith("}"), scheduler)
        address = json.loads(contact.read_text())["address"]
        worker = [sys.executable, "-m", "distributed.cli.dask_worker", "--no-nanny", "--nthreads", "1", *loopback]
        victim, _ = start(worker), start(worker)
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=100)
        victims_address = next(name for name, pid in client.run(psutil.os.getpid).items() if pid == victim.pid)

        def kill_when_busy():
            wait_for(lambda: any("advance" in str(key) for key in client.processing()[victims_address]), victim)
            time.sleep(0.3)
            victim.kill()

        killer = threading.Thread(target=kill_when_busy)
        killer.start()
        assert_same(wplink.sweep(scenario, overrides={**overrides, "policy.pause_s": 2.1}, scheduler=address), alone)
        killer.join()
        assert victim.wait(10) != 0
        assert_same(wplink.sweep(scenario, overrides=overrides, scheduler=client), alone)
        assert client.status == "running"


def test_a_point_equals_the_same_scenario_run_alone():
    grid = {"sweep.bs.power_dbm": [5, 15], "sweep.policy.name": ["zf", "age-aware"], "sweep.replications": 2}
    result = wplink.sweep({}, overrides={**EVERYTHING, "run.blocks": 40, **grid}, workers=1)
    assert result.alpha.dims == ("bs_power_dbm", "policy_name", "replication", "block")
    point = result.sel(bs_power_dbm=15, policy_name="age-aware", replication=1, drop=True)
    alone = simulate({**EVERYTHING, "bs.power_dbm": 15, "policy.name": "age-aware", "run.replication": 1}, 40)
    assert_same(point.drop_vars("completed_blocks"), alone)


def test_what_a_point_lacks_is_nan():
    grid = {
        "bs.antennas": [5, 6],
        "battery": [False, {"initial_j": 1e-4}],
        "run.blocks": [3, 5],
        "run.block_s": [1e-3, 1],
    }
    result = wplink.sweep({"run": {"log_channels": True}, "sweep": grid}, workers=1).isel(replication=0)
    assert result.battery.values.tolist() == ["none", "initial_j=0.0001"]
    small = result.sel(bs_antennas=5, battery="none", run_blocks=3, run_block_s=1)
    assert small.battery_energy.isnull().all() and small.channel[:3, :, 5].isnull().all()
    np.testing.assert_array_equal(small.feasible, [1, 1, 1, np.nan, np.nan])
    np.testing.assert_array_equal(small.time, [0, 1, 2, np.nan, np.nan])
    assert result.isel(bs_antennas=1, battery=1, run_blocks=1).notnull().all().to_array().all()


def test_a_failed_point_is_named_the_rest_are_kept_and_resume_tries_it_again(tmp_path):
    source = "import wplink\ndef plan(knowledge, share):\n    return wplink.Plan(alpha=share * (knowledge.block > 3))\n"
    (tmp_path / "mine.py").write_text(source)
    (tmp_path / "s.toml").write_text(
        'run.blocks = 9\npolicy.name = "mine:plan"\n[sweep]\npolicy.share = [0.5, 1.5, 0.1]'
    )
    done = cli("sweep", "s.toml", "--workers", 2, cwd=tmp_path)
    assert done.returncode == 1 and "policy.share = 1.5, replication 0: block 4: alpha is 1.5" in done.stderr
    result = xr.load_dataset(tmp_path / "s.h5")
    assert (
        result.completed_blocks.values.ravel().tolist() == [9, 4, 9] and result.uplink_outage[1, 0, 4:].isnull().all()
    )
    (tmp_path / "mine.py").write_text(source.replace("alpha=share", "alpha=0.25"))
    assert cli("sweep", "s.toml", "--workers", 1, "--resume", cwd=tmp_path).returncode == 0
    assert xr.load_dataset(tmp_path / "s.h5").alpha[:, 0, -1].values.tolist() == [0.5, 0.25, 0.1]
    assert wplink_analysis.summary(tmp_path / "s.h5")["status"] == "complete"


def test_every_point_is_validated_before_any_runs(tmp_path):
    np.save(tmp_path / "t.npy", np.ones((50, 2, 6), complex))
    scenario = {"channel": {"fading": "trace", "trace": tmp_path / "t.npy"}, "sweep": {"run.blocks": [10, 60]}}
    with pytest.raises(wplink.InputError, match=r"too short.*\(at run.blocks = 60\)"):
        wplink.sweep(scenario, tmp_path / "s.h5")
    assert [path.name for path in tmp_path.iterdir()] == ["t.npy"]
