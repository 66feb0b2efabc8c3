import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import wplink
from support import AMPLE, NOISE_W, complex_of, simulate

pytestmark = pytest.mark.filterwarnings("ignore::wplink.ScenarioWarning")
QUEUE_AWARE, WAYS = {"policy.name": "queue-aware"}, ("uplink", "downlink")


def sensor(name, **overrides):
    return wplink.run("battery-sensor", overrides={"policy.name": name, "run.blocks": 2000, **overrides})


def delay(result, way):
    return (result[f"{way}_delay"] * result[f"{way}_delivered"]).sum() / result[f"{way}_delivered"].sum()


def delivered(result, way):
    return result[f"{way}_delivered"].sum() / result[f"{way}_arrived"].sum()


def test_the_sensor_is_served_as_soon_as_by_optimal_for_a_fraction_of_the_energy():
    optimal, aware = sensor("optimal"), sensor("queue-aware")
    assert aware.bs_energy.sum() < optimal.bs_energy.sum() / 5
    assert aware.spilled_energy.sum() < 0.01 * aware.harvested_energy.sum()
    for way in WAYS:
        assert delivered(aware, way) >= 0.99 and delay(aware, way) <= delay(optimal, way)


def test_a_charged_battery_is_spent_where_nothing_can_be_harvested():
    result = sensor("queue-aware", channel={"distance_m": 9}, battery={"capacity_j": 1, "initial_j": 1})
    assert delivered(result, "uplink") >= 0.99 and not result.alpha.any()


def test_the_uplink_takes_the_least_energy_per_bit():
    keys = {**QUEUE_AWARE, "battery.capacity_j": 1e-6, "battery.initial_j": 1e-6, "ms.circuit_power_w": 1e-5}
    result = simulate({**keys, "traffic.downlink_packets_per_s": 0, "run.log_channels": True}, 200)
    sent = result.isel(block=result.uplink_goodput > 0)
    assert sent.sizes["block"] > 10 and np.allclose(sent.uplink_goodput, sent.uplink_delivered)
    for channel, energy_j, bits in zip(
        complex_of(sent.channel), sent.transmit_energy, sent.uplink_goodput, strict=True
    ):
        gain = np.sum(np.abs(channel[1, 4:]) ** 2) / NOISE_W
        least = minimize_scalar(lambda y, g=gain: (y / g + 1e-5) / np.log2(1 + y), bounds=(1e-3, 1e4)).fun
        assert energy_j / bits == pytest.approx(least * 1e-3, rel=1e-4)


@pytest.mark.parametrize("battery", [False, {"capacity_j": 1e-6}])
def test_patience_trades_delay_for_energy(battery):
    keys = {**QUEUE_AWARE, "battery": battery, "traffic": {f"{way}_packets_per_s": 1200 for way in WAYS}}
    results = [simulate({**keys, "policy.patience_blocks": blocks}, 700) for blocks in (0, 4, 12)]
    assert (np.diff([result.bs_energy.sum() for result in results]) < 0).all()
    assert (np.diff([delay(result, "uplink") for result in results]) > 0).all()
    assert not any(result.uplink_outage.any() or result.uplink_dropped.any() for result in results)


@pytest.mark.parametrize("coding", [{}, {"model": "finite-blocklength", "block_error": 1e-9, "max_bits": 6}])
def test_an_overloaded_link_is_shared_and_never_overdrawn(coding):
    keys = {**QUEUE_AWARE, "coding": coding, "traffic": {f"{way}_packets_per_s": 20_000 for way in WAYS}}
    result = simulate({**keys, "ms.circuit_power_w": 1e-6}, 100)
    for way in WAYS:
        assert result[f"{way}_goodput"].mean() > 1.5 and not result[f"{way}_outage"].any()


@pytest.mark.parametrize("harq", ["chase", "incremental"])
def test_a_retransmission_is_sized_to_what_is_missing(harq):
    keys = {**QUEUE_AWARE, **AMPLE, "coding.harq": harq, "traffic.downlink_packets_per_s": 0}
    keys |= {"channel.fading": "gauss-markov", "channel.doppler_hz": 30, "csi.delay_blocks": 1}
    result = simulate(keys, 1000)
    first, second = (result.data_fraction[result.uplink_round == number].median() for number in (1, 2))
    assert second < first / 2  # under old CSI it aims at twice what is missing


def test_accumulate_harvests_whole_blocks_until_it_can_pay_for_one():
    keys = {"policy.name": "accumulate", "policy.ms_power_dbm": -7, "battery.capacity_j": 1e-6}
    result = simulate(keys, 300)
    ready = result.battery_energy.shift(block=1, fill_value=0) >= 10**-3.7 * 1e-3
    assert (result.alpha == ~ready).all() and (result.data_fraction == ready).all() and 0.1 < ready.mean() < 0.5
    np.testing.assert_allclose(result.ms_power, ready * 10**-3.7)
    assert not result.uplink_outage.any() and result.uplink_goodput[ready].all()


def test_accumulate_sends_from_a_battery_too_small_for_a_block():
    result = sensor("accumulate", battery={"capacity_j": 1e-6, "initial_j": 0})
    assert delivered(result, "uplink") >= 0.99 and result.data_fraction[result.ms_power > 0].max() < 0.2


def test_accumulate_keeps_its_pilots_and_serves_the_downlink_when_the_uplink_cannot_be():
    keys = {"policy.name": "accumulate", "battery.capacity_j": 1e-6, "battery.initial_j": 1e-9, "policy.margin_db": 3}
    busy = simulate(
        {**keys, "csi.pilot_fraction": 0.02, "traffic": {"arrivals": "at-will", "uplink_packets_per_s": 0}}, 100
    )
    assert not busy.csi_age.any() and busy.downlink_delivered.mean() > 0.9
    assert delivered(simulate({**keys, "harvester.sensitivity_dbm": 0, "traffic": True}, 200), "downlink") > 0.9


def test_patience_bounds_the_pause_between_updates_made_at_will():
    keys = {**QUEUE_AWARE, "policy.patience_blocks": 5, "channel.fading": "jakes", "battery.capacity_j": 1e-6}
    result = simulate({**keys, "traffic.arrivals": "at-will", "ms.circuit_power_w": 1e-5}, 400)
    assert np.diff(np.flatnonzero(result.uplink_goodput)).max() == 6


@pytest.mark.parametrize("name", ["queue-aware", "accumulate"])
@pytest.mark.parametrize(
    "array", [{"ms.antennas": 1}, {"bs.antennas": 1}, {"ms.antennas": 4, "ms.tx_antennas": 2}], ids=str
)
def test_any_array_delivers_its_packets(name, array):
    keys = {"policy.name": name, "battery.capacity_j": 1e-7, "channel.distance_m": 5, "traffic": True, **array}
    result = simulate(keys, 300)
    for way in WAYS:
        assert delivered(result, way) > 0.9 and not result[f"{way}_outage"].any()


def test_each_direction_has_its_own_margin():
    policy = wplink.policies.QueueAware()
    result = simulate(
        {"traffic.arrivals": "at-will"},
        20,
        policy=lambda own: policy(own.changed(uplink_margin=2.0, downlink_margin=5.0)),
    )
    for way, margin in zip(WAYS, (2, 5), strict=True):
        share = result[f"{way}_rate"] / np.log2(1 + result[f"{way}_sinr"])
        np.testing.assert_allclose(share * np.log2(1 + result[f"{way}_sinr"] / margin), result[f"{way}_scheduled_rate"])
