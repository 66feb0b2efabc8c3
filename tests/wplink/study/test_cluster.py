import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from unittest.mock import Mock

import numpy as np
import psutil
import pytest
import xarray as xr
from distributed import Client
from distributed.protocol import serialize
from distributed.utils import nbytes

import wplink
from crashes import assert_same_files, sweep_into, wait_for
from support import EVERYTHING, assert_same, command
from wplink.results.store import Store
from wplink.study import cluster
from wplink.study.agenda import Agenda
from wplink.study.study import prepare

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


def test_two_workers_give_the_result_of_one_and_leave_nothing_behind(study, monkeypatch):
    scenario, overrides, alone = study
    run, listeners = cluster.Dispatcher.run, set()

    def watched(dispatcher):
        for process in [psutil.Process(), *psutil.Process().children()]:
            listeners.update(one.laddr.ip for one in process.net_connections() if one.status == psutil.CONN_LISTEN)
        run(dispatcher)

    monkeypatch.setattr(cluster.Dispatcher, "run", watched)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    environment = dict(os.environ)
    xr.testing.assert_identical(wplink.sweep(scenario, overrides=overrides, workers=2), alone)
    assert dict(os.environ) == environment and listeners == {"127.0.0.1"}
    assert not [child for child in psutil.Process().children() if "spawn_main" in " ".join(child.cmdline())]


@pytest.mark.slow
def test_drops_that_two_workers_add_to_a_cell_equal_those_of_one_process(tmp_path):
    cell = {"run.blocks": 16, "mobiles": 8, "placement.radius_m": 12, "channel.shadowing_db": 4}
    sweep_into(tmp_path / "s.h5", cell | {"sweep.replications": 2})
    sweep_into(tmp_path / "s.h5", cell | {"sweep.replications": 6}, extend=True, workers=2)
    sweep_into(tmp_path / "fresh.h5", cell | {"sweep.replications": 6})
    assert_same_files(tmp_path / "s.h5", tmp_path / "fresh.h5")
    assert len(np.unique(xr.load_dataset(tmp_path / "s.h5").path_gain_db)) == 6 * 8


@pytest.mark.slow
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
    with pytest.raises(wplink.InputError, match=r"^the Dask Client is closed;"):
        wplink.sweep(scenario, tmp_path / "s.h5", overrides=overrides, scheduler=client)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.slow
def test_ctrl_c_stops_a_local_cluster_quietly(tmp_path):
    arguments = "sweep", "paper-full-csi", "-o", "s.h5", "--workers", 2, "--set", "sweep.replications=40"
    prelude = "import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)"
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen(command(*arguments, prelude=prelude), **options) as process:
        wait_for(lambda: list(tmp_path.glob("s.h5.parts/0*.h5")), process)
        os.killpg(process.pid, signal.SIGINT)
        message = process.communicate()[1]
    assert process.returncode == 130 and "Traceback" not in message


@pytest.mark.slow
def test_a_point_that_kills_its_worker_fails_alone(monkeypatch):
    def fatal(knowledge, kills):
        return os._exit(1) if kills == 1 else wplink.Plan()

    monkeypatch.setattr("wplink.study.cluster._LIVES", 2)  # each death costs a worker's start
    scenario = {"run": {"blocks": 3}, "sweep": {"policy.kills": list(range(8))}}
    with pytest.raises(wplink.SimulationError, match=r"^policy.kills = 1, [^\n]*kills its worker[^\n]*$") as failure:
        wplink.sweep(scenario, policy=fatal, workers=2)
    assert failure.value.result.completed_blocks.values.ravel().tolist() == [3, 0, 3, 3, 3, 3, 3, 3]


def test_workers_get_one_copy_of_a_trace_whatever_is_swept(tmp_path, monkeypatch):
    np.save(tmp_path / "t.npy", trace := np.random.default_rng(1).normal(size=(5000, 2, 6, 2)) @ [1, 1j])
    grid = {"channel.distance_m": [3, 5, 8], "harvester.efficiency": [0.3, 0.5], "mobiles": [1, 2]}
    scenario = {"run": {"blocks": 9}, "channel": {"fading": "trace", "trace": tmp_path / "t.npy"}, "sweep": grid}
    sent = []

    class Here:
        """A cluster in this process, which notes what it is sent."""

        loop, status = None, "running"

        def nthreads(self):
            return {"worker": 1}

        def submit(self, function, *arguments, **_):
            sent.extend(len(argument) for argument in arguments if isinstance(argument, bytes))
            value = function(*(argument.result() if isinstance(argument, Mock) else argument for argument in arguments))
            sent.append(
                0 if isinstance(value, tuple) else sum(map(nbytes, serialize(value, iterate_collection=True)[1]))
            )  # to another worker
            return Mock(result=lambda: value)

    monkeypatch.setattr(cluster, "as_completed", lambda loop: type("Queue", (list,), {"add": list.append})())
    study = prepare(scenario, None, None, is_sweep=True)
    cluster.Dispatcher(Here(), study, Agenda(store := Store(study, None), progress=False)).run()
    assert store.tally.blocks.total() == 12 * 9 and 2 < sum(sent) / trace.nbytes < 2.3
