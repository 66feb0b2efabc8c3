import copy
import pickle

import cloudpickle
import numpy as np
import pytest
import xarray as xr

import wplink
from support import AMPLE, cli, simulate
from wplink import Plan

MODULE = """
import wplink

class Counter:
    def __init__(self, Step, uplink_rate, fail_at=-1):
        self.step, self.rate, self.fail_at, self.calls = Step, uplink_rate, fail_at, 0

    def __call__(self, knowledge):
        self.calls += 1
        alpha = 2 if knowledge.block == self.fail_at else self.calls * self.step
        return wplink.Plan(alpha=alpha, uplink_rate=self.rate)

def idle(knowledge, alpha=0.25):
    return wplink.Plan(alpha=alpha)
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mine.py").write_text(MODULE)
    (tmp_path / "s.toml").write_text('[run]\nblocks = 9\n[policy]\nname = "mine:Counter"\nstep = 0.01\n')
    return tmp_path


def test_a_named_class_gets_its_keys_keeps_state_and_can_be_repeated_from_the_file(folder):
    result = wplink.run(folder / "s.toml")
    np.testing.assert_allclose(result.alpha, 0.01 * np.arange(1, 10))
    assert (result.uplink_scheduled_rate == 2).all()
    (folder / "elsewhere").mkdir()
    (folder / "elsewhere" / "again.toml").write_text(result.attrs["scenario"])
    xr.testing.assert_identical(wplink.run(folder / "elsewhere" / "again.toml"), result)


def test_a_named_function_keeps_its_own_defaults(folder):
    (folder / "f.toml").write_text('[run]\nblocks = 3\n[policy]\nname = "mine:idle"\n')
    assert (wplink.run(folder / "f.toml").alpha == 0.25).all()
    assert (wplink.run(folder / "f.toml", overrides={"policy.alpha": 0.5}).alpha == 0.5).all()
    with pytest.warns(wplink.ScenarioWarning, match="policy.margin_db has no effect"):
        wplink.run(folder / "f.toml", overrides={"policy.margin_db": 3})


def test_two_scenarios_may_have_modules_of_the_same_name(folder, tmp_path_factory):
    other = tmp_path_factory.mktemp("other")
    (other / "mine.py").write_text(MODULE.replace("self.calls * self.step", "0.5"))
    (other / "s.toml").write_text((folder / "s.toml").read_text())
    assert [float(wplink.run(place / "s.toml").alpha[0]) for place in (folder, other, folder)] == [0.01, 0.5, 0.01]


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"policy.name": "absent:Counter"}, "No module named 'absent'"),
        ({"policy.name": "mine:Absent"}, "no attribute 'Absent'"),
        ({"policy.fail_ta": 1}, "did you mean policy.fail_at"),
    ],
)
def test_a_policy_that_cannot_be_made_is_bad_input(folder, overrides, cause):
    with pytest.raises(wplink.InputError, match=cause):
        wplink.run(folder / "s.toml", overrides=overrides)


def test_it_sees_the_battery_the_queues_and_the_acknowledgements_but_cannot_change_the_channel():
    seen = []

    def policy(knowledge):
        seen.append((knowledge.battery_j, knowledge.uplink_backlog, knowledge.uplink_ack, knowledge.downlink_ack))
        assert not knowledge.channel.flags.writeable and not knowledge.bs_loop.flags.writeable
        return Plan(0.2, np.full(6, 0.04), None, 1e-7, uplink_rate=1.0)

    result = simulate({**AMPLE, "traffic.uplink_packets_per_s": 400}, 300, policy=policy)
    battery, backlog, uplink_ack, downlink_ack = zip(*seen, strict=True)
    assert list(battery[1:]) == result.battery_energy[:-1].values.tolist()
    assert list(backlog[1:]) == result.uplink_backlog[:-1].values.tolist()
    expected = np.where(result.uplink_scheduled_rate > 0, ~result.uplink_outage, None)[:-1].tolist()
    assert list(uplink_ack[1:]) == expected and set(expected) == {True, False, None}
    assert set(downlink_ack) == {None}


GOOD = {"alpha": 0.1, "energy_beam": np.zeros(6, complex), "data_beam": np.zeros(4, complex)}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"alpha": 0.95}, "alpha is 0.95; it must be from 0 to 0.9"),
        ({"alpha": -0.1}, "alpha is -0.1"),
        ({"alpha": float("nan")}, "alpha is nan"),
        ({"alpha": "half"}, "must be a real number"),
        ({"alpha": 1j}, "must be a real number"),
        ({"ms_power_w": float("inf")}, "ms_power_w is inf"),
        ({"uplink_rate": -1.0}, "uplink_rate is -1"),
        ({"downlink_rate": np.ones(2)}, "downlink_rate is array"),
        ({"expected_uplink_outage": 2.0}, "expected_uplink_outage is 2"),
        ({"feasible": "yes"}, "True or False"),
        ({"data_beam": np.full(4, 0.06)}, r"data_beam carries 0\.0144 W of power; the limit is 0\.01 W"),
        ({"energy_beam": np.full(6, np.nan + 0j)}, "energy_beam holds NaN"),
        ({"energy_beam": np.zeros(4, complex)}, r"shape \(4,\); it must be \(6,\)"),
        ({"data_beam": np.zeros(6), "ms_power_w": 1e-6}, "no antenna to receive"),
        ({"ms_combining": True}, "needs a data_beam of 6"),
        ({"colour": 1}, r"raised TypeError.*test_users_policies\.py, line"),
        (None, "returned NoneType"),
    ],
)
def test_an_impossible_plan_stops_the_run_and_keeps_the_finished_blocks(change, cause):
    def policy(knowledge):
        return Plan(**GOOD) if knowledge.block < 7 else change and Plan(**GOOD | change)

    with pytest.raises(wplink.SimulationError, match=f"block 7: .*{cause}") as failure:
        simulate({"csi.pilot_fraction": 0.1, "run.log_events": True, "traffic": True, **AMPLE}, policy=policy)
    assert failure.value.result.sizes["block"] == 7 and failure.value.result.event_block.max() == 6


@pytest.mark.parametrize("block", [0, 5])
@pytest.mark.slow
def test_the_command_keeps_the_finished_blocks_in_its_file(folder, block):
    done = cli("run", "s.toml", "--set", f"policy.fail_at={block}", cwd=folder)
    assert (
        done.returncode == 1 and f"error: block {block}: alpha is 2" in done.stderr and "Traceback" not in done.stderr
    )
    with xr.open_dataset(folder / "s.h5") as result:
        assert result.sizes["block"] == block and result.attrs["status"] == "failed"


def test_an_edited_module_is_read_again(folder):
    wplink.run(folder / "s.toml")
    (folder / "mine.py").write_text(MODULE.replace("self.calls * self.step", "0.5"))
    assert (wplink.run(folder / "s.toml").alpha == 0.5).all()


def test_what_a_policy_keeps_of_its_knowledge_can_be_pickled_and_copied():
    class Keeper:
        layers = 2  # a name that wrappers have too

        def __call__(self, knowledge):
            self.last = knowledge
            return Plan()

    simulate({"run.variables": ["alpha"]}, 3, policy=(keeper := Keeper()))
    np.testing.assert_array_equal(pickle.loads(cloudpickle.dumps(keeper)).last.channel, keeper.last.channel)
    np.testing.assert_array_equal(copy.deepcopy(keeper.last).whole_bs_loop, keeper.last.whole_bs_loop)
