"""Figures of merit for a cell in which some mobiles deliver nothing, or have nothing to send."""

import numpy as np
import pytest

import wplink
import wplink_analysis as wa
from synthetic import result
from wplink_analysis.reading import points

UPLINK_ONLY = {"downlink_packets_per_s": 0}


def estimate(data, name):
    return wa.mean(data, name)["estimate"].values


@pytest.fixture(scope="module")
def starved():
    mobiles = [{"label": label, "channel": {"distance_m": metres}} for label, metres in (("near", 5), ("0.10 dB", 30))]
    return wplink.run({"run": {"blocks": 1500, "log_events": True}, "mobiles": mobiles, "traffic": UPLINK_ONLY})


@pytest.mark.parametrize("name", ["uplink_delay", "uplink_peak_age", "ms_energy_per_bit"])
def test_a_mobile_that_delivered_nothing_is_the_worst(starved, name):
    assert starved["uplink_delivered"].sum("block").values[1] == 0
    with pytest.warns(UserWarning, match="delivered nothing counts as the worst"):
        found = wa.mean(starved, f"worst_{name}")
    assert found["estimate"] == np.inf and not found["reliable"]
    assert wa.mobile_means(starved, name).values[1] == np.inf


def test_the_energy_of_a_starved_mobile_counts(starved):
    spent = (starved["training_energy"] + starved["transmit_energy"]).sum()
    expected = float(spent / starved["uplink_delivered_bits"].sum())
    assert estimate(starved, "sum_ms_energy_per_bit") == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_summary_names_the_starved_mobile_and_the_missing_delays(starved):
    summary = wa.summary(starved)
    assert summary["worst"]["uplink_delivery_ratio"]["estimate"] == 0
    text = " ".join(wa.format_summary(summary).split())
    assert "Mobile 0.10 dB delivered nothing on the uplink" in text and " inf " in text
    assert "delivered packets alone: 100% were never delivered" in text
    lost = 1 - float(starved["uplink_delivered"].sum() / starved["uplink_arrived"].sum())
    with pytest.warns(UserWarning, match=f"{100 * lost:.3g}% were never delivered"):
        wa.packet_delay(starved, all_mobiles=True)


def test_a_mobile_that_is_never_scheduled_has_the_worst_outage():
    mobiles = [{"channel": {"distance_m": metres}} for metres in (3, 40)]
    data = wplink.run({"run": {"blocks": 200}, "mobiles": mobiles, "policy": {"share": "max-rate"}})
    assert not data["uplink_scheduled_rate"][:, 1].any()
    with pytest.warns(UserWarning, match="a value of 1"):
        assert estimate(data, "worst_uplink_outage") == 1


@pytest.mark.parametrize("quiet", [{"traffic": {"uplink_packets_per_s": 0}}, {"policy": {"uplink_rate": 0}}])
def test_a_mobile_with_nothing_to_send_is_left_out_of_comparisons(quiet):
    traffic = {"traffic": {}} if "traffic" in quiet else {}
    data = wplink.run({"run": {"blocks": 600}, "mobiles": [{}, quiet], "policy": {"name": "flexible"}, **traffic})
    assert estimate(data, "jain_uplink_throughput") == 1
    assert estimate(data, "worst_uplink_throughput") == estimate(data, "uplink_throughput")[0] > 0
    if traffic:
        age = float(data["uplink_age"][:, 0].mean()) + 0.5e-3
        assert estimate(data, "sum_uplink_age") == pytest.approx(age) == estimate(data, "worst_uplink_age")


def test_the_delivery_ratio_and_the_peak_age_are_those_of_the_packet_log(starved, monkeypatch):
    monkeypatch.setattr(points, "CHUNK", 37)
    born = starved["packet_time"].values
    received = np.round(born + starved["packet_delay"].values, 9)
    assert estimate(starved, "uplink_delivery_ratio")[0] == len(born) / starved["uplink_arrived"][:, 0].sum()
    updates = np.unique(received)
    freshest = [0.0, *(born[received == time].max() for time in updates[:-1])]
    assert estimate(starved, "uplink_peak_age")[0] == pytest.approx(np.mean(updates - freshest))


