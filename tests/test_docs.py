"""The docs' code runs, their tables come from the code, and their links lead somewhere."""

import re
import runpy
import tomllib

import matplotlib
import pytest

import wplink
import wplink_analysis
from support import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md")), *sorted(DOCS.glob("api/*.md"))]
GENERATE = runpy.run_path(str(DOCS / "generate.py"))

# These pages have a test that also checks their results: below, or in wplink_analysis/test_manual.py.
CHECKED = {
    "README.md",
    "analysis.md",
    "control.md",
    "mobiles.md",
    "plots.md",
    "protocols.md",
    "scenarios.md",
    "solvers.md",
    "tutorial.md",
}


def blocks(page, language):
    return re.findall(rf"(?<!<!-- not run -->\n)```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def run_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")

    def run(page):
        names = {"__name__": "__main__"}
        exec("\n".join(blocks(ROOT / page, "python")), names)
        return names

    return run


@pytest.mark.parametrize("page", GENERATE["PAGES"])
def test_reference_tables_are_current(page):
    assert (DOCS / page).read_text(encoding="utf-8") == GENERATE["updated"](page), "run docs/generate.py"


def test_links_lead_to_files():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


@pytest.mark.filterwarnings("ignore::wplink.ScenarioWarning")
def test_scenario_examples_load():
    examples = [example for page in PAGES for example in blocks(page, "toml")]
    assert len([wplink.load(tomllib.loads(example)) for example in examples]) >= 3


def test_the_api_reference_has_every_name_of_wplink():
    """The other packages' pages take their names from `__all__`."""
    text = "".join(page.read_text(encoding="utf-8") for page in (DOCS / "api").glob("*.md"))
    assert [name for name in wplink.__all__ if not re.search(rf":: (wplink\.)?{name}\b", text)] == []


@pytest.mark.parametrize("script", sorted((DOCS / "examples").glob("*.py")), ids=lambda script: script.stem)
def test_the_gallery_uses_only_the_public_interface(script):
    """Building the site runs the scripts."""
    text = script.read_text(encoding="utf-8")
    assert set(re.findall(r"^(?:from|import) (wplink\S*)", text, re.MULTILINE)) == {"wplink", "wplink_analysis"}
    assert set(re.findall(r"\bwplink\.(\w+)", text)) <= {*wplink.__all__, "gym"}
    assert set(re.findall(r"\bwa\.(\w+)", text)) <= set(wplink_analysis.__all__)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page.name not in CHECKED and blocks(page, "python")], ids=lambda page: page.name
)
def test_the_other_pages_run(run_page, page):
    run_page(page)


def test_the_readme_and_the_scenarios_page(run_page):
    assert run_page("README.md")["result"].sizes["block"] == 5000
    assert run_page("docs/scenarios.md")["result"].sizes["block"] == 2000


def test_the_solvers_page(run_page):
    names = run_page("docs/solvers.md")
    assert names["design"].downlink_rate > names["downlink"][5]
    assert names["better"].downlink_rate > names["design"].downlink_rate


def test_the_control_page(run_page):
    names = run_page("docs/control.md")
    assert 0.97 < names["result"].downlink_goodput.mean() / names["bound"].rate < 1
    assert names["played"].downlink_goodput[0] + names["played"].uplink_goodput[0] == names["reward"] > 0


def test_the_protocols_page(run_page, tmp_path):
    names, page = run_page("docs/protocols.md"), DOCS / "protocols.md"
    split, quantised = names["split"], names["quantised"].mean("block").squeeze()
    assert split.uplink_goodput.all() and split.downlink_goodput.all() and not split.alpha.any()
    assert split.transmit_energy.values == pytest.approx(split.harvested_energy.values, rel=1e-9, abs=0)
    assert (quantised.uplink_outage.diff("policy_bits") < 0).all() and quantised.uplink_outage[-1] < 0.01
    assert quantised.policy_error[0] / quantised.policy_error[2] == pytest.approx(16, rel=0.05)
    (tmp_path / "my_module.py").write_text(blocks(page, "python")[0].partition("\nsplit =")[0])
    (tmp_path / "s.toml").write_text(blocks(page, "toml")[0])
    assert (wplink.run("s.toml", overrides={"run.blocks": 1000}).downlink_rate > split.downlink_rate).all()


@pytest.mark.slow
def test_the_tutorial_says_what_happens(run_page, tmp_path, capsys):
    names, page = run_page("docs/tutorial.md"), DOCS / "tutorial.md"
    printed = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [line for line in blocks(page, "text")[0].splitlines() if line.split() not in printed] == []
    assert (names["gain"].low > 0).all()

    outage = wplink_analysis.mean(names["speeds"], "uplink_outage").estimate
    goodput = wplink_analysis.mean(names["speeds"], "downlink_goodput").estimate
    assert outage.sel(policy="trusts the estimate").min() > 0.4
    assert outage.sel(policy="robust").values == pytest.approx(0.1, abs=0.02)
    assert (goodput.idxmax("policy") == "robust").all()

    mine = names["mine"].mean()
    assert [float(mine.uplink_goodput), float(mine.downlink_goodput)] == pytest.approx([1.6, 12.9], abs=0.05)
    plain, robust = wplink_analysis.mean(names["wrapped"], "uplink_outage").estimate.values
    assert plain == pytest.approx(0.4, abs=0.05) and robust == pytest.approx(0.1, abs=0.02)
    assert all((tmp_path / figure).exists() for figure in ("first-sweep.png", "old-csi.png"))


def test_the_mobiles_page(run_page):
    names = run_page("docs/mobiles.md")
    result = names["result"]
    assert result.uplink_goodput.all() and ((result.downlink_goodput > 0).sum("mobile") == 1).all()
    assert result.transmit_energy.values == pytest.approx(result.harvested_energy.values, rel=1e-9, abs=0)
