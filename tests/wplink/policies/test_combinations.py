"""Every cell of the manual's table of policies and effects."""

import numpy as np
import pytest

import wplink
from support import EVERYTHING, assert_ledger, normal, simulate
from wplink.policies.catalogue import CATALOGUE, KEEP_OWN_LIMIT
from wplink.scenario.effects import EFFECTS, refusals

WORKS = {name: set(EFFECTS) - set(refusals(name)) for name in CATALOGUE}
ARRAYS = {"more than two MS antennas": {"ms.antennas": 3}, "one antenna at an end": {"ms.antennas": 1}}
DOWNLINK_ONLY = ("time-switching", "power-splitting")
QUICK = {"policy.alpha_step": 0.2, "policy.beta_points": 2, "policy.alpha": 0.5}


def table_of(name):
    return {key: value for key, value in EVERYTHING.items() if key.startswith(name)}


@pytest.fixture(scope="module")
def keys_of(tmp_path_factory):
    trace, rng = tmp_path_factory.mktemp("trace") / "h.npy", np.random.default_rng(1)
    np.save(trace, normal(rng, 2, 6) + 0.02 * normal(rng, 200, 2, 6).cumsum(axis=0))
    return {
        "old or noisy CSI": table_of("csi"),
        "a trace": {"channel.fading": "trace", "channel.trace": str(trace)},
        "a real rectifier": table_of("harvester"),
        "a battery": table_of("battery"),
        "no battery": {"battery": False},
        "traffic": {**table_of("traffic"), "traffic.uplink_packet_bits": 300},
        "no traffic": {"traffic": False},
        "short packets": {"coding.model": "finite-blocklength"},
        "HARQ": {"coding.harq": "incremental"},
        "policy.uplink_weight": {"policy.uplink_weight": 4},
        "bs.average_power_dbm": {"bs.average_power_dbm": 7},
        **ARRAYS,
    }


def settings(name, effects, keys_of):
    keys = {key: value for effect in effects for key, value in keys_of[effect].items()}
    return {"policy.name": name, **keys} | ({} if "policy.uplink_weight" in keys else {"policy.uplink_rate": 0.5})


def least(name):
    return {
        "no " + part if "no " + part in WORKS[name] else whole
        for part, whole in [("battery", "a battery"), ("traffic", "traffic")]
    }


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(
    ("name", "robust"),
    [(name, False) for name in WORKS] + [(name, True) for name in WORKS if name not in KEEP_OWN_LIMIT],
)
def test_a_policy_works_with_all_its_effects_at_once(name, robust, keys_of):
    effects = sorted(WORKS[name] - {"no battery", "no traffic", *ARRAYS})
    keys = {**table_of("channel"), **table_of("ms"), **settings(name, effects, keys_of), **QUICK}
    keys |= {"coding.gap_db": 1, "coding.max_bits": 10, "mobiles": 2, "policy.margin_db": 1, "run.log_channels": True}
    result = simulate({**keys, "policy.robust": robust}, 6 if "sdr" in name else 80)
    assert all(np.isfinite(result[variable]).all() for variable in result if not variable.startswith("policy_"))
    assert result.harvested_energy.any()
    assert "sdr" in name or result["downlink_delivered" if name in DOWNLINK_ONLY else "uplink_delivered"].any()
    for mobile in result.mobile:
        assert_ledger(result.sel(mobile=mobile), 1e-8, 0)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(
    ("name", "array"), [(name, array) for name in WORKS for array in [None, *sorted(WORKS[name] & {*ARRAYS})]]
)
def test_a_policy_works_with_as_few_as_it_allows_on_each_array(name, array, keys_of):
    result = simulate(
        {**settings(name, least(name), keys_of), **QUICK, **ARRAYS.get(array, {})}, 2 if "sdr" in name else 40
    )
    assert result["downlink_goodput" if name in DOWNLINK_ONLY else "uplink_goodput"].any()
    assert all(np.isfinite(result[variable]).all() for variable in result)


@pytest.mark.parametrize(
    ("name", "effect"), [(name, effect) for name in WORKS for effect in EFFECTS if effect not in WORKS[name]]
)
def test_any_other_pair_is_refused_with_a_reason(name, effect, keys_of):
    others = {other for other in least(name) if other.split()[-1] != effect.split()[-1]}
    with pytest.raises(wplink.InputError, match=f'"{name}" cannot work with {effect}: .'):
        wplink.load({}, settings(name, [*others, effect], keys_of))
