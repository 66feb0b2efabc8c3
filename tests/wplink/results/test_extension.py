from contextlib import suppress
from functools import partial

import numpy as np
import pytest

import wplink
from crashes import NEW, assert_same_files, counted, interrupt, sweep_into
from support import simulate
from wplink.results import extension

pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect:wplink.ScenarioWarning")

STATEFUL = {
    "traffic.uplink_packets_per_s": 500,
    "policy.adapt_margin": True,
    "run.log_events": True,
    "policy.margin_db": 1,
}
SMALL = {**STATEFUL, "run.blocks": 20, "sweep.bs.power_dbm": [5, 10], "sweep.replications": 2}


def extended_as_fresh(folder, old, more, **options):
    """Returns how many blocks the extension computed."""
    sweep_into(folder / "s.h5", old, **options)
    with counted() as blocks:
        sweep_into(folder / "s.h5", old | more, extend=True, **options)
    sweep_into(folder / "fresh.h5", old | more, **options)
    assert_same_files(folder / "s.h5", folder / "fresh.h5")
    assert sorted(path.name for path in folder.glob("*.h5*")) == ["fresh.h5", "s.h5"]
    return blocks.total()


@pytest.mark.parametrize(
    ("old", "more", "computed"),
    [
        ({}, {"run.blocks": 23, "sweep.replications": 3, "sweep.bs.power_dbm": [10, 7, 5]}, 9 * 23 - 4 * 20),
        # New axes, which take a variable's name and add the dimension `mobile`.
        ({"run.log_events": False}, {"sweep.policy.margin_db": [0, 1], "sweep.mobiles": [2, False]}, 12 * 20),
        (NEW | {"sweep.replications": 1, "sweep.bs.power_dbm": [10]}, {"sweep.run.blocks": [20, 25]}, 5),
    ],
)
@pytest.mark.slow
def test_an_extended_sweep_equals_a_fresh_one_and_computes_only_what_is_new(tmp_path, monkeypatch, old, more, computed):
    monkeypatch.setattr(extension, "_PART_BYTES", 6000)
    assert extended_as_fresh(tmp_path, SMALL | old, more) == computed


def test_a_run_gains_blocks_and_then_replications(tmp_path):
    with counted() as blocks:
        simulate(STATEFUL, 10, output=tmp_path / "r.h5").close()
        for _ in range(2):
            simulate(STATEFUL, 25, output=tmp_path / "r.h5", extend=True).close()
        sweep_into(tmp_path / "r.h5", keys := STATEFUL | {"run.blocks": 25, "sweep.replications": 2}, extend=True)
    sweep_into(tmp_path / "fresh.h5", keys)
    assert blocks.total() == 50
    assert_same_files(tmp_path / "r.h5", tmp_path / "fresh.h5")


def test_later_replications_of_a_trace_move_with_the_length_and_so_start_again(tmp_path):
    np.save(tmp_path / "t.npy", np.random.default_rng(1).normal(size=(60, 2, 6, 2)) @ [1, 1j])
    keys = {"channel.fading": "trace", "channel.trace": tmp_path / "t.npy", "run.blocks": 10, "sweep.replications": 2}
    assert extended_as_fresh(tmp_path, keys, {"run.blocks": 15}) == 5 + 15


class Unsaveable:
    def __init__(self):
        self.shares = iter(range(100))

    def __call__(self, knowledge):
        return wplink.Plan(alpha=next(self.shares) / 100)


def test_a_policy_whose_state_was_not_saved_starts_again(tmp_path):
    assert extended_as_fresh(tmp_path, {"run.blocks": 10}, {"run.blocks": 15}, policy=Unsaveable) == 15


@pytest.mark.slow
def test_the_old_result_is_safe_while_an_extension_is_stopped_again_and_again(tmp_path):
    path, more = tmp_path / "s.h5", SMALL | {"run.blocks": 35, "sweep.replications": 3}
    sweep_into(path, SMALL)
    before = path.read_bytes()
    with counted() as blocks:
        interrupt(2, partial(sweep_into, path, more, extend=True))  # while the old blocks are copied
        for parts, flag in [(5, "resume"), (4, "extend")]:
            interrupt(parts, partial(sweep_into, path, more, **{flag: True}))
            assert path.read_bytes() == before
        with pytest.raises(wplink.InputError, match=r"another job for it is unfinished \(run.blocks was 35"):
            sweep_into(path, more | {"run.blocks": 50}, extend=True)
        sweep_into(path, more, resume=True)
    sweep_into(tmp_path / "fresh.h5", more)
    assert blocks.total() == 6 * 35 - 4 * 20
    assert_same_files(path, tmp_path / "fresh.h5")


def test_a_failed_extension_leaves_the_old_result(tmp_path):
    def tires(knowledge):
        return wplink.Plan(alpha=knowledge.block / 7)

    simulate({}, 5, output=tmp_path / "r.h5", policy=tires).close()
    before = (tmp_path / "r.h5").read_bytes()
    with suppress(wplink.SimulationError):
        simulate({}, 20, output=tmp_path / "r.h5", policy=tires, extend=True)
    assert (tmp_path / "r.h5").read_bytes() == before and (tmp_path / "r.h5.parts" / "failed.h5").exists()


def test_a_mobiles_other_weight_is_another_scenario(tmp_path):
    keys = {"run.blocks": 3, "policy.name": "tdma-sum-rate", "mobiles": [{}, {"weight": 2}]}
    sweep_into(tmp_path / "s.h5", keys)
    with pytest.raises(wplink.InputError, match=r"mobiles\.1\.weight was 2"):
        sweep_into(tmp_path / "s.h5", keys | {"mobiles": [{}, {"weight": 3}]}, extend=True)


def test_an_extension_that_would_lose_or_change_blocks_is_refused(tmp_path):
    sweep_into(path := tmp_path / "s.h5", SMALL)
    before = path.read_bytes()
    for change, cause in [
        ({"run.blocks": 19}, "run.blocks was 20 and is now 19"),
        ({"run.seed": 2, "run.blocks": 30}, "run.seed was 1 and is now 2"),
        ({"sweep.bs.power_dbm": [10, 15]}, "at bs.power_dbm = 5.0, replication 0 would be lost"),
        ({"sweep.replications": 1}, "replication 1 would be lost"),
        ({"run.log_channels": True}, "run.log_channels was false and is now true"),
    ]:
        with pytest.raises(wplink.InputError, match=f"(?i){cause}"):
            sweep_into(path, SMALL | change, extend=True)
    with pytest.raises(wplink.InputError, match="does not exist"):
        sweep_into(tmp_path / "absent.h5", SMALL, extend=True)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]
