import re
import shutil
from pathlib import Path

import pytest
import xarray as xr

import synthetic
import wplink
import wplink_analysis as wa

MANUAL, PLOTS = (
    (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8") for page in ("analysis.md", "plots.md")
)


@pytest.mark.filterwarnings("error:Some replications")
def test_the_manual_s_code_runs(toy_sweep, sweep_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(sweep_file, "sweep.h5")
    more = synthetic.sweep(seed=3)
    synthetic.write(more, "more.h5")
    exec("\n".join(re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)), names := {})
    both = (toy_sweep["alpha"] + more["alpha"]).mean(["replication", "block"]) / 2
    xr.testing.assert_allclose(wa.mean(names["joined"], "alpha")["estimate"], both)


def test_the_theory_on_the_page_on_plots_is_right():
    (example,) = [code for code in re.findall(r"```python\n(.*?)```", PLOTS, re.DOTALL) if "def harvest" in code]
    exec(example.partition("wa.plot(")[0], names := {"wplink": wplink})
    found = wa.mean(names["simulated"], "harvested_energy", confidence=0.999)
    expected = names["harvest"](found["bs_power_dbm"])
    assert ((found["low"] < expected) & (expected < found["high"])).all()


def test_the_manual_names_all_that_is_public():
    assert [name for name in wa.__all__ if not re.search(rf"`{name}\b", MANUAL + PLOTS)] == []
