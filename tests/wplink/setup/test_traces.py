import itertools
import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import wplink
from support import assert_same, simulate
from trace_files import gains, save_npz
from wplink.setup.inputs import InputReader
from wplink.setup.link_budget import link_budget

USERS = gains(4, 3000, 2, 5)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    save_npz(path := tmp_path_factory.mktemp("users") / "users.npz", H=USERS, t_ms=np.arange(3000))
    channel = {"fading": "trace", "trace": path, "trace_axes": "user,time,ms,bs"}
    tables = {"run": {"blocks": 20}, "bs": {"antennas": 5, "tx_antennas": 2}, "channel": channel}
    return lambda keys, **more: wplink.load(tables | more, overrides=keys)


def at_gain(samples, gain):
    return samples * np.sqrt(gain / np.mean(abs(samples) ** 2))


def test_each_mobile_gets_its_user_at_its_own_path_gain(load):
    mobiles = [{}, {"channel": {"distance_m": 100}}, {"channel": {"trace_select": "user=3"}}]
    for inputs, user, gain in zip(InputReader()(load({}, mobiles=mobiles)), [0, 1, 3], [1e-3, 1e-6, 1e-3], strict=True):
        scaled = at_gain(USERS[user], gain)
        assert_allclose(inputs.trace.replay(0, 3000), scaled)
        assert_allclose(inputs.statistics.covariance[1], scaled[:, 1].T @ scaled[:, 1].conj() / 3000, atol=1e-12 * gain)
        factor_db = 20 * np.log10(abs(scaled / USERS[user]).max())
        assert f"'H' (4 × 3000 × 2 × 5) with the axes user={user}, time, ms, bs; 3000 samples" in inputs.reading
        assert f"'t_ms' in ms, typically 0.001 s apart, 3000 blocks; scaled by {factor_db:.1f} dB" in inputs.reading
    last = InputReader()(load({"mobiles": 2, "channel.trace_select": "user=3 2"}))[1]
    assert_allclose(last.trace.samples(), at_gain(USERS[2], 1e-3))


def test_mobiles_on_one_channel_are_warned_of_and_too_many_refused(load):
    with pytest.warns(wplink.ScenarioWarning, match="mobiles 0 and 1 replay the same channel"):
        InputReader()(load({"mobiles": 2, "channel.trace_select": "user=1"}))
    with pytest.raises(wplink.InputError, match=r"mobile 4: .* 4 users, too few"):
        InputReader()(load({"mobiles": 5}))


def test_all_points_share_one_copy_even_on_a_worker(load):
    points = [
        *({"channel.distance_m": distance} for distance in range(2, 12)),
        *({"run.block_s": 1e-3 * steps} for steps in range(1, 9)),
        *({"mobiles": count} for count in range(1, 5)),
        *({"bs.antennas": count, "channel.trace_select": f"user=0:2, bs=0:{count}"} for count in (3, 4, 5)),
    ]
    reader = InputReader()
    inputs = [reader(load({"mobiles": 2, **keys})) for keys in points]
    assert USERS.nbytes < len(pickle.dumps(inputs)) < 1.1 * USERS.nbytes


def test_mobiles_alike_share_their_link_budget():
    scenario = wplink.load({"mobiles": [{}, {"label": "far", "channel": {"distance_m": 100}}, {}]})
    gains = [row for row in link_budget(scenario, InputReader()(scenario)) if "Path gain" in row[0]]
    assert gains == [("Mobiles 0, 2: Path gain", "-30.0 dB"), ("Mobile far: Path gain", "-60.0 dB")]


def test_a_result_with_mobiles_replays_each(tmp_path):
    keys = {"mobiles": [{"channel": {"distance_m": 5}}, {}], "run.log_channels": True}
    with simulate(keys, 20, output=tmp_path / "r.h5") as original:
        replay = {"channel.fading": "trace", "channel.trace": tmp_path / "r.h5", "channel.trace_scale": False}
        assert_same(simulate({**keys, **replay}, 20), original)


