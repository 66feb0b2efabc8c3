"""Precision, resuming, extending and Dask, where the blocks take the batch path."""

import pytest
import xarray as xr
from distributed import Client, LocalCluster

import wplink
import wplink_analysis
from crashes import assert_same_files, counted, interrupt, sweep_into
from wplink.cli.report import report
from wplink.protocol.simulation import Simulation
from wplink.study.study import prepare

pytestmark = pytest.mark.filterwarnings("ignore::wplink.ScenarioWarning")
KEYS = {
    "run.blocks": 1500,
    "channel.fading": "gauss-markov",
    "channel.nakagami_m": 2,
    "csi.delay_blocks": 3,
    "csi.period_blocks": 2,
    "csi.pilot_fraction": 0.02,
    "coding.model": "finite-blocklength",
    "placement.radius_m": 20,
    "sweep.policy.name, ms.antennas": [["harvest-then-transmit", 1], ["power-splitting", 3]],
    "sweep.replications": 2,
}


@pytest.fixture(autouse=True)
def no_walking(monkeypatch):
    """SimPy may only run the few blocks with which the batch path checks the policy."""
    advance = Simulation.advance

    def briefly(simulation, count):
        assert hasattr(simulation, "_stack") and count < 64
        return advance(simulation, count)

    monkeypatch.setattr(Simulation, "advance", briefly)


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    sweep_into(path := tmp_path_factory.mktemp("batch") / "fresh.h5", KEYS)
    return path


def test_a_resumed_sweep_has_the_same_bits(tmp_path, fresh):
    interrupt(4, lambda: sweep_into(tmp_path / "r.h5", KEYS), blocks=601)
    with counted() as blocks:
        sweep_into(tmp_path / "r.h5", KEYS, resume=True)
    assert blocks.total() == 3 * 1500 - 601
    assert_same_files(tmp_path / "r.h5", fresh)


def test_an_extended_sweep_has_the_same_bits(tmp_path, fresh):
    sweep_into(tmp_path / "r.h5", KEYS | {"run.blocks": 333, "sweep.replications": 1})
    with counted() as blocks:
        sweep_into(tmp_path / "r.h5", KEYS, extend=True)
    assert blocks.total() == 4 * 1500 - 2 * 333
    assert_same_files(tmp_path / "r.h5", fresh)


@pytest.mark.slow
def test_a_cluster_gives_the_same_bits(tmp_path, fresh):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        sweep_into(tmp_path / "r.h5", KEYS, workers=None, scheduler=client)
    assert_same_files(tmp_path / "r.h5", fresh)


def test_a_precision_stops_an_outage_run_and_a_tighter_one_extends_it(tmp_path):
    def outage(precision, *output, **options):
        run = {"blocks": 10**8, "precision": precision, "precision_of": "uplink_outage", "variables": ["uplink_outage"]}
        policy = {"name": "harvest-then-transmit", "uplink_rate": 5}
        return wplink.run({"run": run, "policy": policy}, *output, **options).load()

    loose, tight = outage(0.2, tmp_path / "r.h5"), outage(0.05, tmp_path / "r.h5", extend=True)
    xr.testing.assert_equal(tight, outage(0.05))
    mean = wplink_analysis.mean(tight, "uplink_outage")
    assert 0.035 < float((mean.high - mean.low) / 2 / mean.estimate) <= 0.05
    assert 6 < tight.sizes["block"] / loose.sizes["block"] < 40


def test_check_says_which_way_the_blocks_go_and_why():
    def ways(keys):
        return [line for line in report(prepare({}, keys, None, is_sweep=True)) if " blocks " in line]

    assert ways({}) == ["The blocks go through SimPy one by one, as the policy plans one block at a time."]
    batched, walked = ways({"policy.name": "time-switching", "sweep.battery": [False, True]})
    assert batched.startswith("At 1 of 2 points, such as battery = 'none', the blocks take the batch path")
    assert "through SimPy one by one, as a battery carries energy" in walked
