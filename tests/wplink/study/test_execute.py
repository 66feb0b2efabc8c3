import doctest

import numpy as np
import pytest
import xarray as xr

import wplink
import wplink_analysis
from support import EVERYTHING, assert_same, simulate
from wplink.study import api

pytestmark = pytest.mark.filterwarnings("ignore::wplink.ScenarioWarning")


def test_the_examples_in_the_docstrings_hold():
    failed, tried = doctest.testmod(api)
    assert tried and not failed


def test_a_point_equals_the_same_scenario_run_alone():
    grid = {"sweep.bs.power_dbm": [5, 15], "sweep.policy.name": ["zf", "age-aware"], "sweep.replications": 2}
    result = wplink.sweep({}, overrides={**EVERYTHING, "run.blocks": 40, **grid}, workers=1)
    assert result.alpha.dims == ("bs_power_dbm", "policy_name", "replication", "block")
    point = result.sel(bs_power_dbm=15, policy_name="age-aware", replication=1, drop=True)
    alone = simulate({**EVERYTHING, "bs.power_dbm": 15, "policy.name": "age-aware", "run.replication": 1}, 40)
    assert_same(point.drop_vars("completed_blocks"), alone)


def test_a_failed_point_is_named_the_rest_are_kept_and_resume_tries_it_again(tmp_path):
    source = "import wplink\ndef plan(knowledge, share):\n    return wplink.Plan(alpha=share * (knowledge.block > 3))\n"
    (tmp_path / "mine.py").write_text(source)
    (tmp_path / "s.toml").write_text(
        'run.blocks = 9\npolicy.name = "mine:plan"\n[sweep]\npolicy.share = [0.5, 1.5, 0.1]'
    )
    with pytest.raises(
        wplink.SimulationError, match=r"policy.share = 1.5, replication 0: block 4: alpha is 1.5"
    ) as failure:
        wplink.sweep(tmp_path / "s.toml", tmp_path / "s.h5", workers=1)
    failure.value.result.close()
    result = xr.load_dataset(tmp_path / "s.h5")
    assert (
        result.completed_blocks.values.ravel().tolist() == [9, 4, 9] and result.uplink_outage[1, 0, 4:].isnull().all()
    )
    (tmp_path / "mine.py").write_text(source.replace("alpha=share", "alpha=0.25"))
    wplink.sweep(tmp_path / "s.toml", tmp_path / "s.h5", workers=1, resume=True).close()
    assert xr.load_dataset(tmp_path / "s.h5").alpha[:, 0, -1].values.tolist() == [0.5, 0.25, 0.1]
    assert wplink_analysis.summary(tmp_path / "s.h5")["status"] == "complete"


def test_every_point_is_validated_before_any_runs(tmp_path):
    np.save(tmp_path / "t.npy", np.ones((50, 2, 6), complex))
    scenario = {"channel": {"fading": "trace", "trace": tmp_path / "t.npy"}, "sweep": {"run.blocks": [10, 60]}}
    with pytest.raises(wplink.InputError, match=r"too short.*\(at run.blocks = 60\)"):
        wplink.sweep(scenario, tmp_path / "s.h5")
    assert [path.name for path in tmp_path.iterdir()] == ["t.npy"]
