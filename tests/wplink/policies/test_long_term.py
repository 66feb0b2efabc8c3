import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wplink
from support import assert_ledger, assert_same, bound_of, simulate
from wplink.policies.control import long_term
from wplink.policies.control.multiplier import Multiplier
from wplink.setup.bound import common_bound

LONG_TERM = {"policy.name": "long-term", "run.log_channels": True}
BATTERY = {**LONG_TERM, "battery.capacity_j": 1e-6}


@pytest.mark.parametrize(
    ("keys", "blocks"),
    [
        ({}, 1200),
        ({"channel.fading": "jakes", "channel.doppler_hz": 50}, 3000),
        ({"channel.distance_m": 2, "bs.power_dbm": 30, "run.block_s": 1, "battery.capacity_j": 1e4}, 600),
        ({"bs.average_power_dbm": 3}, 2000),
    ],
    ids=str,
)
@pytest.mark.slow
def test_it_comes_near_the_bound_and_stays_below(keys, blocks):
    result = simulate({**BATTERY, **keys}, blocks)
    assert 0.97 < result.downlink_goodput.mean() / bound_of(result).rate < 1
    assert result.uplink_goodput.mean() > 0.99 * 2 and result.feasible.all()
    assert not result.uplink_outage.any() and not result.downlink_outage.any()
    if "bs.average_power_dbm" in keys:  # at every moment, and not only at the end
        mean_w = result.bs_energy.cumsum() / 1e-3 / (1 + np.arange(blocks))
        assert mean_w[-1] > 0.95 * 10**-2.7 and mean_w.max() <= 10**-2.7 * (1 + 1e-9)


def test_a_weight_comes_near_its_own_bound():
    result = simulate({**BATTERY, "policy.uplink_weight": 3}, 600)
    assert 0.97 < (result.downlink_goodput + 3 * result.uplink_goodput).mean() / bound_of(result).rate < 1


@pytest.mark.parametrize("loop_db", [0, -60])
def test_with_no_battery_it_is_no_worse_than_flexible(loop_db):
    loops = {"bs.loop_gain_db": loop_db, "ms.loop_gain_db": loop_db}
    result, flexible = (simulate({"policy.name": name, **loops}, 1000).mean() for name in ("long-term", "flexible"))
    assert result.downlink_goodput > flexible.downlink_goodput and result.uplink_goodput > 0.99 * 2


def test_lost_blocks_are_made_up_for():
    result = simulate({**BATTERY, "channel.fading": "jakes", "channel.doppler_hz": 100, "csi.delay_blocks": 1}, 1200)
    assert result.uplink_outage.mean() > 0.2 and result.uplink_goodput.mean() > 0.99 * 2


@pytest.mark.parametrize("keys", [{"harvester.efficiency": 0}, {"battery.leakage_w": 1e-3}, {"battery.capacity_j": 0}])
def test_a_mobile_that_can_never_send_leaves_the_link_to_the_downlink(keys):
    result = simulate({**BATTERY, **keys}, 150)
    assert not result.feasible[-50:].any() and not result.uplink_goodput.any() and result.downlink_goodput.min() > 13


def test_a_small_battery_pays_for_pilots_and_leakage_and_spills_nothing():
    keys = {"battery.capacity_j": 2e-9, "battery.leakage_w": 1e-7, "ms.circuit_power_w": 1e-6, "policy.margin_db": 2}
    result = simulate({**BATTERY, **keys, "csi.pilot_fraction": 0.02, "csi.pilot_power_dbm": -20}, 400)
    assert_ledger(result, 2e-9, 0)
    assert not result.csi_age[2:].any() and result.uplink_goodput.mean() > 0.98 * 2
    assert result.spilled_energy[2:].sum() < 0.01 * result.harvested_energy.sum()


@pytest.mark.parametrize("keys", [LONG_TERM, BATTERY], ids=["no battery", "a battery"])
def test_a_largest_constellation_does_not_stop_the_uplink(keys):
    capped = {"coding.max_bits": 8, "policy.uplink_rate": 1}
    result, flexible = simulate({**keys, **capped}, 500), simulate({"policy.name": "flexible", **capped}, 500)
    assert result.uplink_goodput.mean() == pytest.approx(1, abs=0.05) and result.feasible.all()
    assert result.downlink_goodput.mean() > flexible.downlink_goodput.mean()


