import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wplink
from support import NOISE_W, assert_same, complex_of, normal, simulate
from wplink import Phase, Schedule
from wplink.physics.evaluator import Channels, evaluate

SENSITIVITY_W = 1e-6


def random_phase(rng, link, share):
    """Any phase that the arrays allow."""
    antennas, sends = link.antennas, rng.random() < 0.6
    phase = Phase(share, ms_power_w=sends * 10 ** rng.uniform(-8, -4))
    if antennas > 1 and rng.random() < 0.4:
        phase.transmit = rng.permutation(antennas)[: rng.integers(1, antennas)]
    if rng.random() < 0.75 and (antennas > 1 or not sends):
        default = link.tx_antennas if sends or rng.random() < 0.5 else antennas
        beam = normal(rng, default if phase.transmit is None else len(phase.transmit))
        phase.beam = 0.1 * rng.random() * beam / np.linalg.norm(beam)
        phase.downlink = rng.random() < 0.6 and (link.ms_antennas > 1 or not sends)
        phase.isotropic = not phase.downlink and rng.random() < 0.4
    phase.bs_combining = phase.beam is None and rng.random() < 0.4
    phase.ms_combining = not (sends and phase.downlink) and rng.random() < 0.3
    if not phase.ms_combining and rng.random() < 0.7:
        phase.ms_beam = (beam := normal(rng, link.ms_tx_antennas)) / np.linalg.norm(beam)
    if rng.random() < 0.4:
        phase.harvest = rng.random(link.ms_antennas)
        if sends:
            phase.harvest[0 if phase.ms_combining else -link.ms_tx_antennas :] = 0
    return phase


def from_covariances(phase, channel, whole_loop, ms_loop, power_w, tx_antennas):
    """Both SINRs and the rectifiers' inputs, from M × M and N × N covariance matrices and their inverses."""
    (rows, columns), (receiving, sending) = channel.shape, ms_loop.shape
    senders = list(range(tx_antennas) if phase.transmit is None else phase.transmit)
    weights = np.zeros(columns, complex)
    if phase.beam is not None:
        weights[senders if len(phase.beam) == len(senders) else slice(None)] = phase.beam
    radiated = np.diag(np.abs(weights) ** 2) if phase.isotropic else np.outer(weights, weights.conj())
    listeners = [n for n in range(columns) if n not in senders or phase.bs_combining or columns == 1]
    ms_beam = np.eye(sending)[0] if phase.ms_beam is None else phase.ms_beam

    at_bs = (NOISE_W * np.eye(columns) + whole_loop @ radiated @ whole_loop.conj().T)[np.ix_(listeners, listeners)]
    heard = channel[:, listeners].T if phase.ms_combining else channel[-sending:, listeners].T @ ms_beam[:, None]
    uplink = power_w * np.linalg.eigvalsh(heard.conj().T @ np.linalg.solve(at_bs, heard))[-1]

    idle = not (phase.downlink or phase.ms_power_w)
    shares = np.full(rows, float(idle)) if phase.harvest is None else phase.harvest
    decoding = rows if phase.ms_combining else receiving
    kept = np.sqrt(1 - shares[:decoding])
    leak = np.zeros(decoding) if phase.ms_combining else kept * (ms_loop @ ms_beam)
    signal = kept * (channel[:decoding] @ weights)
    at_ms = NOISE_W * np.eye(decoding) + power_w * np.outer(leak, leak.conj())
    downlink = (signal.conj() @ np.linalg.solve(at_ms, signal)).real
    return uplink, downlink, shares * np.diag(channel @ radiated @ channel.conj().T).real


