import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wplink
from support import AMPLE, EVERYTHING, NOISE_W, assert_same, complex_of, random_phases, simulate
from wplink import Phase, Plan, Schedule

WHOLE, TRANSMIT = np.full(6, 0.04 + 0j), np.full(4, 0.05 + 0j)


def channels_of(result):
    return complex_of(result.channel), complex_of(result.bs_loop), np.abs(complex_of(result.ms_loop)) ** 2


def test_each_phase_has_its_own_sinr_and_a_codeword_spans_them():
    phases = [
        Phase(0.1, WHOLE),
        Phase(0.2, TRANSMIT, True, 1e-6, harvest=(0.25, 0)),
        Phase(0.15, None, False, 3e-6),
        Phase(0.05),
        Phase(0.3, WHOLE, True, harvest=(0.5, 1)),
    ]
    keys = {**AMPLE, "run.log_channels": True, "run.log_events": True, "ms.loop_gain_db": -30, "bs.loop_gain_db": -70}
    result = simulate(keys, 30, policy=lambda knowledge: Schedule(phases, 2.0, 6.0))
    channel, bs_loop, ms_loop = channels_of(result)
    whole, part = np.abs(channel @ WHOLE) ** 2, np.abs(channel[:, 0, :4] @ TRANSMIT) ** 2
    leak, uplink = bs_loop @ TRANSMIT, channel[:, 1, 4:]
    covariance = NOISE_W * np.eye(2) + leak[:, :, None] * leak[:, None, :].conj()
    beside = np.einsum("br,brs,bs->b", uplink.conj(), np.linalg.inv(covariance), uplink).real
    up = 0.2 * np.log2(1 + 1e-6 * beside) + 0.15 * np.log2(1 + 3e-6 * np.sum(np.abs(uplink) ** 2, 1) / NOISE_W)
    down = 0.2 * np.log2(1 + 0.75 * part / (NOISE_W + 0.75e-6 * ms_loop))
    down += 0.3 * np.log2(1 + 0.5 * whole[:, 0] / NOISE_W)
    expected = {
        "uplink_rate": up,
        "downlink_rate": down,
        "uplink_sinr": 2 ** (up / 0.35) - 1,
        "downlink_sinr": 2 ** (down / 0.5) - 1,
        "uplink_goodput": 2.0 * (up >= 2),
        "downlink_goodput": 6.0 * (down >= 6),
        "harvested_energy": 0.5e-3 * (0.1 * whole.sum(1) + 0.2 * 0.25 * part + 0.3 * whole @ [0.5, 1]),
        "transmit_energy": 1e-3 * (0.2e-6 + 0.45e-6),
        "bs_energy": 1e-3 * (0.4 * 0.0096 + 0.2 * 0.01),
        "alpha": 0.1,
        "data_fraction": 0.65,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(result[name], values, rtol=1e-9, err_msg=name)
    for actor in (0, 1):
        events = result.isel(event=(result.event_block == 3) & (result.event_actor == actor))
        assert events.event_phase.values.tolist() == [1, 2, 3, 5, 4, 5]
        np.testing.assert_allclose(events.event_time * 1e3, [3, 3.1, 3.3, 3.45, 3.5, 3.8])


def test_without_a_battery_only_an_earlier_harvest_of_the_block_can_be_spent():
    harvest, send = Phase(0.5, WHOLE), Phase(0.5, None, False, 1.0)
    early = simulate({}, 20, policy=lambda knowledge: Schedule([harvest, send], 0.1))
    late = simulate({}, 20, policy=lambda knowledge: Schedule([send, harvest], 0.1))
    np.testing.assert_allclose(early.transmit_energy, early.harvested_energy, rtol=1e-12)
    assert late.harvested_energy.all() and not late.transmit_energy.any() and late.energy_outage.all()


@settings(max_examples=25)
@given(
    capacity=st.sampled_from([None, 0, 1e-10, 1e-6]),
    leakage=st.sampled_from([0, 1e-7]),
    circuit=st.sampled_from([0, 1e-6]),
    pilots=st.sampled_from([0, 0.05]),
    mobiles=st.sampled_from([1, 3]),
    traffic=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_every_ledger_balances_for_random_schedules(capacity, leakage, circuit, pilots, mobiles, traffic, seed):
    keys = {"ms.circuit_power_w": circuit, "csi.pilot_fraction": pilots, "run.seed": seed, "traffic": traffic}
    keys |= {"mobiles": mobiles, "harvester.efficiency": 1, "run.log_channels": True}
    if capacity is not None:
        keys["battery"] = {"capacity_j": capacity, "initial_j": capacity / 2, "leakage_w": leakage}
    arriving = []

    def policy(knowledge):
        phases = random_phases(knowledge)
        arriving.append([(p.share, p.beam, p.isotropic) for p in phases if p.beam is not None])
        return Schedule(phases, 0.5, 0.5)

    result = simulate(keys, 30, policy=policy)
    for beams, channel, harvest in zip(arriving, complex_of(result.channel), result.harvested_energy, strict=True):
        reaching = np.zeros(mobiles)
        for share, beam, isotropic in beams:
            paths = channel[..., : len(beam)] * beam
            reaching += 1e-3 * share * (np.abs(paths if isotropic else paths.sum(2, keepdims=True)) ** 2).sum((1, 2))
        assert (harvest <= reaching * (1 + 1e-9)).all()
    assert result.harvested_energy.any() and (result.ms_power <= result.planned_ms_power * (1 + 1e-12)).all()
    if capacity is None:
        assert (result.transmit_energy <= result.harvested_energy * (1 + 1e-12)).all()
        return
    charge = np.vstack([np.full(mobiles, capacity / 2), result.battery_energy])
    income = result.harvested_energy - result.spent_energy - result.spilled_energy
    np.testing.assert_allclose(np.diff(charge, axis=0), income, rtol=0, atol=1e-19)
    assert charge.min() >= 0 and charge.max() <= capacity
    leaked = result.spent_energy - result.training_energy - result.transmit_energy
    assert leaked.min() >= -1e-19 and leaked.max() <= leakage * 1e-3 + 1e-19


@pytest.mark.parametrize("keys", [{}, {"mobiles": 2, "harvester.model": "logistic"}, {"coding.gap_db": 3}])
def test_with_exact_csi_a_prediction_is_what_happens(keys):
    harvests = []

    def policy(knowledge):
        phases = random_phases(knowledge)
        harvests.append([sum(phase.harvest_j(own) for phase in phases) for own in knowledge.mobiles])
        return Schedule.predicted(knowledge, phases)

    result = simulate({**AMPLE, **keys}, 60, policy=policy)
    np.testing.assert_allclose(result.harvested_energy, np.squeeze(harvests), rtol=1e-12)
    for way in ("uplink", "downlink"):
        assert result[f"{way}_goodput"].any()
        np.testing.assert_allclose(result[f"{way}_goodput"], result[f"{way}_rate"], rtol=1e-12)


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (Phase(0.75), "add up to 0.95, and training has left 0.9"),
        (Phase(-0.1), "share is -0.1"),
        (Phase(0.1, 2 * TRANSMIT, True), r"beam carries 0\.04 W of power; the limit is 0\.01 W"),
        (Phase(0.1, 4 * WHOLE), r"the limit is 0\.1 W"),
        (Phase(0.1, np.nan * WHOLE), "NaN"),
        (Phase(0.1, np.ones(5)), r"shape \(5,\)"),
        (Phase(0.1, TRANSMIT, True, 1e-6, harvest=(0, 0.5)), "antenna 1 sends, so it cannot harvest"),
        (Phase(0.1, TRANSMIT, harvest=(1.5, 0)), "from 0 to 1"),
        (Phase(0.1, WHOLE, True, 1e-6), "no antenna to receive"),
        (Phase(0.1, TRANSMIT, True, isotropic=True), "cannot carry data"),
        (Phase(0.1, ms_power_w=float("nan")), "ms_power_w is nan"),
        (Phase(0.1, mobile=1), "mobile is 1"),
        (0.1, "not a wplink.Phase"),
    ],
)
def test_an_impossible_schedule_stops_the_run_with_the_block_the_phase_and_the_cause(second, cause):
    def policy(knowledge):
        return Schedule([Phase(0.2, WHOLE), second if knowledge.block == 3 else Phase(0.1)])

    with pytest.raises(wplink.SimulationError, match=f"block 3: phase 1: .*{cause}") as failure:
        simulate({"csi.pilot_fraction": 0.1, "bs.energy_power_dbm": 20}, policy=policy)
    assert failure.value.result.sizes["block"] == 3


