import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wplink
from support import assert_ledger, bound_of, simulate
from wplink.policies.control.account import Account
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


@settings(max_examples=50)
@given(fill=st.floats(0.03, 0.97), aim=st.floats(0.1, 0.9), scale=st.floats(1e-20, 1e20))
def test_an_accounts_price_falls_with_its_balance_in_any_units(fill, aim, scale):
    account = Account(fill * scale, scale, 1 / scale, aim)
    assert account.balance_at(account.price) == pytest.approx(fill * scale, rel=1e-9, abs=0)
    assert account.price_at((fill + 0.01) * scale) < account.price
    assert account.price_at(aim * scale) == pytest.approx(1 / scale, rel=1e-9, abs=0)


def test_the_plots_bound_is_over_the_sweeps_own_channels():
    keys = {"run.blocks": 200, "run.log_channels": True, "sweep": {"battery.capacity_j": [1e-8, 1e-6]}}
    result = wplink.sweep("battery-size", overrides={**keys, "policy.name": "long-term"}, workers=1)
    stored, point = result.attrs["scenario"], result.isel(battery_capacity_j=0).squeeze()
    assert common_bound(stored) == pytest.approx(bound_of(point).rate, rel=1e-9)
    assert common_bound(stored.replace('"battery.capacity_j"', '"ms.circuit_power_w"')) is None
