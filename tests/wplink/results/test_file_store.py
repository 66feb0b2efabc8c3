import errno
import os
import shutil
import signal
import subprocess
import sys
from collections import deque
from dataclasses import replace
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest
import xarray as xr

import wplink
import wplink_analysis
from crashes import NEW, WATCHED, assert_same_files, counted, interrupt, kill_and_resume, wait_for
from support import EVERYTHING, assert_same, cli, command, simulate
from wplink.results.shield import Shield
from wplink.study import job

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.mark.slow
def test_killed_at_random_moments_a_run_equals_the_uninterrupted_one(tmp_path):
    assert kill_and_resume(tmp_path, kills=2, blocks=6000) == 2


@pytest.mark.parametrize("name", ["age-aware", "statistical", "fixed"])
def test_policies_with_random_draws_or_caches_resume_exactly(tmp_path, name):
    keys, path = {**EVERYTHING, "policy.name": name, "policy.beam": "random"}, tmp_path / "r.h5"
    interrupt(2, lambda: simulate(keys, 40, output=path))
    with simulate(keys, 40, output=path, resume=True) as resumed:
        assert_same(resumed, simulate(keys, 40))


class Averaging:
    def __init__(self):
        self.recent, self.total = deque(maxlen=3), np.zeros(1)

    def __call__(self, knowledge):
        self.recent.append(knowledge.rng.random())
        self.total += 0.001
        return wplink.Plan(alpha=np.mean(self.recent) / 2 + self.total[0])


class Opaque(Averaging):
    def __init__(self):
        super().__init__()
        self.counter = iter(range(100))


def test_a_users_state_is_restored_or_else_the_resume_is_refused(tmp_path):
    interrupt(1, lambda: simulate({}, 30, output=tmp_path / "a.h5", policy=Averaging))
    with simulate({}, 30, output=tmp_path / "a.h5", policy=Averaging, resume=True) as resumed:
        assert_same(resumed, simulate({}, 30, policy=Averaging))
    interrupt(1, lambda: simulate({}, 30, output=tmp_path / "b.h5", policy=Opaque))
    with pytest.raises(wplink.InputError, match="attribute 'counter' holds data of type range_iterator"):
        simulate({}, 30, output=tmp_path / "b.h5", policy=Opaque, resume=True)


def test_a_sweep_is_readable_midway_and_resumes(tmp_path):
    scenario, path = {"run": {"blocks": 25}, "sweep": {"bs.power_dbm": [0, 10], "replications": 2}}, tmp_path / "s.h5"
    whole = wplink.sweep(scenario, workers=1)
    interrupt(7, lambda: wplink.sweep(scenario, path, workers=1))
    with wplink_analysis.open_result(path) as midway:
        assert midway.completed_blocks.values.tolist() == [[25, 25], [10, 0]]
        assert_same(midway.alpha[1, 0, :10].drop_vars("job").to_dataset(), whole.alpha[1, 0, :10].to_dataset())
    with pytest.raises(wplink.InputError, match="is unfinished; continue it with --resume"):
        wplink.sweep(scenario, path, workers=1)
    with wplink.sweep(scenario, path, workers=1, resume=True) as resumed:
        xr.testing.assert_identical(resumed, whole)


def test_another_scenario_is_refused_with_the_keys_that_differ(tmp_path):
    table, path = tmp_path / "t.csv", tmp_path / "r.h5"
    table.write_text("input_dbm,efficiency_percent\n-30,20\n0,50\n")
    keys = {"harvester.model": "table", "harvester.table": table}
    interrupt(1, lambda: simulate(keys, 30, output=path))
    with pytest.raises(wplink.InputError, match=r"run.seed was 1 and is now 2; bs.power_dbm was 10.0 and is now 0.0"):
        simulate({**keys, "bs.power_dbm": 0, "run.seed": 2}, 30, output=path, resume=True)
    table.write_text("input_dbm,efficiency_percent\n-30,20\n0,60\n")
    with pytest.raises(wplink.InputError, match=r"the content of .*t\.csv"):
        simulate(keys, 30, output=path, resume=True)
    assert wplink_analysis.summary(path)["blocks"] == 10


def test_resuming_a_finished_run_computes_nothing(tmp_path, monkeypatch):
    simulate({}, 5, output=tmp_path / "r.h5").close()
    monkeypatch.delattr(job.Worker, "next_part")
    with simulate({}, 5, output=tmp_path / "r.h5", resume=True) as result:
        assert result.sizes["block"] == 5


@posix_only
@pytest.mark.slow
def test_a_second_command_is_refused_and_ctrl_c_keeps_the_parts(tmp_path):
    arguments = "run", "paper-full-csi", "-o", "r.h5", "--set", "run.blocks=1e6"
    prelude = f"{WATCHED}\nimport signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)"
    with subprocess.Popen(
        command(*arguments, prelude=prelude), cwd=tmp_path, stderr=subprocess.PIPE, text=True
    ) as first:
        wait_for(lambda: len(list(tmp_path.glob("r.h5.parts/0*.h5"))) > 1, first)
        with pytest.raises(wplink.InputError, match="being written by another command"):
            simulate({}, output=tmp_path / "r.h5", overwrite=True)
        first.send_signal(signal.SIGINT)
        message = first.communicate()[1]
    assert first.returncode == 130 and "continue with --resume" in message and "Traceback" not in message
    assert wplink_analysis.summary(tmp_path / "r.h5")["blocks"] >= 300


