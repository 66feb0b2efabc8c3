import pytest
from matplotlib.figure import Figure

import synthetic
import wplink_analysis as wa
from wplink_analysis.plots import paper


@pytest.fixture(scope="session")
def toy_run():
    return synthetic.run()


@pytest.fixture(scope="session")
def toy_sweep():
    return synthetic.sweep()


@pytest.fixture(scope="session")
def run_file(toy_run, tmp_path_factory):
    return synthetic.write(toy_run, tmp_path_factory.mktemp("run") / "run.h5")


@pytest.fixture(scope="session")
def sweep_file(toy_sweep, tmp_path_factory):
    return synthetic.write(toy_sweep, tmp_path_factory.mktemp("sweep") / "sweep.h5")


@pytest.fixture
def drawn(monkeypatch, tmp_path):
    """`plot`, but it returns the figure as it is about to be saved. The slow layout is made only if asked for."""

    def draw(*given, laid_out=False, **options):
        figures = []
        if not laid_out:
            monkeypatch.setattr(paper, "_fit_labels", lambda _: None)
        monkeypatch.setattr(Figure, "savefig", lambda self, *_, **__: figures.append(self))
        wa.plot(*given, tmp_path / "a.pdf", **options)
        return figures[0]

    return draw
