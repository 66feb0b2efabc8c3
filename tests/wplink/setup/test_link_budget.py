import math

import pytest
from scipy import stats

import wplink
from wplink.cli.report import report
from wplink.setup.inputs import InputReader
from wplink.setup.link_budget import link_budget
from wplink.study.study import prepare

pytestmark = pytest.mark.filterwarnings("ignore::wplink.ScenarioWarning")


def budget(keys):
    scenario = wplink.load({"policy": {"name": "flexible"}}, keys)
    return dict(link_budget(scenario, InputReader()(scenario)))


def number(figure):
    return float(figure.split()[0])


@pytest.mark.parametrize(
    ("ms", "ms_tx", "bs", "bs_tx", "energy_gain", "downlink_gain"),
    # The mean of the top eigenvalue is the length for a vector, and 3.5 for a 2 × 2 matrix.
    [(1, 1, 1, 1, 1, 1), (1, 1, 6, 4, 6, 4), (4, 1, 1, 1, 4, 3), (2, 1, 2, 1, 3.5, 1), (5, 3, 4, 2, None, 3.5)],
)
def test_the_gains_of_any_array(ms, ms_tx, bs, bs_tx, energy_gain, downlink_gain):
    rows = budget({"ms.antennas": ms, "ms.tx_antennas": ms_tx, "bs.antennas": bs, "bs.tx_antennas": bs_tx})
    for label, decibels, gain in [
        ("Received power, matched beam", -20, energy_gain),
        ("Received power, isotropic", -20, ms),
        ("Downlink SNR under MRT", 50, downlink_gain),
    ]:
        assert gain is None or number(rows[label]) == pytest.approx(decibels + 10 * math.log10(gain), abs=0.35)
    assert ("Loop interference over noise, MS" in rows) == (ms > 1 and bs > 1)


def test_drops_spread_the_path_gain():
    ring = budget({"placement.radius_m": 20, "placement.min_distance_m": 2})
    words = ring["Over drops, path gain"].rstrip(")").split()
    expected = [-15 * math.log10(4 + share * 396) for share in (0.5, 0.9, 0.1)]
    assert [float(words[place]) for place in (0, -3, -1)] == pytest.approx(expected, abs=0.7)
    assert ring["The figures below hold at"] == "14.2 m, the median distance"
    assert number(ring["Path gain"]) == pytest.approx(expected[0], abs=0.05)
    high = budget({"channel.shadowing_db": 8})["Over drops, path gain"].rstrip(")").split()[-1]
    assert float(high) == pytest.approx(-30 + 8 * stats.norm.ppf(0.9), abs=0.9)


def test_the_share_of_drops_below_the_sensitivity():
    keys = {"ms.antennas": 1, "bs.antennas": 1, "channel.shadowing_db": 6, "harvester.sensitivity_dbm": -25}
    expected = stats.norm(0, 6).expect(lambda shadow: -math.expm1(-(10 ** (-(5 + shadow) / 10))), lb=-50, ub=50)
    share = budget(keys)["Over drops, below the sensitivity"].partition("%")[0]
    assert float(share) / 100 == pytest.approx(expected, abs=0.035)


def test_of_many_kinds_of_mobile_three_are_shown():
    rows = budget({"mobiles": [{"channel": {"distance_m": metres}} for metres in (5, 2, 9, 4, 3, 8, 7)]})
    assert [label.partition(":")[0] for label in rows if "Path gain" in label] == ["Mobile 1", "Mobile 0", "Mobile 2"]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({}, False),
        ({"csi.delay_blocks": 2}, True),
        ({"csi.pilot_fraction": 0.1}, True),
        ({"sweep.csi.period_blocks": [1, 4]}, True),
        ({"csi.delay_blocks": 2, "csi.loop_delay_blocks": 2, "channel.loop_doppler_hz": 5}, False),
        ({"csi.delay_blocks": 2, "ms.antennas": 1}, False),
    ],
)
def test_check_says_when_only_the_loops_stay_known(keys, said):
    lines = report(prepare({"policy": {"name": "flexible"}}, keys, None, is_sweep=True))
    assert any("loop channels stay perfectly known" in line for line in lines) == said


@pytest.mark.parametrize("all_antennas", [False, True])
def test_check_gives_the_split_of_each_array(all_antennas):
    policies = [{"name": "harvest-then-transmit"}, {"name": "hd-optimal", "all_antennas": all_antennas}]
    scenario = {"sweep": {"bs.antennas": [1, 5, 8], "policy": policies}}
    text = " ".join(report(prepare(scenario, {}, None, is_sweep=True)))
    assert "BS, sending + receiving: 1 for both in turn, 5 = 4 + 1, 8 = 4 + 4." in text
    assert ("policy.all_antennas = true" in text) != all_antennas
