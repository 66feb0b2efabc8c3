"""The wrappers as parts: what they show a policy, which keys make them, what they refuse, and how they resume."""

import dataclasses

import numpy as np
import pytest

import wplink
from support import EVERYTHING, assert_mean, assert_same, complex_of, simulate
from wplink import Phase, Schedule
from wplink.policies import AdaptiveMargin, AgeAware, Flexible, LongTerm, Optimal, Predicted, Robust, Statistical
from wplink.study import job

OLD = {"channel.fading": "jakes", "channel.doppler_hz": 80, "csi.delay_blocks": 2, "csi.pilot_fraction": 0.02}


class Recorder:
    """Sends a downlink, and keeps what it was shown."""

    def __init__(self):
        self.state, self.seen = 0, []

    def __call__(self, knowledge):
        self.state += 1
        self.seen.append(knowledge)
        beam = np.full(knowledge.link.tx_antennas, np.sqrt(knowledge.link.power_w / knowledge.link.tx_antennas))
        return Schedule.predicted(knowledge, [Phase(0.9, beam, downlink=True)])


@pytest.mark.parametrize(("ms", "learn"), [(1, False), (2, False), (3, False), (1, True), (4, True)])
def test_the_belief_has_the_true_error_on_any_array(ms, learn):
    keys = {**OLD, "ms.antennas": ms, "bs.antennas": 3, "bs.tx_antennas": 2, "channel.spatial": "gaussian"}
    result = simulate({**keys, "run.log_channels": True}, 700, policy=Predicted(recorder := Recorder(), learn=learn))
    shown, truth = recorder.seen[200:], complex_of(result.channel)[200:]
    errors = np.abs(truth - [knowledge.channel for knowledge in shown]) ** 2
    stale = np.abs(truth - complex_of(result.channel_estimate)[200:]) ** 2
    claimed = np.array([np.einsum("rnn->rn", knowledge.belief.covariance).real for knowledge in shown])
    assert errors.shape == (500, ms, 3) and errors.mean() < stale.mean() / 8
    if learn:
        assert errors.mean() == pytest.approx(claimed.mean(), rel=0.5)
    else:
        assert_mean((errors - claimed).sum(axis=(1, 2)), 0.0)
    share_db = 10 * np.log10(errors.mean() / np.mean(np.abs(truth) ** 2))
    assert float(result.policy_prediction_error_db[200:].mean()) == pytest.approx(share_db, abs=2.5)

    belief = shown[-1].belief
    deviations = belief.draw(4000) - belief.mean
    assert_mean(deviations[..., :, None] * deviations[..., None, :].conj(), belief.covariance)


def test_a_policy_with_state_is_called_once_a_block_and_learns_what_was_scheduled():
    result = simulate(OLD, 40, policy=Robust(recorder := Recorder()))
    assert [knowledge.block for knowledge in recorder.seen] == [*range(40)]
    learnt = [knowledge.downlink_scheduled_rate for knowledge in recorder.seen[1:]]
    np.testing.assert_array_equal(learnt, result.downlink_scheduled_rate[:-1])
    assert not np.allclose(learnt, [recorder(knowledge).downlink_rate for knowledge in recorder.seen[:39]])


@pytest.mark.parametrize("key", ["predict", "robust"])
@pytest.mark.parametrize("name", ["optimal", "flexible", "tdma-sum-rate"])
def test_with_exact_csi_a_wrapper_changes_nothing(name, key):
    keys = {"policy.name": name, "channel.fading": "jakes", "coding.model": "finite-blocklength"}
    plain, wrapped = simulate(keys, 20), simulate({**keys, f"policy.{key}": True}, 20)
    assert_same(wrapped[[*plain.data_vars]], plain)


@pytest.mark.parametrize(
    ("keys", "policy"),
    [
        ({"name": "flexible", "robust": True, "max_outage": 0.2}, lambda: Robust(Flexible(), max_outage=0.2)),
        ({"name": "long-term", "adapt_margin": True, "margin_db": 2}, lambda: AdaptiveMargin(LongTerm(), margin_db=2)),
        ({"name": "optimal", "adapt_margin": True, "margin_db": 2}, lambda: Optimal(adapt_margin=True, margin_db=2)),
        (
            {"name": "optimal", "predict": True, "adapt_margin": True, "doppler_factor": 2},
            lambda: Predicted(AdaptiveMargin(Optimal()), doppler_factor=2),
        ),
    ],
)
def test_a_key_is_its_wrapper(keys, policy):
    link = {**OLD, "mobiles": 2}
    assert_same(simulate({**link, "policy": keys}, 30), simulate(link, 30, policy=policy()))