@pytest.mark.parametrize("name", ["Optimal", "HdAc"])
@pytest.mark.parametrize("keys", [{"csi.pilot_fraction": 0.02}, EVERYTHING])
def test_a_plan_is_shorthand_for_its_schedule(name, keys):
    inner = getattr(wplink.policies, name)(uplink_rate=0.8)
    spelt_out = simulate(keys, 60, policy=lambda knowledge: inner(knowledge).schedule(knowledge))
    assert_same(spelt_out, simulate(keys, 60, policy=inner))


def test_a_policy_logs_numbers_of_its_own():
    result = simulate({}, 4, policy=lambda k: Plan(log={"twice": 2 * k.block} | ({"late": 1} if k.block == 2 else {})))
    np.testing.assert_array_equal(
        [result.policy_twice, result.policy_late], [[0, 2, 4, 6], [np.nan, np.nan, 1, np.nan]]
    )
    for log, cause in [({"a b": 1}, "name 'a b'"), ({"a": "1"}, "must be a real number"), ([1], "a dictionary")]:
        with pytest.raises(wplink.SimulationError, match=cause):
            simulate({}, 2, policy=lambda knowledge, log=log: Schedule([], log=log))


def test_knowledge_has_the_last_sinrs_and_the_queues():
    seen, inner = [], wplink.policies.Optimal(uplink_rate=0.7)
    keys = {"traffic.uplink_packets_per_s": 500, "channel.bandwidth_hz": 1e6, "run.log_events": True}
    result = simulate(keys, 200, policy=lambda k: seen.append(dataclasses.replace(k)) or inner(k))
    assert seen[0].link.bandwidth_hz == 1e6 and seen[0].link.mean_gain == pytest.approx(1e-3)
    arrivals = result.packet_time[result.packet_direction == 0].values
    for known, last in zip(seen[1:150], (result.isel(block=block) for block in range(149)), strict=True):
        assert known.uplink_sinr == (last.uplink_sinr if last.uplink_scheduled_rate else None)
        assert known.uplink_age_s == pytest.approx(last.uplink_age) and known.uplink_backlog == last.uplink_backlog
        assert 1000 * (known.uplink_backlog - 1) < known.uplink_queued_bits <= 1000 * known.uplink_backlog
        oldest = arrivals[int(result.uplink_delivered[: known.block].sum())]
        assert known.uplink_wait_s == pytest.approx(max(known.block * 1e-3 - oldest, 0))
