import tracemalloc

import pytest

import wplink
from wplink.setup import assemble, memory
from wplink.setup.inputs import InputReader
from wplink.study import execute, job

HUGE = {"run": {"blocks": 3}, "mobiles": 256, "bs": {"antennas": 256}}


def silent(knowledge):
    return wplink.Schedule([wplink.Phase(0.5)])


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"channel.fading": "gauss-markov", "csi.delay_blocks": 2, "csi.pilot_fraction": 0.1},
        {"channel.fading": "jakes", "ms.antennas": 4, "bs.antennas": 8},
        {"bs.tx_antennas": 16, "mobiles": 1, "run.blocks": 4200},
    ],
)
def test_the_estimate_is_near_what_a_job_takes(keys):
    scenario = wplink.load({"run": {"blocks": 3}, "mobiles": 6, "bs": {"antennas": 32}}, keys)
    inputs = InputReader()(scenario)
    assemble.simulation(scenario, inputs, policy=silent).advance(1)  # imports and compilation
    tracemalloc.start()
    try:
        simulation = assemble.simulation(scenario, inputs, policy=silent)
        for _ in range(0, scenario.run.blocks, 100):
            assert simulation.advance(min(scenario.run.blocks, 100))[1] is None
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert memory.channel_bytes(scenario) == pytest.approx(peak, rel=0.3)


def test_a_job_that_cannot_fit_is_refused_with_the_estimate_and_writes_nothing(tmp_path, monkeypatch):
    (limit := tmp_path / "memory.max").write_text("4000000000\n")
    monkeypatch.setattr(memory, "CONTAINER_LIMITS", [limit])
    with pytest.raises(wplink.InputError, match=r"the channels need about 8\.\d+ GB of memory and [0-3]\.\d+ GB are"):
        wplink.run(HUGE, tmp_path / "r.h5")
    assert list(tmp_path.iterdir()) == [limit]


def test_no_more_workers_start_than_fit(monkeypatch):
    def note(workers, jobs):
        raise RuntimeError(f"at most {jobs} workers")

    scenario = wplink.load({"run": {"blocks": 3}, "sweep": {"replications": 8}})
    monkeypatch.setattr(execute, "free_bytes", lambda: 2.5 * memory.channel_bytes(scenario))
    monkeypatch.setattr("wplink.study.clients.local_cluster", note)
    with pytest.raises(RuntimeError, match="at most 2 workers"):
        wplink.sweep(scenario, workers=8)


def test_running_out_of_memory_is_one_line(tmp_path, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(job.Worker, "next_part", exhausted)
    with pytest.raises(wplink.SimulationError, match=r"^out of memory; the finished parts .* are kept"):
        wplink.run({"run": {"blocks": 3}}, tmp_path / "r.h5")
