"""That the wrappers' results are good: the limit holds, and little goodput is given up for it."""

import re

import numpy as np
import pytest
from scipy.special import lambertw

import wplink
from benchmarks.robust import LINK, ROBUST
from captures import capture
from support import AMPLE, ROOT, assert_mean, simulate
from wplink.gym import LinkEnv
from wplink.policies import Robust

WARM_UP = 100
NO_BATTERY = {key: value for key, value in LINK.items() if not key.startswith("battery")}
NO_POLICY = {key: value for key, value in NO_BATTERY.items() if not key.startswith("policy")}


def settled(keys, blocks, **options):
    return simulate(keys, WARM_UP + blocks, **options).isel(block=slice(WARM_UP, None))


def assert_limit(result, limit=0.1, used=True):
    """Within three binomial standard errors, which feedback only narrows. A limit that is `used` is reached too."""
    counted = (result.feasible & (result.uplink_scheduled_rate > 0)).values
    outage, tolerance = result.uplink_outage.values[counted].mean(), 3 * np.sqrt(limit * (1 - limit) / counted.sum())
    assert counted.sum() > 150 and limit * used - tolerance < outage < limit + tolerance


def test_robust_beats_the_adaptive_margin_and_long_term_beats_that():
    rival = settled({**LINK, "policy.name": "flexible", "policy.adapt_margin": True}, 800)
    flexible, long_term = (settled({**LINK, **ROBUST, "policy.name": name}, 800) for name in ("flexible", "long-term"))
    for result in (flexible, long_term):
        assert_limit(result)
        assert_mean(result.uplink_outage - result.expected_uplink_outage, 0.0)
        assert_mean(result.downlink_rate - result.expected_downlink_rate, 0.0)
    assert (flexible.uplink_scheduled_rate == 1).all() and long_term.uplink_goodput.mean() > 0.97
    assert flexible.downlink_goodput.mean() > 1.15 * rival.downlink_goodput.mean()
    assert long_term.downlink_goodput.mean() > 1.05 * flexible.downlink_goodput.mean()


def test_with_useless_estimates_the_rates_are_those_of_rayleigh_fading():
    """Over N_r = 1 the uplink's gain is exponential, and the downlink's best rate is W(mean SNR) nats."""

    def halves(knowledge):
        phases = [wplink.Phase(0.5, [0.1], downlink=True), wplink.Phase(0.5, ms_power_w=1e-5)]
        return wplink.Schedule.predicted(knowledge, phases)

    keys = {"csi.delay_blocks": 1, "bs.antennas": 2, "bs.tx_antennas": 1, **AMPLE}
    result = settled(keys, 1000, policy=Robust(halves))
    assert_limit(result)
    assert result.uplink_scheduled_rate.mean() == pytest.approx(np.log2(1 - 100 * np.log(0.9)) / 2, rel=0.1)
    nats = lambertw(1e5).real
    assert result.downlink_goodput.mean() == pytest.approx(nats / np.log(4) * np.exp(-np.expm1(nats) / 1e5), rel=0.04)


@pytest.mark.parametrize(
    "keys",
    [
        {"policy.doppler_factor": 0.5},
        {"policy.doppler_factor": 0.5, "channel.fading": "gauss-markov", "channel.doppler_hz": 50},
        {"channel.nakagami_m": 0.6},
        {"channel.loop_doppler_hz": 10, "csi.loop_delay_blocks": 2},
        {"ms.antennas": 4, "ms.tx_antennas": 2, "channel.doppler_hz": 100},
        {"ms.antennas": 1, "bs.antennas": 1, "channel.distance_m": 4},
        {"policy.select_antennas": True, "bs.antennas": 3, "bs.tx_antennas": 2},
        {"coding.model": "finite-blocklength", "coding.block_error": 0.2, "coding.harq": "chase"},
    ],
    ids=lambda keys: " ".join(keys),
)
@pytest.mark.slow
def test_the_limit_holds_where_the_model_is_wrong_or_the_link_is_another(keys):
    result = settled({**NO_BATTERY, **ROBUST, "policy.uplink_rate": 0.5, **keys}, 400)
    assert_limit(result)
    assert result.feasible.mean() > 0.7 and result.downlink_outage.mean() < 0.16