def test_a_key_wraps_a_users_policy_unless_that_takes_the_key_itself():
    def own(knowledge, robust="no", max_outage=0.0):
        return wplink.Plan(max_outage if robust == "very" else 0.0, log={"predicted": knowledge.belief is not None})

    result = simulate({**OLD, "policy.robust": "very", "policy.max_outage": 0.25}, 3, policy=own)
    assert (result.alpha == 0.25).all() and not result.policy_predicted.any()
    assert simulate({**OLD, "policy.predict": True}, 3, policy=own).policy_predicted.all()
    by_key = simulate({**OLD, "policy.robust": True, "policy.learn": True}, 20, policy=Recorder)
    assert_same(by_key, simulate(OLD, 20, policy=Robust(Recorder(), learn=True)))
    with pytest.raises(wplink.InputError, match=r"policy.robust = 'very'"):
        simulate({"policy.robust": "very"}, 1, policy=Recorder)


@pytest.mark.parametrize("policy", [None, Flexible, Robust(Flexible(uplink_fraction=0.1))])
def test_each_mobile_has_its_own_target(policy):
    keys = {**OLD, "mobiles": [{"policy.uplink_rate": 0.3}, {"policy.uplink_rate": 0.7}]}
    keys |= {"policy.name": "flexible", "policy.robust": True} if policy is None else {}
    np.testing.assert_array_equal(simulate(keys, 4, policy=policy).uplink_scheduled_rate.max("block"), [0.3, 0.7])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"robust": True, "adapt_margin": True}, "both steer the margin"),
        ({"robust": True, "name": "age-aware"}, "distribution itself"),
        ({"predict": True, "name": "statistical"}, "distribution itself"),
        ({"robust": True, "max_outage": 1e-5}, "at least 0.0001"),
    ],
)
def test_senseless_keys_are_refused_before_the_run(keys, cause):
    with pytest.raises(wplink.InputError, match=cause):
        wplink.load({"policy": keys})


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Robust(Optimal(adapt_margin=True)), "both steer the margin"),
        (lambda: AdaptiveMargin(Robust(Optimal())), "keeps an outage limit by itself"),
        (lambda: Robust(AgeAware()), "distribution itself"),
        (lambda: AdaptiveMargin(Statistical()), "keeps an outage limit by itself"),
        (lambda: Robust(Predicted(Optimal())), "another prediction"),
        (lambda: Robust(Flexible), "an instance of a policy"),
        (lambda: Robust(Flexible(), max_outage=2), "max_outage = 2"),
    ],
)
def test_senseless_wrappers_are_refused(make, cause):
    with pytest.raises(wplink.InputError, match=cause):
        make()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"name": "age-aware", "adapt_margin": True}, "keeps policy.max_outage by itself"),
        ({"learn": True}, "without policy.predict or policy.robust"),
        ({"robust": True, "margin_step_db": 2}, "without policy.adapt_margin"),
    ],
)
def test_a_wrappers_key_without_its_wrapper_is_warned_of(keys, words):
    with pytest.warns(wplink.ScenarioWarning, match=words):
        wplink.run({"run": {"blocks": 1}, "policy": keys})


@pytest.mark.parametrize(
    ("answer", "cause"),
    [(None, "returned NoneType"), (Schedule([Phase(0.5, [1, 1, 1], True)], 0, 1), r"beam has the shape \(3,\)")],
)
def test_a_bad_schedule_is_refused_through_a_wrapper_too(answer, cause):
    with pytest.raises(wplink.SimulationError, match=cause):
        simulate(OLD, 1, policy=Robust(lambda knowledge: answer))


def test_more_draws_than_fit_in_memory_are_refused():
    with pytest.raises(wplink.SimulationError, match="raise max_outage, or use fewer antennas"):
        simulate({**OLD, "bs.antennas": 64}, 1, policy=Robust(Flexible(), max_outage=1e-4))


@dataclasses.dataclass
class Holder:
    inner: object

    def __call__(self, knowledge):
        return self.inner(knowledge)


@pytest.mark.parametrize(
    ("keys", "policy"),
    [
        ({"policy.name": "long-term", "policy.robust": True, "policy.learn": True, "mobiles": 2}, lambda: None),
        ({"policy.name": "tdma-max-min", "policy.robust": True, "mobiles": 2, "coding.harq": "chase"}, lambda: None),
        ({"policy.name": "queue-aware", "policy.predict": True, "policy.adapt_margin": True}, lambda: None),
        ({"policy.robust": True}, lambda: Holder(LongTerm(uplink_rate=0.5))),
        ({}, lambda: Holder(Robust(LongTerm(uplink_rate=0.5)))),
    ],
)
def test_a_wrapped_policy_resumes_bit_for_bit(tmp_path, monkeypatch, keys, policy):
    keys, take = {**EVERYTHING, **keys}, job.Worker.next_part

    def interrupted(worker, *arguments, **options):
        if worker.simulation.block >= 40:
            raise KeyboardInterrupt
        return take(worker, *arguments, **options)

    whole = simulate(keys, 70, policy=policy())
    monkeypatch.setattr(job, "PART_BLOCKS", 20)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(job.Worker, "next_part", interrupted)
        simulate(keys, 70, policy=policy(), output=tmp_path / "r.h5")
    with simulate(keys, 70, policy=policy(), output=tmp_path / "r.h5", resume=True) as resumed:
        assert_same(resumed, whole)
    assert whole.uplink_delivered.any() and whole.policy_margin_db.std() > 0
