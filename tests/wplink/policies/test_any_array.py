"""The allocators on other arrays than the paper's, and the best half-duplex block."""

import numpy as np
import pytest

import any_array
import wplink
from support import AMPLE, assert_ledger, complex_of, simulate
from wplink.optimize import Problem
from wplink.policies import Flexible, HdOptimal, Optimal
from wplink.policies.shared.channels import reduction_of

ALL = {"policy.name": "hd-optimal", "policy.all_antennas": True}
FULL_DUPLEX = ("optimal", "zf", "sdr-line-search", "fixed")


def array(receive, transmit):
    return {"ms.antennas": receive + transmit, "ms.tx_antennas": transmit}


def assert_near(samples, quoted, their_error):
    """The mean agrees with a figure that was itself simulated, and rounded to 0.1."""
    error = np.hypot(samples.std() / np.sqrt(samples.size), their_error)
    assert abs(samples.mean() - quoted) <= 0.05 + 3 * error


@pytest.mark.parametrize(("ms", "quoted"), [((1, 1), 7.9), ((2, 1), 18.2), ((1, 2), 18.2), ((2, 2), 18.9)])
def test_the_papers_block_reaches_the_means_of_a_plain_search(ms, quoted):
    result = simulate(array(*ms), 1000)
    assert_near(result.downlink_goodput, quoted, 0.04)
    assert not (result.downlink_outage.any() or result.uplink_outage.where(result.feasible, 0).any())


@pytest.mark.parametrize(
    ("keys", "quoted"),
    [
        ({}, (7.9, 11.9, 12.7, 14.6)),
        ({"bs.loop_gain_db": -30, "ms.loop_gain_db": -30}, (16.7, 11.9, 16.7, 14.6)),
        ({"coding.max_bits": 8}, (7.0, 5.2, 7.2)),
    ],
)
def test_the_table_of_fair_comparisons(keys, quoted):
    policies = [{"policy.name": name} for name in ("optimal", "hd-optimal", "flexible")] + [ALL]
    rates = [simulate({**keys, **policy}, 1200).downlink_goodput for policy in policies]
    for samples, mean in zip(rates, quoted, strict=False):
        assert_near(samples, mean, 0.03)
    assert (rates[2] >= np.maximum(rates[0], rates[1]) - 1e-8).all() and (rates[3] >= rates[1] - 1e-8).all()


@pytest.mark.parametrize("all_antennas", [False, True])
@pytest.mark.parametrize(
    ("ms", "bs"), [((1, 1), (4, 2)), (None, (4, 2)), ((3, 2), (1, 2)), ((1, 2), None), (None, None)]
)
def test_hd_optimal_is_the_closed_form_in_every_block(ms, bs, all_antennas):
    (ms_rx, ms_tx), (bs_tx, bs_rx) = ms or (1, 1), bs or (1, 1)
    keys = {
        "ms.antennas": sum(ms or [1]),
        "ms.tx_antennas": ms_tx,
        "bs.antennas": sum(bs or [1]),
        "bs.tx_antennas": bs_tx,
    }
    result = simulate({**keys, **ALL, "policy.all_antennas": all_antennas, "run.log_channels": True}, 40)
    for block, channel in enumerate(complex_of(result.channel)):
        problem = Problem(channel, bs and np.zeros(bs[::-1]), ms_loop=ms and np.zeros(ms))
        matrices = (channel, channel) if all_antennas else (channel[:ms_rx, :bs_tx], channel[-ms_tx:, -bs_rx:])
        downlink, peak = any_array.best_half_duplex(*matrices, problem, 2)
        logged = result.isel(block=block)
        assert float(logged.downlink_goodput) == pytest.approx(downlink, abs=1e-7)
        assert float(logged.uplink_rate) == pytest.approx(min(peak, 2)) and logged.feasible == (peak >= 2)


