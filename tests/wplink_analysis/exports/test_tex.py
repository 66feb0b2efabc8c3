"""Labels reach LaTeX as they were typed."""

import re
import shutil
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wplink
import wplink_analysis as wa
from wplink_analysis.exports import tex

LABELS = [
    "K=10",
    "rho=0.10",
    "zf",
    "N_t = 2",
    "Δ ≤ 3 Ω",
    "[a] --b",
    "* 5% & $x^2$ #1 ~\\",
    "Größe 5 µs, m², α̂",
    "中 😀",
]


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    policies = [{"label": label, "name": "zf"} for label in LABELS] + [{"name": "zf", "margin_db": 1.5}]
    result = wplink.sweep({"run": {"blocks": 4}, "sweep": {"policy": policies}}, workers=1)
    path = tmp_path_factory.mktemp("tex") / "table.tex"
    wa.export_table(result, path, variable="alpha")
    return path


def test_labels_stay_as_typed_and_only_a_table_without_one_is_spelt_out(table):
    rows = [line.split(" & ")[0] for line in table.read_text("utf-8").splitlines() if " & " in line][1:]
    assert rows[:5] == ["K=10", "rho=0.10", "zf", r"N\_t = 2", r"$\Delta$ $\leq$ 3 $\Omega$"]
    assert rows[-1] == "zero forcing, margin 1.5 dB"


def test_what_is_not_reliable_has_a_dagger_that_the_table_explains(table):
    *_, last_row, _, note, _ = table.read_text("utf-8").splitlines()
    assert last_row.endswith(r"$^\dagger$ \\") and r"$^\dagger$Not reliable" in note


@settings(max_examples=150, derandomize=True, database=None)
@given(st.text() | st.text("\\{}$&%#_^~[*-αΔ≤é\u0302²½ "))
def test_any_text_becomes_balanced_ascii_that_acts_on_nothing(text):
    # What is left for XeLaTeX must itself be free of the characters that TeX acts on.
    latex = re.sub(r"\\ifdefined\\Umathcode [^\\{}$&%#_^~]+\\else", "", tex.escape(text))
    assert latex.isascii() and not latex.startswith(("[", "*"))
    bare = re.sub(r"\\[^a-zA-Z]", "", latex)
    assert bare.count("$") % 2 == 0 and bare.count("{") == bare.count("}")
    assert not set(re.sub(r"\$[^$]+\$", "", bare)) & set("&%#_^~\n")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_pdflatex_compiles_the_table_and_every_character_up_to_the_mathematical_operators(table):
    characters = "\n\n".join(tex.escape("".join(map(chr, range(n, n + 8)))) for n in range(0, 0x2400, 8))
    document = rf"\documentclass{{article}}\begin{{document}}\input{{table}}{characters}\end{{document}}"
    (table.parent / "paper.tex").write_text(document, "utf-8")
    command = ["pdflatex", "-no-shell-escape", "-interaction=batchmode", "-halt-on-error", "paper"]
    done = subprocess.run(command, cwd=table.parent, capture_output=True, check=False)
    log = (table.parent / "paper.log").read_text("latin-1")
    assert done.returncode == 0 and "Missing character" not in log, log[-2000:]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_long_headings_are_wrapped_so_that_a_table_fits_an_article(tmp_path):
    scenario = {"run": {"blocks": 40}, "mobiles": 2, "policy": {"name": "harvest-then-transmit"}}
    result = wplink.sweep(scenario | {"sweep": {"bs.antennas": [2, 4]}}, workers=1)
    wa.export_table(result, tmp_path / "table.tex", variable=["worst_uplink_goodput", "worst_uplink_outage"])
    (tmp_path / "paper.tex").write_text(r"\documentclass{article}\begin{document}\input{table}\end{document}")
    command = ["pdflatex", "-no-shell-escape", "-interaction=batchmode", "-halt-on-error", "paper"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    assert "Overfull" not in (tmp_path / "paper.log").read_text("latin-1")