@settings(max_examples=40)
@given(
    bs=st.integers(1, 7).flatmap(lambda n: st.tuples(st.just(n), st.integers(1, max(n - 1, 1)))),
    ms=st.sampled_from([1, 2, 3, 4, 16]).flatmap(lambda m: st.tuples(st.just(m), st.integers(1, max(m - 1, 1)))),
    capacity=st.sampled_from([None, 3e-9]),
    seed=st.integers(0, 1000),
)
def test_the_engine_agrees_with_the_full_covariances_and_its_ledger_balances(bs, ms, capacity, seed):
    keys = {"bs.antennas": bs[0], "bs.tx_antennas": bs[1], "ms.antennas": ms[0], "ms.tx_antennas": ms[1]}
    keys |= {"run.seed": seed, "run.log_channels": True, "harvester.sensitivity_dbm": -30}
    keys |= {"bs.loop_gain_db": -40, "ms.loop_gain_db": -20} | ({"battery.capacity_j": capacity} if capacity else {})
    keys |= {"battery.initial_j": 0} if capacity else {}
    blocks = []

    def policy(knowledge):
        phases = [random_phase(knowledge.rng, knowledge.link, share) for share in knowledge.rng.dirichlet(np.ones(4))]
        blocks.append((phases, knowledge.whole_bs_loop))
        return Schedule(phases, 0.5, 0.5)

    result, held_j = simulate(keys, 12, policy=policy), 0.0
    for number, (phases, whole_loop) in enumerate(blocks):
        logged = result.isel(block=number)
        channel, ms_loop = complex_of(logged.channel), complex_of(logged.ms_loop).reshape(-1, ms[1])
        np.testing.assert_array_equal(whole_loop, whole_loop.T)
        np.testing.assert_array_equal(whole_loop[-logged.sizes["rx_antenna"] :, : bs[1]], complex_of(logged.bs_loop))
        expected = dict.fromkeys(["uplink_rate", "downlink_rate", "harvested_energy", "transmit_energy"], 0.0)
        held_j = held_j if capacity else 0.0
        for phase in phases:
            seconds = phase.share * 1e-3
            power_w = min(phase.ms_power_w, max(held_j, 0) / seconds)
            uplink, downlink, inputs_w = from_covariances(phase, channel, whole_loop, ms_loop, power_w, bs[1])
            harvested_j = 0.5 * inputs_w[inputs_w >= SENSITIVITY_W].sum() * seconds
            held_j = min(held_j - power_w * seconds + harvested_j, capacity or np.inf)
            expected["uplink_rate"] += phase.share * np.log2(1 + uplink)
            expected["downlink_rate"] += phase.share * np.log2(1 + downlink) * phase.downlink
            expected["harvested_energy"] += harvested_j
            expected["transmit_energy"] += power_w * seconds
        for name, value in (expected | ({"battery_energy": held_j} if capacity else {})).items():
            assert logged[name].item() == pytest.approx(value, rel=1e-7, abs=1e-10 if "rate" in name else 1e-22), name


def test_a_stack_is_evaluated_as_each_of_its_blocks_is():
    rng, seen = np.random.default_rng(3), []
    simulate({"ms.antennas": 4, "ms.tx_antennas": 2}, 1, policy=lambda k: seen.append(k.link) or Schedule([]))
    channels = Channels(0.03 * normal(rng, 5, 4, 6), normal(rng, 6, 6), normal(rng, 5, 2, 2))
    for phase in (random_phase(rng, seen[0], 1.0) for _ in range(60)):
        stack = evaluate(phase, channels, seen[0])
        for block in range(5):
            one = evaluate(phase, Channels(channels.channel[block], channels.bs_loop, channels.ms_loop[block]), seen[0])
            for name in ("harvest_w", "uplink_gain", "across_w", "along_w", "loop_gain"):
                assert np.broadcast_to(getattr(stack, name), 5)[block] == pytest.approx(getattr(one, name), rel=1e-6)