def replayed(folder, values, keys, replications=1, **arrays):
    """The trace that a scenario makes of these values, and its warnings."""
    save_npz(folder / "h.npz", H=values, **arrays)
    channel = {"fading": "trace", "trace": folder / "h.npz"}
    scenario = wplink.load({"run": {"blocks": 20}, "channel": channel, "policy": {"name": "flexible"}}, keys)
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        (inputs,) = InputReader()(scenario, replications)
    return inputs.trace, [str(warning.message) for warning in told]


@pytest.mark.parametrize(("ms", "bs"), [(1, 1), (1, 2), (1, 6), (2, 1), (3, 1), (4, 2), (3, 6), (16, 5), (4, 4)])
@pytest.mark.parametrize("squeezed", [False, True])
def test_a_trace_of_any_shape_in_any_order(tmp_path, ms, bs, squeezed):
    values, keys = gains(30, ms, bs), {"ms.antennas": ms, "bs.antennas": bs}
    for order in itertools.permutations(range(3)):
        stored = values.transpose(order).squeeze() if squeezed else values.transpose(order)
        names = [("time", "ms", "bs")[axis] for axis in order if values.shape[axis] > 1 or not squeezed]
        attempts = [keys | {"channel.trace_axes": ",".join(names)}, keys]
        if ms == bs > 1:
            with pytest.raises(wplink.InputError, match=r"ambiguous; set channel\.trace_axes"):
                replayed(tmp_path, stored, attempts.pop())
        for attempt in attempts:
            trace, told = replayed(tmp_path, stored, attempt, t_ms=np.arange(30))
            assert_allclose(trace.replay(0, 30), at_gain(values, 1e-3))
            assert not told


@pytest.mark.parametrize(
    ("shape", "keys", "advice"),
    [
        ((30, 6), {}, "the MS's axis has 1 antenna; set ms.antennas = 1"),
        ((30, 4, 6), {}, "set ms.antennas = 4 .* 'ms=0:2'"),
        ((30, 2, 6), {"ms.antennas": 1}, "set ms.antennas = 2 .* 'ms=0:1'"),
        ((30, 2, 6), {"bs.antennas": 1}, "set bs.antennas = 6 .* 'bs=0:1'"),
        ((30, 4, 6), {"channel.trace_axes": "time,ms,bs", "channel.trace_select": "ms=0:3"}, "ms.antennas is 2"),
        ((30, 6), {"channel.trace_axes": "time,bs"}, "name ms, bs and the other axes"),
    ],
)
def test_a_trace_of_another_shape_is_refused_with_the_key_to_set(tmp_path, shape, keys, advice):
    with pytest.raises(wplink.InputError, match=advice):
        replayed(tmp_path, gains(*shape), keys)


OLD, FROZEN = {"csi.delay_blocks": 5}, np.tile(gains(2, 6), (60, 1, 1))
TURNING = np.exp(0.3j * np.arange(60))[:, None, None]


@pytest.mark.parametrize(
    ("values", "keys", "warning"),
    [
        (FROZEN, OLD, "never changes in the 25 samples"),
        (FROZEN, {}, "never changes in the 20 samples"),
        ((FROZEN * TURNING).astype("c8"), OLD, "never changes"),
        (np.r_[FROZEN[:30], gains(30, 2, 6)], OLD, "never changes"),
        (FROZEN[0], OLD | {"channel.trace_axes": "ms,bs"}, "no time axis"),
        (gains(5, 2, 6).repeat(12, axis=0), {"csi.period_blocks": 2}, "up to 12 samples in a row"),
        (FROZEN[0], {"channel.trace_axes": "ms,bs"}, None),
        (gains(5, 2, 6).repeat(12, axis=0), {}, None),
        (gains(30, 2, 6).repeat(2, axis=0), OLD, None),
        (FROZEN + 1e-3 * TURNING, OLD, None),
    ],
)
def test_a_channel_that_stands_still_is_warned_of(tmp_path, values, keys, warning):
    told = replayed(tmp_path, values, keys)[1]
    assert [warning in text for text in told] == ([True] if warning else [])
