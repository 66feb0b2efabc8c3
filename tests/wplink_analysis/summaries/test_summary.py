import json
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import synthetic
import wplink_analysis as wa
from synthetic import result


def strict(summary):
    return json.loads(json.dumps(summary, allow_nan=False))


def words(summary):
    return " ".join(wa.format_summary(strict(summary)).split())


def test_a_run_s_numbers_are_those_of_its_file(toy_run, run_file):
    found = strict(wa.summary(run_file))
    assert found == wa.summary(toy_run)
    assert wa.format_summary(found) == wa.format_summary(toy_run) == wa.format_summary(run_file)
    assert (found["kind"], found["status"], found["blocks"]) == ("run", "complete", 2000)
    expected = {
        "alpha": toy_run["alpha"].mean(),
        "battery_energy": toy_run["battery_energy"].mean(),
        "uplink_outage_feasible": toy_run["uplink_outage"][toy_run["feasible"].values].mean(),
        "expected_uplink_outage_feasible": 0.1,
        "uplink_delay": toy_run["uplink_delay"].weighted(toy_run["uplink_delivered"]).mean(),
    }
    for name, value in expected.items():
        assert found["metrics"][name]["estimate"] == pytest.approx(float(value), rel=1e-9, abs=0)
    assert found["metrics"]["downlink_outage"]["high"] == wa.outage_probability(toy_run, "downlink")["high"]


def test_it_says_when_energy_broke_the_plan(toy_run):
    share = float(100 * toy_run["energy_outage"].sum() / toy_run["uplink_outage"].sum())
    text = words(wa.summary(toy_run))
    assert f"Energy, not fading, broke the plan in {share:.3g}% of the uplink outages" in text
    assert "too short" not in text
    assert "not fading" not in words(wa.summary(toy_run.assign(energy_outage=toy_run["energy_outage"] & False)))


@pytest.mark.parametrize(
    ("blocks", "channel", "message"),
    [
        (0, {}, "No block has finished"),
        (1, {}, "too short to judge"),
        (20, {}, "too short to judge"),
        (500, {"fading": "jakes", "doppler_hz": 0}, "only replications are independent"),
        (500, {"loop_doppler_hz": 0}, "this one draw"),
    ],
)
def test_it_says_what_a_run_cannot_show(blocks, channel, message):
    variables = {name: values[:blocks] for name, values in synthetic.link(np.random.default_rng(1), (500,)).items()}
    assert message in words(wa.summary(result(variables, scenario={"channel": channel})))


def test_a_failed_sweep_lists_its_points_and_causes(toy_sweep):
    data = synthetic.cut(toy_sweep, [300] * 10 + [0, 0]).assign_attrs(status="failed", failures="zf: it broke")
    found = strict(wa.summary(data))
    assert (found["blocks"], found["planned_blocks"]) == (3000, 3600)
    assert found["points"][5]["settings"] == {"policy": "zf", "bs.power_dbm": 20}
    assert found["points"][5]["metrics"]["alpha"] == {
        "estimate": None,
        "low": None,
        "high": None,
        "reliable": False,
    }
    assert found["points"][1]["metrics"]["alpha"]["estimate"] == pytest.approx(float(data["alpha"][0, 1].mean()))
    assert "zf 20 0 - - -" in words(found)
    assert "Failed: zf: it broke" in words(found)


def test_a_long_table_is_cut_and_labels_cannot_steer_the_terminal():
    labels = [f"\x1b[2J{i}" for i in range(100)]
    data = result(
        {"feasible": np.ones((100, 1, 70), bool)},
        ("policy", "replication", "block"),
        policy=("policy", labels),
    )
    text = wa.format_summary(wa.summary(data))
    assert "60 more points" in text
    assert text.count("[2J") == 40
    assert "\x1b" not in text


@pytest.mark.parametrize("finished", [True, False])
def test_memory_does_not_grow_with_the_run(tmp_path, finished):
    def peak(blocks):
        data, path = result({"alpha": np.linspace(0, 1, blocks)}), tmp_path / f"{blocks}.h5"
        synthetic.write(data, path) if finished else synthetic.write_parts(data, path, [blocks], 2**16)
        tracemalloc.start()
        wa.summary(path)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(2_000_000) < 1.2 * peak(200_000)


def test_a_summary_imports_nothing_heavy(run_file):
    code = "import sys, wplink_analysis as wa; wa.format_summary(wa.summary(sys.argv[1])); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, run_file], capture_output=True, text=True, check=True)
    assert not {"matplotlib", "wplink", "scipy.stats"} & set(done.stdout.split())
