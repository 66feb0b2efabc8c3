"""What many of the simulator's tests share."""

import json
import os
import subprocess
import sys
import tomllib
import warnings
from pathlib import Path

import numpy as np

import wplink

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
NOISE_W = 1e-10
AMPLE = {"battery.capacity_j": 1.0, "battery.initial_j": 0.5}
EVERYTHING = {
    "channel.fading": "jakes",
    "channel.doppler_hz": 30,
    "channel.loop_doppler_hz": 5,
    "channel.spatial": "gaussian",
    "channel.rician_k_db": 0,
    "csi.pilot_fraction": 0.02,
    "csi.delay_blocks": 2,
    "csi.period_blocks": 3,
    "csi.loop_delay_blocks": 1,
    "harvester.sensitivity_dbm": -22,
    "ms.circuit_power_w": 1e-6,
    "battery.capacity_j": 1e-8,
    "battery.leakage_w": 1e-8,
    "traffic.uplink_packets_per_s": 500,
    "traffic.downlink_packets_per_s": 700,
    "traffic.queue_packets": 8,
    "policy.uplink_rate": 0.8,
    "policy.margin_db": 1,
}


def reference(name):
    return json.loads((DATA / f"{name}.json").read_text())


def complex_of(pairs):
    return np.asarray(pairs) @ [1, 1j]


def normal(rng, *shape):
    return complex_of(rng.normal(size=(*shape, 2))) / np.sqrt(2)


def random_problem(rng, antennas=6, transmit=4, loop_db=0.0, **keys):
    loop = normal(rng, antennas - transmit, transmit) * 10 ** (loop_db / 20)
    return wplink.optimize.Problem(
        normal(rng, 2, antennas) * 1e-3**0.5, loop, **{"ms_loop_gain": rng.exponential(), **keys}
    )


def degenerate(kind, channel, loop):
    transmit = loop.shape[1]
    harmful = loop.conj().T @ channel[1, transmit:]
    if kind == "h_B along a":
        channel[0, :transmit] = 0.03 * harmful.conj() / np.linalg.norm(harmful)
    elif kind == "h_B across a":
        channel[0, :transmit] -= harmful.conj() * (channel[0, :transmit] @ harmful) / np.vdot(harmful, harmful)
    elif kind == "line of sight":
        channel[:], loop[:] = 0.03, abs(loop[0, 0])
    elif kind == "equal modes":
        loop[:] = np.eye(*loop.shape) * abs(loop[0, 0])
    elif kind != "random":
        {"no loop": loop, "no downlink": channel[0], "no uplink": channel[1], "nothing": channel}[kind][:] = 0


KINDS = [
    "h_B along a",
    "h_B across a",
    "line of sight",
    "equal modes",
    "no loop",
    "no downlink",
    "no uplink",
    "nothing",
]


def random_phases(knowledge):
    rng, mobiles = knowledge.rng, len(knowledge.mobiles)
    shares = rng.dirichlet(np.ones(rng.integers(1, 7))) * (1 - knowledge.training_fraction)
    phases = []
    for share in shares[: rng.integers(len(shares) - 1, len(shares) + 1)]:
        sends, radiates, downlink, splits = rng.random(4) < 0.6
        beam = normal(rng, 4 if sends or rng.random() < 0.5 else 6)
        beam *= 0.1 * rng.random() / np.linalg.norm(beam)
        harvest = rng.random(2) * [1, not sends] if splits else None
        power_w, isotropic = sends * 10 ** rng.uniform(-9, -3), not downlink and rng.random() < 0.3
        beam = beam if radiates else None
        phases.append(
            wplink.Phase(share, beam, downlink and radiates, power_w, harvest, isotropic, rng.integers(mobiles))
        )
    return phases


def simulate(settings, blocks=500, **options):
    """Run dotted settings in memory. Keys that a policy ignores are allowed, so that cases can share settings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wplink.ScenarioWarning)
        return wplink.run({}, overrides={"run.blocks": blocks, **settings}, **options)


def bound_of(result):
    """The long-term bound over a run's logged channels."""
    scenario = wplink.load(tomllib.loads(result.attrs["scenario"]))
    bs, weight = scenario.bs, scenario.policy.uplink_weight
    blocks = zip(*(complex_of(result[name]) for name in ("channel", "bs_loop", "ms_loop")), strict=True)
    power_w = 10 ** (bs.power_dbm / 10 - 3)
    return wplink.optimize.long_term_bound(
        [
            wplink.optimize.Problem(channel, loop, ms_loop_gain=abs(ms_loop) ** 2, power_w=power_w)
            for channel, loop, ms_loop in blocks
        ],
        scenario.policy.uplink_rate if weight is None else None,
        uplink_weight=weight,
        average_power_w=None if bs.average_power_dbm is None else 10 ** (bs.average_power_dbm / 10 - 3),
    )


def assert_mean(samples, expected, batches=20, sigmas=4.5):
    """The mean is `expected`, within the standard error of batch means."""
    means = [batch.mean(axis=0) for batch in np.array_split(np.asarray(samples) * 1.0, batches)]
    error = np.std(means, axis=0, ddof=1) / np.sqrt(batches)
    miss = np.abs(np.mean(means, axis=0) - expected)
    assert np.all(miss <= sigmas * error + 1e-12 * np.abs(expected)), (np.mean(means, axis=0), expected, error)


def assert_same(first, second):
    """Bit for bit, in every variable."""
    assert set(first.variables) == set(second.variables)
    for name in first.variables:
        np.testing.assert_array_equal(first[name].values, second[name].values, err_msg=str(name))


def assert_ledger(result, capacity, initial):
    charge = np.concatenate([[initial], result.battery_energy])
    income = result.harvested_energy - result.spent_energy - result.spilled_energy
    np.testing.assert_allclose(
        np.diff(charge), income, rtol=0, atol=1e-12 * (capacity + result.harvested_energy.max().item())
    )
    assert charge.min() >= 0 and charge.max() <= capacity
    assert (result.spent_energy >= (result.training_energy + result.transmit_energy) * (1 - 1e-12)).all()
    assert (result.ms_power <= result.planned_ms_power * (1 + 1e-12)).all()


def command(*arguments, prelude=""):
    """The command line for a new process. `prelude` is Python that runs first."""
    return [sys.executable, "-c", f"{prelude}\nfrom wplink.cli import main\nmain()", *map(str, arguments)]


def cli(*arguments, cwd, prelude="", env=None):
    environment = {**os.environ, "PYTHONUTF8": "1", **(env or {})}
    line = command(*arguments, prelude=prelude)
    return subprocess.run(line, cwd=cwd, env=environment, capture_output=True, encoding="utf-8", timeout=280)


def as_flags(settings):
    return [part for key, value in settings.items() for part in ("--set", f"{key}={json.dumps(value)}")]