def test_it_recovers_from_any_wrong_start(monkeypatch):
    keys, right, found = {**BATTERY, "bs.average_power_dbm": 0}, long_term.initial_prices, []
    monkeypatch.setattr(long_term, "initial_prices", lambda *given: found.append(right(*given)) or found[0])
    best = simulate(keys, 1200).downlink_goodput[800:].mean()
    for name in ("uplink", "ms_energy", "bs_energy"):
        for factor in (1e-3, 1e3):
            wrong = found[0]._replace(**{name: factor * getattr(found[0], name)})
            monkeypatch.setattr(long_term, "initial_prices", lambda *given, wrong=wrong: wrong)
            result = simulate(keys, 1200)
            assert result.uplink_goodput.mean() > 0.99 * 2, (name, factor)
            assert result.downlink_goodput[800:].mean() > 0.93 * best, (name, factor)
    monkeypatch.setattr("wplink.study.job.PART_BLOCKS", 13)
    assert_same(simulate(keys, 100), result.isel(block=slice(100)))


@pytest.mark.parametrize("target", [0.5, 1, 2])
def test_packets_at_will_are_delivered_at_the_target_or_at_one_a_block(target):
    keys = {"traffic.arrivals": "at-will", "policy.uplink_rate": target}
    result = simulate({**LONG_TERM, **keys}, 500)
    assert result.uplink_delivered.mean() == pytest.approx(min(target, 1), abs=0.02) and result.feasible.all()
    assert result.uplink_scheduled_rate.max() <= 1 + 1e-9
    flexible = simulate({**keys, "policy.name": "flexible", "policy.uplink_rate": min(target, 1)}, 500)
    assert result.downlink_scheduled_rate.mean() > 0.999 * flexible.downlink_scheduled_rate.mean()


@pytest.mark.parametrize("load", [0.2, 3])
def test_a_source_is_served_up_to_the_target_and_nothing_is_owed_beyond_it(load):
    traffic = {"uplink_packets_per_s": 1000 * load, "downlink_packets_per_s": 5000, "downlink_packet_bits": 10_000}
    result = simulate({**BATTERY, "traffic": traffic, "policy.uplink_rate": 1}, 600)
    assert result.uplink_delivered.mean() == pytest.approx(min(float(result.uplink_arrived.mean()), 1), rel=0.04)
    assert (
        result.uplink_goodput.sum() == pytest.approx(float(result.uplink_delivered.sum()), abs=1)
        and result.feasible.all()
    )
    assert result.downlink_scheduled_rate.mean() > (17.5 if load < 1 else 16)


def test_a_queue_that_cannot_be_served_is_still_reported():
    result = simulate({**BATTERY, "traffic.uplink_packets_per_s": 2e4, "policy.uplink_rate": 10}, 150)
    assert not result.feasible[-50:].any()


def test_it_counts_what_a_wrapper_really_scheduled():
    inner = wplink.policies.LongTerm(uplink_rate=1)

    def halved(knowledge):
        schedule = inner(knowledge)
        schedule.uplink_rate /= 2
        return schedule

    assert simulate({}, 600, policy=halved).uplink_goodput.mean() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    "array",
    [{"ms.antennas": 1}, {"bs.antennas": 1, "channel.distance_m": 5}, {"ms.antennas": 3, "ms.tx_antennas": 2}],
    ids=str,
)
@pytest.mark.slow
def test_on_other_arrays_it_meets_the_target_and_keeps_up_with_flexible(array):
    result = simulate({**BATTERY, **array}, 800)
    flexible = simulate({**array, "policy.name": "flexible"}, 800)
    assert not result.uplink_outage.any() and not result.downlink_outage.any()
    assert result.uplink_goodput.mean() > 0.99 * 2
    # With a null on its loop the MS's uplink is nearly free, and the start costs more than timing can gain.
    assert (
        result.downlink_goodput.mean() > (0.99 if "ms.tx_antennas" in array else 1) * flexible.downlink_goodput.mean()
    )


@settings(max_examples=50)
@given(fill=st.floats(0.03, 0.97), aim=st.floats(0.1, 0.9), scale=st.floats(1e-20, 1e20))
def test_a_price_falls_with_its_slack_in_any_units(fill, aim, scale):
    multiplier = Multiplier(fill * scale, scale, 1 / scale, aim)
    assert multiplier.slack_at(multiplier.price) == pytest.approx(fill * scale, rel=1e-9, abs=0)
    assert multiplier.price_at((fill + 0.01) * scale) < multiplier.price
    assert multiplier.price_at(aim * scale) == pytest.approx(1 / scale, rel=1e-9, abs=0)


def test_the_plots_bound_is_over_the_sweeps_own_channels():
    keys = {"run.blocks": 200, "run.log_channels": True, "sweep": {"battery.capacity_j": [1e-8, 1e-6]}}
    result = wplink.sweep("battery-size", overrides={**keys, "policy.name": "long-term"}, workers=1)
    stored, point = result.attrs["scenario"], result.isel(battery_capacity_j=0).squeeze()
    assert common_bound(stored) == pytest.approx(bound_of(point).rate, rel=1e-9)
    assert common_bound(stored.replace('"battery.capacity_j"', '"ms.circuit_power_w"')) is None
