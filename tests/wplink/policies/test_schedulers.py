import numpy as np
import pytest
from numpy.testing import assert_allclose

import wplink
from support import assert_same, simulate
from wplink.policies.mobiles.share import Share

TIED = {"mobiles": 4, "coding.max_bits": 8, "policy.uplink_rate": 0}
DOWNLINK = {**TIED, "policy.name": "flexible", "traffic.uplink_packets_per_s": 0}
RULES = "round-robin", "max-rate", "proportional-fair"


def turns(result):
    return (result.downlink_scheduled_rate > 0).argmax("mobile").values


@pytest.mark.parametrize("rule", RULES)
def test_like_mobiles_whose_rates_tie_all_get_their_load(rule):
    result = simulate({**DOWNLINK, "traffic.downlink_packets_per_s": 1500, "policy.share": rule}, 800)
    assert_allclose(result.downlink_delivered.mean("block"), 1.5, atol=4 * np.sqrt(1.5 / 800))
    assert not result.downlink_dropped.any()


@pytest.mark.parametrize("rule", RULES[1:])
def test_no_mobile_is_served_first_for_its_number(rule):
    """All four get a packet at the same instant, and tie."""
    keys = {**DOWNLINK, "traffic.arrivals": "periodic", "traffic.downlink_packets_per_s": 250, "policy.share": rule}
    orders = [turns(simulate({**keys, "run.seed": seed}, 4)) for seed in range(40)]
    assert all(sorted(order) == [0, 1, 2, 3] for order in orders)
    assert_allclose(np.argsort(orders).mean(axis=0), 1.5, atol=3.5 * np.sqrt(1.25 / 40))


@pytest.mark.parametrize("rule", ["round-robin", "proportional-fair"])
def test_turns_are_in_proportion_to_the_weights(rule, monkeypatch):
    keys = {
        **DOWNLINK,
        "mobiles": [{"weight": 1}, {"weight": 2}, {"weight": 5}],
        "policy.share": rule,
    }
    keys |= {"traffic.arrivals": "at-will"}
    whole = simulate(keys, 400)
    assert_allclose(np.bincount(turns(whole)), [50, 100, 250], atol=1 if rule == "round-robin" else 3)
    monkeypatch.setattr("wplink.study.job.PART_BLOCKS", 67)
    assert_same(simulate(keys, 400), whole)


def test_max_rate_takes_the_highest_weighted_rate():
    keys = {"policy.name": "flexible", "policy.uplink_rate": 0, "policy.share": "max-rate", "run.log_channels": True}
    keys |= {"traffic": {"arrivals": "at-will", "uplink_packets_per_s": 0}}
    result = simulate({**keys, "mobiles": [{}, {"weight": 1.2, "channel.distance_m": 20}]}, 100)
    gains = (result.channel.isel(ms_antenna=0, bs_antenna=slice(4)) ** 2).sum(["bs_antenna", "re_im"]).values
    best = (np.log2(1 + 1e8 * gains) * [1, 1.2]).argmax(axis=1)
    assert (turns(result) == best).all() and 0.2 < best.mean() < 0.8


@pytest.mark.parametrize("rule", RULES[1:])
def test_an_old_estimate_neither_locks_a_mobile_out_nor_wins_it_every_block(rule):
    seen = []
    keys = {"csi.pilot_fraction": 0.02, "battery.initial_j": 1e-6, "harvester.sensitivity_dbm": -30}
    keys |= {"traffic.arrivals": "at-will", "traffic.downlink_packets_per_s": 0}
    simulate(keys, 1, policy=lambda knowledge: seen.append(knowledge) or wplink.Plan())
    charged = seen[0]
    for amplitude in 0.01, 10:
        empty = charged.changed(channel=amplitude * charged.channel, battery_j=0.0, pilots_missed=True, csi_age=101)
        share = Share(rule, 2)
        blocks = [share([charged.changed(block=block), empty]) for block in range(600)]
        assert np.mean(blocks) == pytest.approx(1 / 2 if amplitude > 1 and rule != "max-rate" else 1 / 6, abs=0.01)


@pytest.mark.parametrize("name", ["flexible", "long-term"])
def test_each_mobile_meets_its_own_target_in_its_turns(name):
    mobiles = [{"policy.uplink_rate": 0.5}, {}, {"policy.uplink_rate": 3, "channel.distance_m": 5}]
    result = simulate({"mobiles": mobiles, "policy.name": name, "policy.uplink_rate": 1}, 600)
    surplus = 3 * result.uplink_goodput.mean("block") / [0.5, 1, 3] - 1
    assert surplus.min() > -0.01 and surplus.max() < 0.13  # long-term may be 25 of its 200 turns ahead


@pytest.mark.parametrize("rule", RULES)
def test_mobiles_with_different_arrays_share_a_cell(rule):
    mobiles = [{"ms.antennas": 1, "channel.distance_m": 8}, {}, {"ms.antennas": 3, "ms.tx_antennas": 2, "weight": 0.95}]
    result = simulate(
        {"mobiles": mobiles, "policy.name": "flexible", "policy.uplink_rate": 1, "policy.share": rule}, 90
    )
    assert not result.uplink_outage.any() and not result.downlink_outage.any()
    assert result.uplink_goodput.any("block").all()


@pytest.mark.filterwarnings("ignore:the sweep table")
@pytest.mark.parametrize("keys", [{"share": "proportional-fair"}, {"name": "tdma-max-min"}], ids=str)
def test_the_shipped_cell_serves_sensors_in_reach_within_its_outage_limit(keys):
    near = {"mobiles": 3, "placement.radius_m": 3, "traffic.uplink_packets_per_s": 25, "run.blocks": 300}
    result = wplink.run("sensor-cell", overrides=near | {f"policy.{key}": value for key, value in keys.items()})
    assert (result.uplink_delivered.sum("block") > 0.93 * result.uplink_arrived.sum("block")).all()
    sent = int((result.uplink_scheduled_rate > 0).sum())
    assert result.uplink_outage.sum() / sent == pytest.approx(0.1, abs=3 * np.sqrt(0.09 / sent))
