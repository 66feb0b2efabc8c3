import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import wplink
import wplink_analysis as wa
from cells import TEXTBOOK_CELL, textbook_outage
from support import assert_mean, complex_of, simulate
from wplink.setup.placement import drop

CELL = {"placement": {"radius_m": 20, "min_distance_m": 4, "sector_deg": 120}, "channel.shadowing_db": 6}
LOGGED = {**CELL, "run.log_channels": True}


def positions(keys, drops):
    """Drops × mobiles × (distance, path gain, bearing)."""
    scenario = wplink.load({}, keys)
    return np.array([drop(scenario, replication) for replication in range(drops)])


def test_drops_are_uniform_over_the_sector_with_independent_log_normal_shadowing():
    distance, gain_db, bearing = positions({**CELL, "mobiles": 4}, 400).T
    uniforms = [
        (distance**2 - 4**2) / (20**2 - 4**2),
        stats.norm.cdf((gain_db + 30 * np.log10(distance)) / 6),
        bearing / 120 + 0.5,
    ]
    assert all(stats.kstest(sample.ravel(), "uniform").pvalue > 0.01 for sample in uniforms)
    assert np.abs(np.corrcoef(np.vstack(uniforms)) - np.eye(12)).max() < 4 / np.sqrt(400)


def test_a_drop_scales_the_fading_that_the_seed_gives_anyway():
    dropped, fixed = simulate({**LOGGED, "mobiles": 2}, 5), simulate({"run.log_channels": True, "mobiles": 2}, 5)
    scale = 10 ** ((dropped.path_gain_db + 30) / 20)
    assert_allclose(dropped.channel, fixed.channel * scale, rtol=1e-12)
    assert_array_equal(dropped.ms_loop, fixed.ms_loop)
    assert "distance_m" not in fixed.variables


def test_every_policy_gets_the_same_drops_and_another_mobile_moves_no_other():
    swept = {"policy.name": ["optimal", "tdma-sum-rate"], "mobiles": [2, 3], "replications": 3}
    result = wplink.sweep({"run": {"blocks": 2}, "sweep": swept}, overrides=LOGGED, workers=1)
    for name in ("distance_m", "path_gain_db", "channel"):
        first_two = result[name].isel(mobile=slice(2))
        assert (first_two == first_two.isel(policy_name=0, mobiles=0, missing_dims="ignore")).all()
    assert len(np.unique(result.distance_m.isel(mobile=slice(2)))) == 3 * 2
    alone = simulate({**CELL, "run.replication": 2}, 1)
    assert (result.distance_m.isel(mobile=0, replication=2) == alone.distance_m.item()).all()


def test_the_bearing_sets_the_line_of_sight():
    keys = {**LOGGED, "channel.rician_k_db": 100}
    row = complex_of(simulate(keys, 1).channel)[0, 1]
    assert abs(np.angle(row[1] / row[0])) == pytest.approx(
        abs(np.pi * np.sin(np.radians(positions(keys, 1)[0, 0, 2]))), 1e-3
    )


def test_a_mobiles_own_distance_wins_and_a_common_one_is_refused():
    own = positions({**CELL, "mobiles": [{"channel.distance_m": 50}, {}]}, 3)
    assert (own[:, 0, 0] == 50).all() and len(set(own[:, 0, 1])) == 3
    assert_array_equal(own[:, 1], positions({**CELL, "mobiles": 2}, 3)[:, 1])
    with pytest.raises(wplink.InputError, match=r"channel\.distance_m"):
        wplink.load({}, {**CELL, "channel.distance_m": 5})


def test_the_outage_over_drops_is_the_integral_over_the_ring_and_the_shadowing():
    result = wplink.sweep(TEXTBOOK_CELL, overrides={"sweep.replications": 100}, workers=1)
    assert_mean(result.uplink_outage.mean("block").values.ravel(), textbook_outage(), sigmas=3.5)
    interval = wa.mean(result, "uplink_outage")
    assert interval.low.item() < textbook_outage() < interval.high.item()
    # Within a drop, the outage is that of its own path gain.
    misses = result.uplink_outage.mean("block") - textbook_outage(result.path_gain_db)
    assert_mean(misses.values.ravel(), 0, sigmas=3.5)
