import pandas as pd
import pytest
from typer.testing import CliRunner

import synthetic
from wplink.cli.commands import app
from wplink.errors import InputError


@pytest.fixture
def call(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    synthetic.write(synthetic.sweep(), "s.h5")
    return lambda line: CliRunner().invoke(app, line.split(), catch_exceptions=False).output


def test_options_choose_the_variable_the_points_and_the_size(call, tmp_path):
    chosen = "s.h5 --select policy=zf --select bs.power_dbm=0 --select bs.power_dbm=20 --select block=100:"
    assert "800 blocks, 2 points" in call(f"summary {chosen}")
    call(f"table {chosen} -y alpha -y uplink_outage -o t.csv")
    expected = synthetic.sweep()["alpha"][1, ::2, :, 100:].mean(["replication", "block"])
    assert pd.read_csv("t.csv")["alpha"].tolist() == pytest.approx(expected.values)
    call(f"plot {chosen} -y ms_power -x bs.power_dbm --log y --size double -o p.svg")
    picture = (tmp_path / "p.svg").read_text(encoding="utf-8")
    assert "MS transmit power (µW)" in picture and f'width="{7.16 * 72:g}pt"' in picture


def test_options_choose_a_metric_on_x_a_theory_and_a_cdf(call, tmp_path):
    (tmp_path / "mine.py").write_text("def region(bs_power_dbm):\n    return 1e-8, bs_power_dbm\n")
    call("plot s.h5 -y downlink_rate -x harvested_energy --along bs.power_dbm --theory mine.py:region -o r.svg")
    call("plot s.h5 --kind cdf -y uplink_rate -o c.svg")
    region, cdf = ((tmp_path / name).read_text(encoding="utf-8") for name in ("r.svg", "c.svg"))
    assert "harvest per block (nJ)" in region and "<!-- theory -->" in region
    assert "CDF over blocks" in cdf


@pytest.mark.parametrize(
    ("theory", "message"),
    [
        ("mine", "FILE.py:NAME"),
        ("absent.py:f", "FileNotFoundError"),
        ("mine.py:g", "no function 'g'"),
        ("mine.py:f", "ZeroDivisionError"),
    ],
)
def test_a_theory_that_fails_is_bad_input(call, tmp_path, theory, message):
    (tmp_path / "mine.py").write_text("def f(bs_power_dbm):\n    return 1 / bs_power_dbm\n")
    with pytest.raises(InputError, match=message):
        call(f"plot s.h5 -y alpha --theory {theory}")
    assert not (tmp_path / "s.png").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [("summary s.h5 --select zf", "KEY=VALUES"), ("table s.h5 -o s.h5", "exists"), ("plot s.h5 -y rte", "unknown")],
)
def test_a_bad_option_is_bad_input(call, line, message):
    with pytest.raises(InputError, match=message):
        call(line)
