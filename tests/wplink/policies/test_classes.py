import dataclasses
import json
import re

import numpy as np
import pytest

import wplink
from support import EVERYTHING, assert_same, simulate
from wplink.policies.catalogue import CATALOGUE
from wplink.protocol.checkpoint import policy_state, restore_policy
from wplink.scenario.policy_table import Policy
from wplink.study import job


@pytest.mark.parametrize("name", CATALOGUE)
def test_a_class_is_named_after_its_policy_and_made_from_its_keys(name):
    kind = getattr(wplink.policies, name.title().replace("-", ""))
    defaults = {field.name: field.default for field in dataclasses.fields(kind) if field.init}
    assert defaults == Policy().model_dump(include={*CATALOGUE[name].keys})


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"margin_db": -1}, "margin_db = -1: it must be a number from 0 to 60"),
        ({"uplink_rate": "2"}, "uplink_rate = '2'"),
        ({"infeasible": "skip"}, "one of best-effort"),
        ({"adapt_margin": 1}, "True or False"),
        ({"uplink_fraction": 0.5, "uplink_weight": 1}, "keep one"),
    ],
)
def test_a_bad_key_is_refused_in_python_too(keys, cause):
    with pytest.raises(wplink.InputError, match=re.escape(cause)):
        wplink.policies.Optimal(**keys)


class Wrapper:
    def __init__(self, inner):
        self.inner = inner

    def __call__(self, knowledge):
        return self.inner(dataclasses.replace(knowledge))


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("optimal", {"uplink_rate": 0.8, "adapt_margin": True}),
        ("flexible", {"uplink_rate": 0.8, "adapt_margin": True}),
        ("long-term", {"uplink_rate": 0.8}),
        ("queue-aware", {"patience_blocks": 3}),
        ("accumulate", {"ms_power_dbm": -25}),
    ],
)
def test_a_wrapped_policy_equals_the_named_one_and_resumes(tmp_path, monkeypatch, name, keys):
    link = {key: value for key, value in EVERYTHING.items() if not key.startswith("policy")}
    named = simulate({**link, "policy": {"name": name, **keys}}, 90)
    kind, take = getattr(wplink.policies, name.title().replace("-", "")), job.Worker.next_part

    def interrupted(worker, *arguments, **options):
        if worker.simulation.block >= 40:
            raise KeyboardInterrupt
        return take(worker, *arguments, **options)

    monkeypatch.setattr(job, "PART_BLOCKS", 20)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(job.Worker, "next_part", interrupted)
        simulate(link, 90, policy=Wrapper(kind(**keys)), output=tmp_path / "r.h5")
    with simulate(link, 90, policy=Wrapper(kind(**keys)), output=tmp_path / "r.h5", resume=True) as resumed:
        assert_same(resumed, named)
    assert named.uplink_delivered.any()


def test_the_adaptive_margin_is_logged():
    keys = {"channel.fading": "jakes", "channel.doppler_hz": 30, "csi.delay_blocks": 1, "policy.uplink_rate": 1}
    result = simulate({**keys, "policy.adapt_margin": True, "policy.margin_db": 3}, 100)
    steps = (result.uplink_outage - 0.1) * result.feasible
    np.testing.assert_allclose(result.policy_margin_db[1:], np.maximum(result.policy_margin_db + steps, 0)[:-1])


def test_altered_knowledge_is_converted_or_refused():
    inner = wplink.policies.Optimal()
    listed = simulate({}, 5, policy=lambda k: inner(dataclasses.replace(k, channel=k.channel.tolist())))
    assert_same(listed, simulate({}, 5))
    with pytest.raises(
        wplink.SimulationError, match=r"channel must be 2 × 6 finite numbers; it has the shape \(2, 4\)"
    ):
        simulate({}, 5, policy=lambda k: inner(dataclasses.replace(k, channel=k.channel[:, :4])))


def test_with_mobiles_a_class_takes_turns_as_its_name_does_and_a_wrapper_must_choose():
    inner = wplink.policies.Flexible()
    named = simulate({"mobiles": 3, "policy.name": "flexible"}, 9)
    assert_same(simulate({"mobiles": 3}, 9, policy=inner), named)
    assert_same(simulate({"mobiles": 3}, 9, policy=lambda k: inner(k.mobiles[k.block % 3])), named)
    with pytest.raises(wplink.SimulationError, match=r"Flexible plans for one mobile; set policy.share"):
        simulate({"mobiles": 3}, 9, policy=Wrapper(inner))
    with pytest.raises(wplink.InputError, match="one of round-robin"):
        simulate({"mobiles": 3, "policy.share": "roundrobin"}, 9, policy=Wrapper(inner))


def test_a_limit_on_the_mean_power_is_never_ignored_in_silence():
    with pytest.raises(wplink.InputError, match=r"cannot work with bs.average_power_dbm"):
        simulate({"bs.average_power_dbm": 0}, 1, policy=wplink.policies.Flexible())
    with pytest.warns(wplink.ScenarioWarning, match="not enforced"):
        wplink.run({"bs": {"average_power_dbm": 0}, "run": {"blocks": 1}}, policy=lambda knowledge: wplink.Plan())


@dataclasses.dataclass(kw_only=True, eq=False)
class Mine(wplink.policies.Optimal):
    beam: str = "a key of its own"


def test_built_in_policies_are_saved_wherever_a_wrapper_holds_them():
    def make():
        wrapper = Wrapper({"near": [Mine(adapt_margin=True)], "far": wplink.policies.Zf()})
        wrapper.state = 0
        return wrapper

    used, fresh = make(), make()
    used.inner["near"][0].state["margin_db"], used.inner["far"] = 7.0, wplink.policies.HdAc(margin_db=2)
    restore_policy(fresh, json.loads(json.dumps(policy_state(used))))
    assert type(fresh.inner["near"][0]) is Mine and fresh.inner["near"][0].state == {"margin_db": 7.0}
    assert repr(fresh.inner["far"]) == repr(wplink.policies.HdAc(margin_db=2))
