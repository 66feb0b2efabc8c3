"""A stored result goes on only with the model that began it."""

import pickle
import threading
from types import SimpleNamespace

import numpy as np
import pytest

import wplink
from wplink.gym import LinkEnv, default_action
from wplink.setup.fingerprint import digest

ENV = LinkEnv()
WEIGHTS = np.zeros(5)


class Model:
    def __init__(self, action):
        self.layers, self.calls, self.rng = {"out": SimpleNamespace(bias=action)}, 0, np.random.default_rng()

    def predict(self, observation, deterministic=True):
        self.calls += 1
        return self.layers["out"].bias, None


class Network:
    """Has PyTorch's `state_dict`."""

    def __init__(self, action):
        self._action = action

    def state_dict(self):
        return {"bias": self._action}


class Trained:
    """Like Stable-Baselines3's models, it holds a network, and much else that loading does not bring back."""

    def __init__(self, action):
        self.policy, self.buffer = Network(action), np.random.default_rng().random(3)

    def predict(self, observation, deterministic=True):
        return self.policy.state_dict()["bias"], None


class WithState:
    def __init__(self, action):
        self.action, self.state = action, None

    def __call__(self, knowledge):
        return default_action(knowledge, self.action)


class NotPlain:
    def __init__(self, action):
        self.model, self.lock, self.itself = Model(action), threading.Lock(), self

    def __call__(self, knowledge):
        return default_action(knowledge, self.model.predict(None)[0])


def from_the_module(action):
    WEIGHTS[:] = action
    return ENV.policy(lambda observation: weights())


def weights():
    return WEIGHTS


KINDS = {
    "predict": lambda action: ENV.policy(Model(action)),
    "saved and loaded": lambda action: ENV.policy(pickle.loads(pickle.dumps(Model(action)))),
    "a network": lambda action: ENV.policy(Trained(action)),
    "a closure": lambda action: ENV.policy(lambda observation: action),
    "a variable of the module": from_the_module,
    "state": WithState,
    "not plain data": NotPlain,
}


@pytest.mark.parametrize("kind", KINDS)
def test_another_model_is_refused_and_the_same_one_goes_on(tmp_path, kind):
    def run(blocks, action, **how):
        with wplink.run(
            {"run": {"blocks": blocks}}, tmp_path / "a.h5", policy=KINDS[kind](np.array(action)), **how
        ) as r:
            return r.sizes["block"]

    run(3, [0.0] * 5)
    for blocks, how in (3, "resume"), (6, "extend"):
        with pytest.raises(wplink.InputError, match="the policy's model"):
            run(blocks, [0, 0, 0, 1e-9, 0], **{how: True})
    assert run(3, [0.0] * 5, resume=True) == 3


def test_using_a_model_does_not_make_it_another(tmp_path):
    policy = ENV.policy(Model(np.zeros(5)))
    wplink.run({"run": {"blocks": 3}}, tmp_path / "a.h5", policy=policy).close()
    with wplink.run({"run": {"blocks": 6}}, tmp_path / "a.h5", policy=policy, extend=True) as result:
        assert result.sizes["block"] == 6


def test_functions_that_hold_nothing_differ_too():
    first, second = (digest(ENV.policy(agent)) for agent in (lambda seen: [0] * 5, lambda seen: [1] * 5))
    assert first != second


def test_the_digests_that_release_1_1_stored_still_match():
    released = {
        ENV.policy(Model(np.zeros(5))): "c21924533fc7f947",
        wplink.policies.Flexible(uplink_rate=1): "3a267ba2268f9946",
        wplink.policies.TdmaMaxMin(): "6310c7cd030785bb",
    }
    assert [digest(policy)["the policy object"][:16] for policy in released] == list(released.values())


MODULE = """
import pathlib, time
import numpy as np
import wplink.gym

def load():
    return np.load(pathlib.Path(__file__).with_name("weights.npy"))

class Model:
    def __init__(self):
        self.weights = load()

    def predict(self, observation, deterministic=True):
        return self.weights, None

WEIGHTS, agent = load(), wplink.gym.LinkEnv().policy(Model())

def function(knowledge):
    return wplink.gym.default_action(knowledge, WEIGHTS)

class Loading:
    def __init__(self):
        self.model, self.state, self.started = Model(), 0, time.time()

    def __call__(self, knowledge):
        self.state += 1
        return wplink.gym.default_action(knowledge, self.model.predict(None)[0])

class Counting:
    def __init__(self):
        self.calls, self.noise = 0, np.random.default_rng().random(3)

    def __call__(self, knowledge):
        self.calls += 1
        return function(knowledge)

counting = Counting()
"""


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        *((name, {}) for name in ("agent", "function", "Counting", "counting")),
        ("Loading", {"policy.adapt_margin": True, "mobiles": 2, "policy.share": "round-robin"}),
    ],
)
def test_so_it_is_with_a_policy_that_the_scenario_names(tmp_path, name, keys):
    def train(action):
        np.save(tmp_path / "weights.npy", action)
        (tmp_path / "trained.py").write_text(MODULE)  # so that it is imported anew, as in another process

    def extend(blocks):
        changes = {"run.blocks": blocks, "policy.name": f"trained:{name}", "policy.module_dir": tmp_path, **keys}
        wplink.run({}, tmp_path / "a.h5", overrides=changes, extend=True, resume=True).close()

    train(np.zeros(5))
    extend(2)
    extend(4)
    train(np.full(5, 0.1))
    with pytest.raises(wplink.InputError, match=f"the model of trained:{name}.* has changed"):
        extend(8)