def test_mobiles_of_different_shapes_share_a_log_and_keep_their_own_channels():
    shapes = [{"antennas": 1}, {}, {"antennas": 4, "tx_antennas": 2}]
    keys = {"run.log_channels": True, "policy.name": "harvest-then-transmit"}
    cell = simulate({**keys, "mobiles": [{"ms": shape} for shape in shapes]}, 9)
    assert np.isfinite(cell.channel).all(("block", "bs_antenna", "re_im")).sum("ms_antenna").values.tolist() == [
        1,
        2,
        4,
    ]
    assert np.isfinite(cell.ms_loop[0]).sum(("ms_rx_antenna", "ms_tx_antenna", "re_im")).values.tolist() == [2, 2, 8]
    np.testing.assert_allclose(np.linalg.norm(complex_of(cell.ms_beam[2::3, 2]), axis=-1), 1)
    alone = simulate({**keys, "ms.antennas": 1}, 9)
    np.testing.assert_array_equal(cell.channel[:, 0, :1], alone.channel)


def test_naming_the_default_antennas_changes_nothing():
    def policy(transmit):
        phases = [Phase(0.5, np.full(6, 0.04)), Phase(0.5, np.full(4, 0.05), True, 1e-7, transmit=transmit)]
        return lambda knowledge: Schedule.predicted(knowledge, phases)

    keys = {"run.log_channels": True, "csi.loop_delay_blocks": 2, "channel.loop_doppler_hz": 30}
    assert_same(simulate(keys, 30, policy=policy(range(4))), simulate(keys, 30, policy=policy(None)))


@pytest.mark.parametrize(
    ("keys", "phase", "cause"),
    [
        ({"ms.antennas": 1}, Phase(1, np.zeros(4), True, 1e-6), "one antenna cannot send and receive"),
        ({"ms.antennas": 1}, Phase(1, np.zeros(4), False, 1e-6, harvest=0.5), "antenna 0 sends"),
        ({"bs.antennas": 1}, Phase(1, [0.1], False, 1e-6), "the only antenna"),
        ({}, Phase(1, np.zeros(2), transmit=[1, 1]), "must list different antennas, from 0 to 5"),
        ({}, Phase(1, np.zeros(2), transmit=[0, 6]), "must list different antennas"),
        ({}, Phase(1, np.zeros(2), transmit=[True, False]), "must list different antennas"),
        ({}, Phase(1, np.zeros(4), transmit=[0, 5]), r"shape \(4,\); it must be \(2,\)"),
        ({}, Phase(1, None, False, 1e-6, transmit=range(6)), "no antenna to receive"),
        ({}, Phase(1, ms_power_w=1e-6, ms_beam=[1, 0]), r"ms_beam has the shape \(2,\)"),
        ({}, Phase(1, ms_power_w=1e-6, ms_beam=[0.5]), "ms_beam has the norm 0.5"),
        ({}, Phase(1, ms_power_w=1e-6, ms_beam=[np.nan]), "ms_beam has the norm nan"),
        ({"ms.antennas": 3}, Phase(1, np.zeros(6), harvest=(1, 1)), "each of the MS's 3 antennas"),
    ],
)
def test_what_an_array_cannot_do_is_refused_with_the_cause(keys, phase, cause):
    with pytest.raises(wplink.SimulationError, match=f"phase 0: .*{cause}"):
        simulate(keys, 2, policy=lambda knowledge: Schedule([phase]))


def test_knowledge_tells_what_was_really_scheduled_and_delivered():
    seen, inner = [], wplink.policies.Flexible(uplink_rate=2)
    keys = {"traffic.arrivals": "at-will", "traffic.uplink_packet_bits": 700, "csi.delay_blocks": 1}
    keys |= {"channel.fading": "jakes", "policy.margin_db": 0}
    result = simulate(keys, 60, policy=lambda knowledge: seen.append(knowledge.changed()) or inner(knowledge))
    assert seen[0].uplink_scheduled_rate is None and seen[0].uplink_delivered is None
    np.testing.assert_array_equal(
        [known.uplink_scheduled_rate for known in seen[1:]], result.uplink_scheduled_rate[:-1]
    )
    np.testing.assert_allclose([known.uplink_delivered for known in seen[1:]], 0.7 * result.uplink_delivered[:-1])
    assert 0 < result.uplink_delivered.sum() < 60
