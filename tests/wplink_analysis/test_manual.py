import re
import shutil
from pathlib import Path

import matplotlib
from matplotlib import pyplot

import wplink_analysis as wa

MANUAL = (Path(__file__).parents[2] / "docs" / "analysis.md").read_text(encoding="utf-8")


def test_the_manual_s_code_runs(sweep_file, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    shutil.copy(sweep_file, "sweep.h5")
    exec("\n".join(re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)), {})
    pyplot.close("all")
    assert (tmp_path / "outage.pdf").read_bytes().startswith(b"%PDF")


def test_the_manual_names_all_that_is_public():
    assert [name for name in wa.__all__ if not re.search(rf"`{name}\b", MANUAL)] == []
