import tomllib

import pytest

import wplink
from wplink.scenario.load import load_grid, to_toml
from wplink.scenario.model import each_mobile
from wplink.setup.inputs import InputReader
from wplink.setup.links import link


def stored(tables):
    return tomllib.loads(to_toml(*load_grid(tables)))


@pytest.mark.parametrize(("antennas", "transmit"), [(1, 1), (2, 1), (3, 2), (4, 3), (5, 4), (64, 4)])
def test_the_default_transmit_antennas_fit_the_array(antennas, transmit):
    scenario = wplink.load({"bs": {"antennas": antennas}, "policy": {"name": "flexible"}})
    assert scenario.bs.tx_antennas == transmit
    assert stored(scenario)["bs"]["tx_antennas"] == transmit
    assert wplink.load(scenario, {"bs.antennas": 8}).bs.tx_antennas == 4


def test_a_stored_sweep_adapts_at_each_point_again():
    tables = {"policy": {"name": "flexible"}, "sweep": {"bs.antennas": [1, 2, 4, 8]}}
    for source in tables, stored(tables):
        assert [point.bs.tx_antennas for point in load_grid(source)[1].points] == [1, 1, 3, 4]


@pytest.mark.parametrize("sweep", [{"bs.tx_antennas": [1, 2]}, {"bs.antennas": [6, 8]}])
def test_a_sweep_that_needs_no_adapting_is_stored_as_released(sweep):
    assert stored({"bs": {"antennas": 3}, "sweep": sweep})["bs"]["tx_antennas"] == 4


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"bs": {"antennas": 1, "tx_antennas": 2}}, "bs.tx_antennas = 2: it must be 1 with bs.antennas = 1"),
        ({"ms": {"tx_antennas": 2}}, "ms.tx_antennas = 2: it must be less than ms.antennas = 2"),
        ({"ms": {"antennas": 4, "tx_antennas": 2}, "mobiles": [{}, {"ms.antennas": 2}]}, "mobile 1: ms.tx_antennas"),
        ({"csi": {"pilot_fraction": 0.006}, "mobiles": [{}, {"ms.antennas": 5}]}, "7 antennas need at least 7"),
        ({"mobiles": [{}, {"weight": 0}]}, "mobile 1: weight = 0: it must be a number from 1e-06"),
        ({"mobiles": [{"wieght": 2}]}, "did you mean weight"),
        ({"ms": {"weight": 2}}, r"directly under its \[\[mobiles\]\]"),
        ({"mobiles": [{"policy": {"margin_db": 2}}]}, "policy.margin_db is common to all mobiles"),
        ({"mobiles": [{"placement": {"radius_m": 2}}]}, "placement.radius_m is common to all mobiles"),
    ],
)
def test_what_does_not_fit_is_refused(tables, cause):
    with pytest.raises(wplink.InputError, match=cause):
        wplink.load(tables)


def test_a_mobiles_weight_and_target_reach_its_link_also_once_stored():
    tables = {
        "policy": {"uplink_fraction": 0.5},
        "mobiles": [{"weight": "2,5", "policy": {"uplink_rate": 1}}, {}],
    }
    for source in tables, stored(tables):
        scenario = wplink.load(source)
        first, second = each_mobile(scenario)
        assert (first.policy.uplink_rate, first.policy.uplink_fraction, second.policy.uplink_fraction) == (1, None, 0.5)
        links = map(link, (first, second), InputReader()(scenario))
        assert [(own.weight, own.uplink_target) for own in links] == [(2.5, 1), (1, None)]


def test_a_mobiles_weight_and_target_can_be_swept():
    sweep = {"mobiles.far.weight": [1, 3], "mobiles.0.policy.uplink_rate": [0.5]}
    grid = load_grid({"mobiles": [{}, {"label": "far"}], "sweep": sweep})[1]
    assert grid.axes[0].labels == [1, 3]
    assert [(near.uplink_target, far.weight) for near, far in map(each_mobile, grid.points)] == [(0.5, 1), (0.5, 3)]
