import pytest

import synthetic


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