@pytest.mark.parametrize("name", ["tdma-sum-rate", "flexible"])
def test_each_mobile_keeps_the_limit(name):
    mobiles = [{"channel.doppler_hz": 20}, {"channel.doppler_hz": 120, "channel.distance_m": 12}]
    result = settled({**NO_BATTERY, **ROBUST, "policy.name": name, "policy.uplink_rate": 0.5, "mobiles": mobiles}, 500)
    for mobile in result.mobile:
        assert_limit(result.sel(mobile=mobile))


def test_packets_are_finished_under_a_policy_that_sizes_its_phases_to_them():
    traffic = {
        f"traffic.{way}_{key}": 300 for way in ("uplink", "downlink") for key in ("packets_per_s", "packet_bits")
    }
    result = settled({**LINK, **ROBUST, **traffic, "policy.name": "queue-aware"}, 700)
    assert_limit(result)
    assert result.uplink_backlog.mean() < 1 and result.downlink_backlog.mean() < 1


def manuals_power_splitting():
    text, names = (ROOT / "docs" / "protocols.md").read_text(encoding="utf-8"), {}
    exec("import numpy as np\nfrom wplink import Phase, Schedule", names)
    exec(re.search(r"^def power_splitting.*?\n\n\n", text, re.DOTALL | re.MULTILINE)[0], names)
    return names["power_splitting"]


def ignoring_margins(knowledge):
    return manuals(knowledge.changed(uplink_margin=1.0, downlink_margin=1.0))


def with_a_target(knowledge, uplink_rate):
    schedule = ignoring_margins(knowledge)
    schedule.uplink_rate = uplink_rate
    return schedule


manuals = manuals_power_splitting()


@pytest.mark.parametrize(
    ("policy", "keys"),
    [
        (manuals, {"policy.robust": True}),
        (ignoring_margins, {"policy.robust": True}),
        (with_a_target, {"policy.robust": True, "policy.uplink_rate": 50}),
        (ignoring_margins, {"policy.adapt_margin": True}),
    ],
)
def test_a_users_policy_keeps_the_limit_once_it_is_wrapped(policy, keys):
    assert settled(NO_POLICY, 100, policy=manuals).uplink_outage.mean() > 0.4
    result = settled({**NO_POLICY, **keys}, 500, policy=policy)
    assert_limit(result)
    assert result.uplink_goodput.mean() > 1 and result.downlink_goodput.mean() > 5


def test_on_a_recording_with_jumping_phases_it_learns(tmp_path):
    keys = {**capture(tmp_path / "h.npy", 700), "csi.delay_blocks": 2, "policy.name": "flexible"}
    robust, rival = (settled({**keys, f"policy.{key}": True}, 600) for key in ("robust", "adapt_margin"))
    assert_limit(robust)
    assert robust.downlink_goodput.mean() > rival.downlink_goodput.mean()
    with pytest.raises(wplink.InputError, match="robust on a trace needs"):
        simulate({**keys, "policy.robust": True, "policy.learn": False})


def test_a_trained_agent_keeps_the_limit_once_it_is_wrapped():
    env = LinkEnv(overrides=NO_POLICY)
    agent = env.policy(lambda observation: np.zeros(env.action_space.shape))
    plain, robust = (settled(NO_POLICY, 400, policy=policy) for policy in (agent, Robust(agent)))
    assert_limit(robust)
    assert plain.uplink_outage.mean() > 0.3 and robust.downlink_goodput.mean() > 1.2 * plain.downlink_goodput.mean()


def test_where_an_old_loop_cannot_be_nulled_half_duplex_keeps_the_limit():
    keys = {**LINK, **ROBUST, "bs.antennas": 3, "bs.tx_antennas": 2, "channel.doppler_hz": 20}
    keys |= {"channel.loop_doppler_hz": 10, "csi.loop_delay_blocks": 2, "policy.uplink_rate": 0.5}
    half, full = (settled({**keys, "policy.name": name}, 300) for name in ("hd-optimal", "flexible"))
    assert_limit(half)
    assert half.feasible.mean() > 0.85 and full.feasible.mean() < 0.5
