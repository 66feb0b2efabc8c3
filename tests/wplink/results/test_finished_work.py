"""A finished block is gone only once a complete result has replaced it."""

import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule

import wplink
import wplink_analysis
from crashes import counted, sweep_into
from wplink.results.store import Store
from wplink.study import job, precision

pytestmark = pytest.mark.filterwarnings("ignore::wplink.ScenarioWarning")


def name_of(version, x, block):
    return 1000 * version + 100 * x + block


def fragile(knowledge, version=0, x=0):
    """Names each block in its log, and fails where the environment says, as a bug that comes and goes would."""
    if f"{x}:{knowledge.block}" in os.environ.get("WPLINK_TEST_BUGS", "").split():
        raise RuntimeError("a bug")
    return wplink.Plan(log={"block": name_of(version, x, knowledge.block)})


def attempt(path, keys, bugs="", parts=None, **flags):
    """Sweep with these bugs, and with Ctrl-C after so many parts. Returns the names of the blocks that finished."""
    add, finished, added = Store.add, set(), []

    def noting(store, part):
        add(store, part)
        added.append(part)
        finished.update(part.tables["blocks"]["policy_block"] if part.stop > part.start else ())
        if len(added) == parts:
            raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, suppress(KeyboardInterrupt):
        patch.setenv("WPLINK_TEST_BUGS", bugs)
        patch.setattr(job, "PART_BLOCKS", 6)
        patch.setattr(Store, "add", noting)
        # Every point is precise at the first look, which is the most that a precision can cut.
        patch.setattr(precision, "FIRST_LOOK", 3)
        patch.setattr(precision.Watch, "_is_tight", lambda watch: True)
        sweep_into(path, {"run.variables": ["policy_block"], **keys}, fragile, **flags)
    return finished


def blocks_in(*paths):
    found = set()
    for path in filter(Path.exists, paths):
        with h5py.File(path) as file:
            is_part = "blocks" in file
            if "policy_block" in (file["blocks"].dtype.names if is_part else file):
                values = np.ravel(file["blocks"]["policy_block"] if is_part else file["policy_block"])
                found.update(values[np.isfinite(values)])
    return found


def is_complete(path):
    with h5py.File(path) as file:
        return file.attrs["status"] in ("complete", b"complete")


class Commands(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.path, self.owed, self.studies = self.folder / "s.h5", set(), []

    def teardown(self):
        shutil.rmtree(self.folder)

    troubles = st.fixed_dictionaries(
        {"bugs": st.sampled_from(["", "1:9", "1:7", "0:0 1:0", "0:2"]), "parts": st.sampled_from([None, None, 1, 3])}
    )

    @rule(
        keys=st.fixed_dictionaries(
            {
                "policy.version": st.sampled_from([0, 0, 1]),
                "run.blocks": st.sampled_from([10, 14]),
                "run.precision": st.sampled_from(["none", "none", 0.1]),
                "run.precision_of": st.just("policy_block"),
                "sweep.policy.x": st.sampled_from([[0, 1], [1]]),
            }
        ),
        flag=st.sampled_from(["overwrite", "extend", "resume", None]),
        trouble=troubles,
    )
    def start(self, keys, flag, trouble):
        self.command(keys, flag, trouble)

    @rule(back=st.integers(1, 2), flag=st.sampled_from(["resume", "extend", "overwrite"]), trouble=troubles)
    def repeat(self, back, flag, trouble):
        if self.studies:
            self.command(self.studies[-back:][0], flag, trouble)

    def command(self, keys, flag, trouble):
        stored, before = blocks_in(self.path), self.path.exists() and self.path.stat().st_ino
        with suppress(wplink.InputError):
            self.owed |= attempt(self.path, keys, **trouble, **({flag: True} if flag else {}))
            self.studies.append(keys)
        if self.path.exists() and self.path.stat().st_ino != before and is_complete(self.path):
            self.owed = blocks_in(self.path)
            asked = {name_of(keys["policy.version"], x, 0) for x in keys["sweep.policy.x"]}
            assert {name for name in self.owed if name % 100 == 0} == asked, "two studies were mixed"
            assert flag != "extend" or stored <= self.owed, "an extension removed stored blocks"
            assert list(self.folder.iterdir()) == [self.path]
        assert stored <= blocks_in(self.path) or is_complete(self.path)
        assert self.owed <= blocks_in(self.path, *self.folder.glob("*.parts/0*.h5"))


TestCommands = Commands.TestCase
TestCommands.settings = settings(max_examples=15, stateful_step_count=8)

SWEEP = {"run.blocks": 10, "sweep.policy.x": [0, 1]}


def completed(path):
    return xr.load_dataset(path).completed_blocks.values.ravel().tolist()


def test_a_failed_overwrite_leaves_a_partly_failed_sweep_as_it_was(tmp_path):
    attempt(path := tmp_path / "s.h5", SWEEP, bugs="1:9")
    attempt(path, SWEEP, bugs="0:0 1:0", overwrite=True)
    assert completed(path) == [10, 9] and completed(tmp_path / "s.h5.parts" / "failed.h5") == [0, 0]


def test_a_resume_that_fails_sooner_keeps_the_blocks_of_the_earlier_attempt(tmp_path):
    attempt(path := tmp_path / "s.h5", SWEEP, bugs="1:9")
    attempt(path, SWEEP, bugs="1:7", resume=True)
    failures = xr.load_dataset(path).attrs["failures"]
    assert completed(path) == [10, 9] and "block 7" in failures and "9 blocks of an earlier attempt" in failures


def test_a_job_that_an_overwrite_set_aside_can_still_be_resumed(tmp_path):
    attempt(path := tmp_path / "s.h5", SWEEP, parts=3)
    attempt(path, SWEEP | {"policy.version": 1}, parts=1, overwrite=True)
    assert wplink_analysis.summary(tmp_path / "s.h5.earlier-1.parts")["blocks"] == 16
    with counted() as blocks:
        attempt(path, SWEEP, resume=True)
    assert blocks.total() == 4 and completed(path) == [10, 10] and list(tmp_path.iterdir()) == [path]


def test_extend_does_not_finish_an_overwrite_that_would_shorten_the_result(tmp_path):
    attempt(path := tmp_path / "s.h5", SWEEP)
    attempt(path, SWEEP | {"run.blocks": 8}, parts=1, overwrite=True)
    with pytest.raises(wplink.InputError, match="would be lost"):
        attempt(path, SWEEP | {"run.blocks": 8}, extend=True)
    assert completed(path) == [10, 10]
