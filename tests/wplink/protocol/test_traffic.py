import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import AMPLE, NOISE_W, assert_mean, complex_of, simulate
from wplink import Plan


def downlink_at(rate, works=lambda knowledge: True):
    """No harvest, and a downlink that either is far above its scheduled rate or is silent."""

    def policy(knowledge):
        row = knowledge.channel[0, :4].conj()
        return Plan(data_beam=0.1 * row / np.linalg.norm(row) if works(knowledge) else None, downlink_rate=rate)

    return policy


@settings(max_examples=15)
@given(
    arrivals=st.sampled_from(["poisson", "periodic"]),
    per_s=st.sampled_from([0, 200, 1000, 9000]),
    bits=st.sampled_from([100, 2000, 30_000]),
    room=st.sampled_from([1, 5, 100]),
    retries=st.sampled_from([0, 2]),
)
def test_packets_are_conserved(arrivals, per_s, bits, room, retries):
    keys = {"arrivals": arrivals, "queue_packets": room, "max_retries": retries}
    keys |= {
        f"{way}_{key}": value
        for way in ("uplink", "downlink")
        for key, value in [("packets_per_s", per_s), ("packet_bits", bits)]
    }
    result = simulate({"traffic": keys, "csi.pilot_fraction": 0.01, "run.log_events": True}, 200)
    for code, way in enumerate(("uplink", "downlink")):
        arrived, delivered, dropped = (result[f"{way}_{name}"].cumsum() for name in ("arrived", "delivered", "dropped"))
        assert (arrived == delivered + dropped + result[f"{way}_backlog"]).all()
        assert result[f"{way}_backlog"].max() <= room and (arrived[-1] > 0) == (per_s > 0)
        assert (result[f"{way}_delivered_bits"].cumsum() <= result[f"{way}_goodput"].cumsum() * 1000 + 1e-3).all()
        assert (result.packet_direction == code).sum() == delivered[-1]


@pytest.mark.parametrize(("load", "success"), [(0.6, 1.0), (0.4, 0.7)])
@pytest.mark.slow
def test_the_mean_delay_is_that_of_a_slotted_m_g_1_queue(load, success):
    """One packet a block, each try succeeding independently: Pollaczek–Khinchine, plus half a slot of waiting."""
    keys = {"traffic.downlink_packets_per_s": load * 1000, "traffic.max_retries": 1000, "run.log_events": True}
    policy = downlink_at(1.0, lambda knowledge: knowledge.rng.random() < success)
    result = simulate({**keys, "traffic.uplink_packets_per_s": 0}, 30_000, policy=policy)
    service, second_moment = 1 / success, (2 - success) / success**2
    assert_mean(result.packet_delay * 1e3, 0.5 + service + load * second_moment / (2 * (1 - load * service)))
    assert_mean(result.downlink_arrived, load)
    assert (result.downlink_delay * result.downlink_delivered).sum() == pytest.approx(result.packet_delay.sum())


def test_periodic_packets_span_blocks_and_the_age_is_a_sawtooth():
    keys = {"traffic.arrivals": "periodic", "traffic.downlink_packets_per_s": 200, "traffic.downlink_packet_bits": 2500}
    result = simulate(keys, 3000, policy=downlink_at(1.0))
    assert result.downlink_arrived.values.tolist() == [1, 0, 0, 0, 0] * 600
    assert result.downlink_delivered.values.tolist() == [0, 0, 1, 0, 0] * 600
    np.testing.assert_allclose(result.downlink_delay[2::5], 3e-3)
    np.testing.assert_allclose(result.downlink_age[2:-3] * 1e3, [3, 4, 5, 6, 7] * 599)


def test_a_packet_is_dropped_after_its_retries():
    keys = {"traffic.arrivals": "periodic", "traffic.downlink_packets_per_s": 200, "traffic.max_retries": 2}
    result = simulate(keys, 10, policy=downlink_at(1.0, lambda knowledge: False))
    assert result.downlink_dropped.values.tolist() == [0, 0, 1, 0, 0] * 2
    assert result.downlink_outage.values.tolist() == [1, 1, 1, 0, 0] * 2


def test_an_end_with_nothing_to_send_keeps_its_energy_and_makes_no_loop_interference():
    keys = {**AMPLE, "traffic.uplink_packets_per_s": 300, "traffic.downlink_packets_per_s": 300}
    result = simulate({**keys, "run.log_channels": True}, 400)
    idle = result.isel(block=(result.uplink_scheduled_rate == 0) & (result.downlink_scheduled_rate > 0))
    signal = np.abs(np.sum(complex_of(idle.channel)[:, 0, :4] * complex_of(idle.data_beam), axis=1)) ** 2
    assert idle.sizes["block"] > 30 and not idle.spent_energy.any() and not idle.uplink_outage.any()
    np.testing.assert_allclose(idle.downlink_sinr, signal / NOISE_W)
    quiet = result.isel(block=(result.downlink_scheduled_rate == 0) & (result.uplink_scheduled_rate > 0))
    gain = np.sum(np.abs(complex_of(quiet.channel)[:, 1, 4:]) ** 2, axis=1)
    assert quiet.sizes["block"] > 30 and not quiet.data_beam.any()
    np.testing.assert_allclose(quiet.uplink_sinr, quiet.ms_power * gain / NOISE_W)


LOAD, SUCCESS = 0.5, 0.6


@pytest.mark.parametrize(
    ("keys", "success", "expected"),
    [
        # A packet is made as its block begins, and the deliveries are geometric.
        ({"arrivals": "at-will", "discipline": "freshest"}, SUCCESS, 1 / SUCCESS + 0.5),
        # The newest Poisson arrival is 1/λ old at any time, here at the start of the last block that got through.
        ({"discipline": "freshest"}, SUCCESS, 1 / LOAD + 1 / SUCCESS + 0.5),
        # Made at will but never replaced, a packet is as old as its own tries when it arrives.
        ({"arrivals": "at-will", "discipline": "fifo"}, SUCCESS, 2 / SUCCESS - 0.5),
    ],
)
@pytest.mark.slow
def test_the_mean_age_is_that_of_theory(keys, success, expected):
    traffic = {**keys, "downlink_packets_per_s": LOAD * 1000, "uplink_packets_per_s": 0, "max_retries": 1000}
    result = simulate({"traffic": traffic}, 8000, policy=downlink_at(1.0, lambda k: k.rng.random() < success))
    assert_mean(result.downlink_age * 1e3 + 0.5, expected)  # the age rises by one from each block's end to the next
    assert result.downlink_backlog.max() <= 1
