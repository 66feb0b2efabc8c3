import csv
import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import wplink
from support import cli
from wplink.cli import main


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    """The command in this process: returns its exit status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["wplink", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def test_from_a_run_to_a_summary_a_plot_and_exports(call, tmp_path):
    status, out, err = call("run", "paper-full-csi", "--set", "run.blocks=2e3", "--set", "bs.power_dbm=−3")
    assert status == 0 and "Downlink goodput" in out and "Wrote paper-full-csi.h5" in out and "2000/2000" in err
    assert json.loads(call("summary", "paper-full-csi.h5", "--json")[1])["blocks"] == 2000
    assert call("plot", "paper-full-csi.h5")[0] == 0
    assert (tmp_path / "paper-full-csi.png").read_bytes().startswith(b"\x89PNG")
    assert [call("export", "paper-full-csi.h5", "-o", name)[0] for name in ("r.csv", "r.mat", "r.csv")] == [0, 0, 2]
    assert len((tmp_path / "r.csv").read_text().splitlines()) == 2001


def test_a_scenarios_text_stays_text(call, tmp_path):
    labels = '[{label = "=1+1"}, {label = "$\\\\frac{ [bold]", name = "zf"}]'
    assert (
        call("sweep", "paper-full-csi", "--workers", 1, "--set", "run.blocks=3", "--set", f"sweep.policy={labels}")[0]
        == 0
    )
    assert call("export", "paper-full-csi.h5", "-o", "r.csv")[0] == call("plot", "paper-full-csi.h5")[0] == 0
    with (tmp_path / "r.csv").open(encoding="utf-8-sig") as file:
        assert {row["policy"] for row in csv.DictReader(file)} == {"'=1+1", "$\\frac{ [bold]"}


def test_a_list_of_names_needs_no_quotes(call):
    assert (
        "policy.name = 'zf', the first of 2"
        in call("check", "paper-full-csi", "--set", "sweep.policy.name=[zf, hd-ac]")[1]
    )


def test_check_prints_a_scenario_that_loads_and_the_link_budget(call, tmp_path):
    status, out, _ = call("check", "paper-full-csi", "--set", "bs.power_dbm=0")
    (tmp_path / "s.toml").write_text(out)
    assert status == 0 and wplink.load("s.toml").bs.power_dbm == 0 and len(list(tmp_path.iterdir())) == 1
    figures = {line[4:41].strip(): line[41:].split()[0] for line in out.splitlines() if line.startswith("#   ")}
    # E λmax of a 2 × 6 Wishart matrix is 8.71, and the downlink has four antennas.
    expected = {"Received power, matched beam": -20.6, "Harvested power, isotropic": -30, "Downlink SNR under MRT": 46}
    for label, value in (expected | {"Loop interference over noise, BS": 70, "Highest uplink rate": 3.45}).items():
        assert float(figures[label]) == pytest.approx(value, abs=0.2)


def test_scenarios_lists_and_prints(call, tmp_path):
    assert "battery-sensor" in call("scenarios")[1]
    (tmp_path / "s.toml").write_text(call("scenarios", "battery-sensor")[1], encoding="utf-8")
    assert wplink.load("s.toml") == wplink.load("battery-sensor")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run paper-full-csi --set bs.antenas=4", "did you mean bs.antennas"),
        ("run paper-full-csi --set run.blocks=many", "run.blocks = 'many': it must be a whole number"),
        ("run paper-full-csi --set bs.power_dbm=nan", "bs.power_dbm = nan"),
        ("run paper-full-csi --set bs.tx_antennas=6", "less than bs.antennas"),
        ("run paper-full-csi --set blocks", "KEY=VALUE"),
        ("run absent.toml", "absent.toml: no such file"),
        ("run paper-ful-csi", "did you mean paper-full-csi"),
        ("run paper-full-csi -o absent/r.h5", "does not exist"),
        ("run paper-full-csi -o . --overwrite", "not a regular file"),
        (f"run paper-full-csi -o {'x' * 300}", "cannot write"),
        ("run paper-full-csi --resume --overwrite", "cannot be combined"),
        ("run paper-full-csi --set channel.fading=trace --set channel.trace=t.npz", "t.npz: no such file"),
        ("sweep outdated-csi --workers 0", "workers = 0"),
        ("sweep outdated-csi --workers 2 --scheduler tcp://127.0.0.1:1", "not both"),
        ("summary absent.h5", "does not exist"),
        ("scenarios absent", "the choices are"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_writes_nothing(call, tmp_path, arguments, cause):
    status, out, err = call(*arguments.split())
    assert (status, out, len(err.splitlines())) == (2, "", 1) and cause in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("arguments", ["--help", "run paper-full-csi --set bs.antenas=4", "sweep x.toml", "check x"])
def test_help_and_scenario_errors_load_no_heavy_library(tmp_path, arguments):
    prelude = "import atexit, sys\natexit.register(lambda: print('loaded:', *sys.modules))"
    loaded = cli(*arguments.split(), cwd=tmp_path, prelude=prelude).stdout.partition("loaded:")[2].split()
    assert "wplink.cli" in loaded and not {"numba", "cvxpy", "xarray", "dask", "distributed"} & set(loaded)


@pytest.mark.slow
def test_the_first_run_compiles_what_it_needs_and_later_ones_reuse_it_with_no_writable_home(tmp_path):
    install = tmp_path / "install"
    shutil.copytree(Path(wplink.__file__).parent, install / "wplink", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "file").touch()  # nobody, not even root, can make a folder inside it
    blocked = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "file" / "home"))
    env = blocked | {"PYTHONPATH": str(install), "TMPDIR": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
    before = set(install.rglob("*"))
    (tmp_path / "s.toml").write_text('run.blocks = 5\npolicy.name = "zf"')
    first, second = (cli("run", "s.toml", "--overwrite", cwd=tmp_path, env=env) for _ in range(2))
    assert first.returncode == second.returncode == 0 and set(install.rglob("*")) == before
    assert "Compiling" in first.stderr and "Compiling" not in second.stderr
    if os.name == "posix":
        compiled = {path.name.partition("-")[0] for path in tmp_path.rglob("*.kernel")}
        assert any("zero_forcing" in name for name in compiled) and not any("optimal" in name for name in compiled)


@pytest.mark.parametrize(
    ("setting", "read", "listed"),
    [("bs.power_dbm=0,10", "0.1", "[0, 10]"), ("channel.distance_m=10,20", "10.2", "[10, 20]")],
)
def test_a_decimal_comma_is_kept_with_a_warning_that_shows_a_list(call, setting, read, listed):
    status, out, err = call("check", "paper-full-csi", "--set", setting)
    key = setting.partition("=")[0]
    assert status == 0 and f"{key.partition('.')[2]} = {read}\n" in out and f"the one number {read};" in err
    assert f'"sweep.{key}={listed}"' in err
    assert call("check", "paper-full-csi", "--set", f"sweep.{key}={listed}")[::2] == (0, "")


def test_extend_adds_to_a_run(call):
    assert call("run", "paper-full-csi", "--set", "run.blocks=20")[0] == 0
    assert "use --extend" in call("run", "paper-full-csi", "--set", "run.blocks=30", "--resume")[2]
    assert call("run", "paper-full-csi", "--set", "run.blocks=30", "--extend")[0] == 0
    assert json.loads(call("summary", "paper-full-csi.h5", "--json")[1])["blocks"] == 30


def test_check_and_run_say_how_a_trace_was_read_and_check_knows_mobiles(call, tmp_path):
    np.save("t.npy", np.random.default_rng(1).normal(size=(20, 2, 6, 2)) @ [1, 1j])
    mobiles = '[[mobiles]]\nlabel = "near"\nchannel = {fading = "trace", trace = "t.npy"}\n[[mobiles]]\nlabel = "far"\n'
    (tmp_path / "s.toml").write_text(f"run.blocks = 9\n{mobiles}")
    status, out, _ = call("check", "s.toml")
    (reading,) = (line[2:] for line in out.splitlines() if line.startswith("# ") and "t.npy" in line)
    assert status == 0 and "far" in out.partition("# Link budget")[2] and reading in call("run", "s.toml")[2]
    (tmp_path / "again.toml").write_text(out, encoding="utf-8")
    assert wplink.load("again.toml").mobiles == wplink.load("s.toml").mobiles


def test_a_failed_point_exits_1_and_is_named(call, tmp_path):
    (tmp_path / "faulty.py").write_text("import wplink\ndef plan(knowledge, a):\n    return wplink.Plan(alpha=a)\n")
    (tmp_path / "s.toml").write_text('run.blocks = 3\npolicy.name = "faulty:plan"\n[sweep]\npolicy.a = [0.5, 1.5]')
    status, _, err = call("sweep", "s.toml", "--workers", 1)
    assert status == 1 and "policy.a = 1.5, replication 0: block 0" in err and "finished blocks are in s.h5" in err
