import warnings

import pytest
from numpy.testing import assert_allclose

import wplink
from support import simulate

AGEING = {"channel.fading": "jakes", "channel.doppler_hz": 30, "policy.uplink_rate": 1, "policy.margin_db": 2}
PERIODIC = {"traffic.arrivals": "periodic", "traffic.downlink_packets_per_s": 0}


def told(keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        start = wplink.sweep if "sweep" in keys else wplink.run
        start({}, overrides={"run.blocks": 1, **keys}, **({"workers": 1} if "sweep" in keys else {}))
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mobiles": 4, "csi.period_blocks": 4}, "no common factor with 4, such as 5"),
        ({"mobiles": 6, "csi.period_blocks": 2}, "no common factor with 6, such as 5"),
        ({"mobiles": [{"weight": 1.5}, {}], "csi.period_blocks": 5}, "repeats every 5 blocks"),
        ({"mobiles": 4, **PERIODIC, "traffic.uplink_packets_per_s": 125}, "in step with the periodic packets"),
        ({"mobiles": 4, "csi.period_blocks": 5}, None),
        ({"mobiles": 3, **PERIODIC, "traffic.uplink_packets_per_s": 125}, None),
        ({"mobiles": 4, "csi.period_blocks": 4, "policy.share": "proportional-fair"}, None),
        ({"mobiles": 4, "csi.period_blocks": 4, "policy.name": "tdma-sum-rate"}, None),
    ],
)
def test_turns_that_are_in_step_are_warned_of(keys, words):
    message = told({**AGEING, **keys})
    assert words in message if words else "in step" not in message


def test_the_remedy_gives_like_mobiles_the_same_csi_ages():
    for period, ages in (4, [0, 1, 2, 3]), (5, [2, 2, 2, 2]):
        result = simulate({**AGEING, "mobiles": 4, "csi.period_blocks": period}, 40)
        assert_allclose(result.csi_age.where(result.uplink_scheduled_rate > 0).mean("block"), ages)


def test_the_warning_of_a_rectifiers_sensitivity_names_the_mobiles():
    keys = {
        "harvester.sensitivity_dbm": -15,
        "mobiles": [{"label": "near"}, {"label": "far", "channel.distance_m": 20}],
    }
    assert "sensitivity for mobile far: an MS antenna receives about -21.2 dBm" in told(keys)
    swept = told({**keys, "sweep": {"bs.power_dbm": [0, 10, 20]}})
    assert "for mobiles near, far at 2 of 3 points: for mobile near, an MS antenna receives about -22.2 dBm" in swept
    assert "6, 7 and 2 more" in told({"harvester.sensitivity_dbm": 0, "mobiles": 10})


def test_under_a_placement_that_warning_is_for_the_edge_of_the_cell():
    keys = {"harvester.sensitivity_dbm": -20, "placement.radius_m": 20}
    assert "at placement.radius_m an MS antenna receives about -21.2 dBm" in told(keys)
    assert not told({**keys, "placement.radius_m": 18})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"policy.name": "statistical"}, "Gaussian, which it is not"),
        ({"policy.robust": True, "csi.delay_blocks": 1, "channel.fading": "jakes"}, "Gaussian, which it is not"),
        ({"csi.pilot_fraction": 0.01}, "LMMSE"),
        ({}, None),
        ({"policy.name": "statistical", "channel.nakagami_m": 1}, None),
    ],
)
def test_whatever_assumes_gaussian_channels_warns_under_nakagami_fading(keys, words):
    message = told({"channel.nakagami_m": 3, **keys})
    assert words in message if words else not message


@pytest.mark.parametrize(
    ("keys", "learn", "robust"),
    [
        ({"policy.robust": True}, True, False),
        ({"policy.robust": True, "policy.learn": True}, False, False),
        ({"policy.predict": True}, True, True),
        ({"policy.name": "long-term"}, False, False),
    ],
)
def test_that_warning_suggests_only_what_is_not_yet_set(keys, learn, robust):
    message = told({"channel.nakagami_m": 3, "csi.delay_blocks": 1, "channel.fading": "jakes", **keys})
    assert ("policy.learn" in message, "policy.robust" in message) == (learn, robust)


@pytest.mark.parametrize("wrapper", ["policy.robust", "policy.adapt_margin"])
@pytest.mark.parametrize(
    ("name", "words", "remedy"),
    [
        ("harvest-then-transmit", "uplink_fraction = 1", {"policy.uplink_fraction": 1}),
        ("fixed", '"optimal"', {"policy.name": "optimal"}),
    ],
)
def test_a_margin_with_nothing_to_move_is_warned_of_and_the_remedy_keeps_the_limit(wrapper, name, words, remedy):
    keys = {"channel.fading": "jakes", "channel.doppler_hz": 60, "csi.delay_blocks": 1, "policy.name": name}
    assert not told(keys)
    keys[wrapper] = True
    assert f"{wrapper} can only mark blocks infeasible" in told(keys) and words in told(keys)
    assert not told(keys | remedy)
    assert float(simulate(keys | remedy, 500).uplink_outage.mean()) == pytest.approx(0.1, abs=0.04)