@posix_only
@pytest.mark.parametrize("limit", [100_000, 400_000], ids=["in a part", "in the merge"])
@pytest.mark.slow
def test_after_a_full_disk_the_run_continues(tmp_path, limit):
    whole = simulate({}, 4000)
    prelude = f"import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))\n"
    prelude += "from wplink.study import job\njob.PART_BLOCKS = 1000"
    arguments = "run", "paper-full-csi", "-o", "r.h5", "--set", "run.blocks=4000"
    full = cli(*arguments, cwd=tmp_path, prelude=prelude)
    assert full.returncode == 1 and "continue with --resume" in full.stderr and "Traceback" not in full.stderr
    assert wplink_analysis.summary(tmp_path / "r.h5")["blocks"] == (4000 if limit > 100_000 else 0)
    with wplink.run("paper-full-csi", tmp_path / "r.h5", overrides={"run.blocks": 4000}, resume=True) as resumed:
        assert_same(resumed, whole)


# A merge for each size of disk, from too small for its first byte to large enough.
SHRINKING_DISK = """
import resource, sys, wplink
from wplink.results.file_store import FileStore
finish, (_, unlimited) = FileStore.finish, resource.getrlimit(resource.RLIMIT_FSIZE)
def finish_within_limit(store):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, unlimited))
    try:
        return finish(store)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (unlimited, unlimited))
FileStore.finish = finish_within_limit
for limit in range(0, 10**6, 6000):
    try:
        wplink.run({"run": {"blocks": 200}}, "r.h5", resume=True)
        break
    except wplink.SimulationError as error:
        print(error)
"""


@posix_only
@pytest.mark.slow
def test_a_disk_that_is_full_at_any_point_of_the_merge_gives_the_message_and_no_crash(tmp_path):
    done = subprocess.run([sys.executable, "-c", SHRINKING_DISK], cwd=tmp_path, capture_output=True, text=True)
    messages = done.stdout.splitlines()
    assert done.returncode == 0 and "Error" not in done.stderr and len(messages) > 7
    assert all(line.startswith("File too large") and line.endswith("continue with --resume") for line in messages)
    assert_same(xr.load_dataset(tmp_path / "r.h5"), simulate({}, 200))


def test_ctrl_c_inside_a_write_of_hdf5s_waits_until_that_has_returned(tmp_path, monkeypatch):
    write = Shield.write

    def interrupted(shield, content):
        signal.raise_signal(signal.SIGINT)
        return write(shield, content)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt) as stop:
        patch.setattr(Shield, "write", interrupted)
        simulate({}, 20, output=tmp_path / "r.h5")
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert "interrupted" not in [entry.name for entry in stop.traceback]
    with counted() as blocks, simulate({}, 20, output=tmp_path / "r.h5", resume=True) as resumed:
        assert blocks.total() == 0 and resumed.sizes["block"] == 20


def counting(knowledge, step, memory=[0]):  # noqa: B006 (state in a default is what is tested)
    memory[0] += 1
    return wplink.Plan(alpha=step * memory[0])


def test_a_policy_objects_settings_are_checked_and_its_defaults_restored(tmp_path):
    def start(step, **options):
        counting.__defaults__ = ([0],)  # as in a new process
        return simulate({}, 30, output=tmp_path / "r.h5", policy=partial(counting, step=step), **options)

    interrupt(1, lambda: start(0.01))
    with pytest.raises(wplink.InputError, match="the content of the policy object"):
        start(0.02, resume=True)
    with start(0.01, resume=True) as resumed:
        np.testing.assert_allclose(resumed.alpha, 0.01 * np.arange(1, 31))


def test_an_existing_result_is_replaced_only_when_asked(tmp_path):
    simulate({}, 5, output=tmp_path / "r.h5").close()
    with pytest.raises(wplink.InputError, match="exists; replace it with --overwrite"):
        simulate({}, 6, output=tmp_path / "r.h5")
    with simulate({}, 6, output=tmp_path / "r.h5", overwrite=True) as result:
        assert result.sizes["block"] == 6


def test_a_result_that_cannot_fit_is_refused_before_the_run(tmp_path, monkeypatch):
    memory, disk = psutil.virtual_memory(), shutil.disk_usage(tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory._replace(available=10**9))
    monkeypatch.setattr(shutil, "disk_usage", lambda path: disk._replace(free=10**9))
    with pytest.raises(wplink.InputError, match="GB of memory and 1 GB are free"):
        simulate({}, 10**7)
    with pytest.raises(wplink.InputError, match="GB of disk"):
        simulate({}, 10**7, output=tmp_path / "r.h5")
    assert not list(tmp_path.iterdir())