@pytest.mark.parametrize("keys", [{"ms.antennas": 1}, {"bs.antennas": 1, **array(2, 2)}])
def test_one_antenna_at_an_end_means_half_duplex(keys):
    flexible, half = (simulate({**keys, "policy.name": name}, 50) for name in ("flexible", "hd-optimal"))
    assert half.downlink_goodput.any() and (flexible.downlink_goodput == half.downlink_goodput).all()
    for name in FULL_DUPLEX:
        with pytest.raises(wplink.InputError, match="hd-optimal"):
            wplink.load({}, {**keys, "policy.name": name})
    with pytest.raises((wplink.InputError, wplink.SimulationError), match="use HdOptimal or Flexible"):
        simulate(keys, 1, policy=lambda knowledge: Optimal()(knowledge))


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("name", [*FULL_DUPLEX, "hd-ac", "hd-rfc", "flexible", "hd-optimal"])
@pytest.mark.parametrize("ms", [(2, 1), (1, 3), (3, 2)])
def test_every_plan_is_achieved_with_its_own_margin_in_each_direction(name, ms):
    policy = getattr(wplink.policies, wplink.policies.catalogue.CATALOGUE[name].class_name)(uplink_rate=0.5)

    def with_margins(knowledge):
        plan = policy(knowledge.changed(uplink_margin=2.0, downlink_margin=5.0))
        phases = (plan.schedule(knowledge) if isinstance(plan, wplink.Plan) else plan).phases
        uplink = wplink.Schedule.predicted(knowledge, phases, 10 * np.log10(2)).uplink_rate
        downlink = wplink.Schedule.predicted(knowledge, phases, 10 * np.log10(5)).downlink_rate
        plan.log = {"uplink": uplink, "downlink": downlink}
        return plan

    result = simulate(array(*ms), 3 if "sdr" in name else 30, policy=with_margins)
    assert result.feasible.any() and not result.downlink_outage.any()
    assert result.policy_downlink.values == pytest.approx(result.downlink_scheduled_rate.values, rel=1e-7)
    uplink = result.policy_uplink.values[result.feasible.values]
    assert (uplink >= 0.5 - 1e-9).all() and (name in ("fixed", "sdr-line-search") or (uplink <= 0.5 + 1e-7).all())


@pytest.mark.parametrize("policy", [Optimal(), Flexible(), HdOptimal(), HdOptimal(all_antennas=True)])
def test_short_codewords_and_a_small_battery_on_a_larger_array(policy):
    coding = {
        "coding.model": "finite-blocklength",
        "coding.block_error": 0.01,
        "coding.gap_db": 1,
        "coding.max_bits": 8,
    }
    result = simulate(
        {**array(2, 2), **coding, "battery.capacity_j": 1e-8, "ms.circuit_power_w": 1e-6}, 150, policy=policy
    )
    assert result.feasible.all() and result.uplink_outage.mean() < 0.05 and result.downlink_outage.mean() < 0.05
    assert result.expected_uplink_outage.values == pytest.approx(0.01, rel=0.3)
    assert_ledger(result, 1e-8, 0)


def test_only_a_transmit_null_needs_the_loop_to_be_known():
    old = {
        "channel.fading": "jakes",
        "channel.doppler_hz": 100,
        "channel.loop_doppler_hz": 50,
        "csi.loop_delay_blocks": 2,
    }
    receive, transmit = (simulate({**old, **array(*ms)}, 300).downlink_rate.mean() for ms in [(2, 1), (1, 2)])
    assert receive > 17.5 and 8 < transmit < 13


@pytest.mark.parametrize("full_duplex", [False, True])
@pytest.mark.parametrize("ms", [(1, 1), (2, 1), (1, 2), (3, 3)])
def test_what_is_planned_on_the_reduction_to_two_antennas_is_achieved(ms, full_duplex):
    def policy(knowledge):
        channel, loop_gain, ms_beam = reduction_of(knowledge, full_duplex=full_duplex)
        assert (loop_gain < 1e-20) == (full_duplex and ms != (1, 1))
        design = wplink.optimize.optimal(Problem(channel, knowledge.bs_loop, ms_loop_gain=loop_gain), 0.5)
        data = wplink.Phase(1 - design.alpha, design.data_beam, True, design.ms_power_w, ms_beam=ms_beam)
        return wplink.Schedule([data], design.uplink_rate, design.downlink_rate)

    result = simulate({**array(*ms), **AMPLE}, 20, policy=policy)
    assert result.uplink_goodput.all() and result.downlink_goodput.all()