def test_the_delivery_ratio_s_interval_covers():
    rng, shape = np.random.default_rng(1), (200, 1, 800)
    arrived = rng.poisson(1.5, shape)
    delivered = np.roll(rng.binomial(arrived, np.where(rng.random(shape) < 0.1, 0.2, 1.0)), 2, axis=-1)
    variables, seeds = {"uplink_arrived": arrived, "uplink_delivered": delivered}, ("run.seed", list(range(200)))
    found = wa.mean(result(variables, ("run_seed", "replication", "block"), run_seed=seeds), "uplink_delivery_ratio")
    assert ((found["low"] <= 0.92) & (found["high"] >= 0.92)).mean() >= 0.95 - 2.5 * np.sqrt(0.95 * 0.05 / 200)
    assert (found["high"] - found["low"]).median() < 1.6 * 2 * 1.96 * found["estimate"].std()


@pytest.mark.filterwarnings("ignore::wplink.ScenarioWarning")
def test_a_mobile_s_csi_age_is_over_its_own_turns():
    keys = {"mobiles": 4, "csi": {"period_blocks": 4}, "channel": {"fading": "jakes"}}
    assert estimate(wplink.run({"run": {"blocks": 40}, **keys}), "csi_age").tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("slow_share", [0.5, 0.02])
def test_pooling_does_not_widen_an_interval(slow_share):
    """A slow mobile has few independent blocks, but that must not count against the packets of the fast one."""
    rng = np.random.default_rng(2)
    delivered = (rng.random((4000, 2)) < [0.5, slow_share]).astype(int)
    mobiles = [{}, {"channel.doppler_hz": 2}]
    data = result(
        {"alpha": np.zeros(4000)}, scenario={"channel": {"fading": "jakes", "doppler_hz": 50}, "mobiles": mobiles}
    )
    counts = {"uplink_delivered": delivered, "uplink_dropped": 0 * delivered, "policy_x": rng.normal(size=(4000, 2))}
    data = data.assign({name: (("block", "mobile"), values) for name, values in counts.items()})
    own, pooled = (wa.mean(data, f"{prefix}uplink_drop_probability")["high"].values for prefix in ("", "sum_"))
    shares = delivered.sum(0) / delivered.sum()
    assert (shares * own).max() <= 1.02 * pooled <= 1.02 * shares @ own
    each, total = (wa.mean(data, f"{prefix}policy_x") for prefix in ("", "sum_"))
    assert total["high"] - total["low"] <= (each["high"] - each["low"]).sum() * (1 + 1e-9)


def test_packets_that_only_wait_do_not_widen_the_delivery_ratio_s_interval():
    arrived = np.random.default_rng(3).poisson(0.5, 4000)
    delivered = np.append(np.zeros(20, int), arrived[:-20])
    found = wa.mean(result({"uplink_arrived": arrived, "uplink_delivered": delivered}), "uplink_delivery_ratio")
    assert found["estimate"] == delivered.sum() / arrived.sum() and found["low"] > 0.96


def test_a_cell_that_drops_no_packet_is_bounded_no_worse_than_any_of_its_like_sensors():
    traffic = {"uplink_packets_per_s": 20, **UPLINK_ONLY}
    channel = {"fading": "jakes", "doppler_hz": 20, "distance_m": 4}
    data = wplink.run({"run": {"blocks": 2000}, "mobiles": 4, "channel": channel, "traffic": traffic})
    own, pooled = (wa.mean(data, f"{prefix}uplink_drop_probability") for prefix in ("", "sum_"))
    assert pooled["estimate"] == 0 < pooled["high"] < own["high"].min()