def test_a_failed_job_does_not_replace_a_good_result(tmp_path):
    def quits(knowledge):
        return wplink.Plan() if knowledge.block < 3 else sys.exit()

    simulate({}, 5, output=tmp_path / "r.h5").close()
    with pytest.raises(wplink.SimulationError, match="block 3: the policy raised SystemExit") as failure:
        simulate({}, 9, output=tmp_path / "r.h5", overwrite=True, policy=quits)
    assert failure.value.result.sizes["block"] == 3 and wplink_analysis.summary(tmp_path / "r.h5")["blocks"] == 5
    failure.value.result.close()
    simulate({}, 9, output=tmp_path / "r.h5", overwrite=True).close()
    assert [path.name for path in tmp_path.iterdir()] == ["r.h5"]


def test_a_job_never_writes_over_what_it_reads(tmp_path):
    simulate({"run.log_channels": True}, 9, output=tmp_path / "r.h5").close()
    with pytest.raises(wplink.InputError, match="the job reads it"):
        simulate(
            {"channel.fading": "trace", "channel.trace": tmp_path / "r.h5"}, 9, output=tmp_path / "r.h5", overwrite=True
        )
    with pytest.raises(wplink.InputError, match="a result is an HDF5 file"):
        simulate({}, 9, output=tmp_path / "s.toml", overwrite=True)


class Wrapping:
    """A built-in policy with state of its own, fed a worse estimate."""

    def __init__(self):
        self.inner = wplink.policies.Optimal(uplink_rate=1, adapt_margin=True)

    def __call__(self, knowledge):
        return self.inner(replace(knowledge, channel=knowledge.channel * (1 + 0.1 * knowledge.rng.random())))


@pytest.mark.parametrize("policy", [None, Wrapping])
@pytest.mark.slow
def test_mobiles_resume_exactly_in_the_middle_of_a_harq_round(tmp_path, policy):
    keys = {**NEW, "policy.share": "proportional-fair"}
    with simulate(keys, 120, output=tmp_path / "whole.h5", policy=policy) as whole:
        rounds = np.maximum(whole.uplink_round, whole.downlink_round).max("mobile").values
        assert np.ptp(whole.policy_margin_db.values[np.isfinite(whole.policy_margin_db)]) > 0
    start = partial(simulate, keys, 120, output=tmp_path / "r.h5", policy=policy, resume=True)
    done = 0
    for retransmission in np.flatnonzero(rounds > 1)[[0, 5, -1]]:  # each is the first block after a stop
        interrupt(1, start, blocks=int(retransmission) - done)
        done = int(retransmission)
    with counted() as blocks:
        start().close()
    assert blocks.total() == 120 - done
    assert_same_files(tmp_path / "r.h5", tmp_path / "whole.h5")


def test_a_part_that_is_open_or_unreadable_is_never_taken_for_damaged(tmp_path, monkeypatch):
    start = partial(simulate, {}, 40, output=tmp_path / "r.h5", resume=True)
    interrupt(3, start)
    parts, read = sorted(tmp_path.glob("r.h5.parts/0*")), Path.read_bytes

    def failing(path):
        if path == parts[1]:
            raise OSError(errno.EIO, "Input/output error", str(path))
        return read(path)

    with monkeypatch.context() as patch, pytest.raises(wplink.InputError, match=f"{parts[1].name}: Input/output"):
        patch.setattr(Path, "read_bytes", failing)
        start()
    assert sorted(tmp_path.glob("r.h5.parts/0*")) == parts
    if os.name == "posix":
        import fcntl

        with parts[0].open("rb") as part, (parts[0].parent / "layout.h5").open("rb") as layout, counted() as blocks:
            for file in (part, layout):
                fcntl.flock(file, fcntl.LOCK_EX)  # as HDF5 does in another program
            start().close()
        assert blocks.total() == 10


def test_a_damaged_part_is_named_and_computed_again(tmp_path, caplog):
    start = partial(simulate, {}, 40, output=tmp_path / "r.h5", resume=True)
    interrupt(3, start)
    os.truncate(part := sorted(tmp_path.glob("r.h5.parts/0*"))[1], 2000)
    with counted() as blocks, start() as resumed:
        assert blocks.total() == 30 and f"{part.name} is damaged" in caplog.text
        assert_same(resumed, simulate({}, 40))


def test_a_resume_under_other_releases_says_so_and_records_both(tmp_path):
    start = partial(wplink.run, {"run": {"blocks": 30}}, tmp_path / "r.h5", resume=True)
    interrupt(1, start)
    with h5py.File(next(tmp_path.glob("r.h5.parts/0*")), "r+") as part:
        part.attrs["releases"] = "wplink 0.9 with NumPy 1.26"
    with pytest.warns(wplink.ScenarioWarning, match="blocks from wplink 0.9 with NumPy 1.26"), start() as mixed:
        ours = f"wplink {wplink.__version__} with NumPy {np.__version__}"
        assert mixed.attrs["releases"].splitlines() == ["wplink 0.9 with NumPy 1.26", ours]
