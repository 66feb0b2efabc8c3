"""The examples in the source's docstrings hold, in whichever install of the packages is under test."""

import doctest
import importlib
from pathlib import Path

import matplotlib
import pytest

import wplink
import wplink_analysis


def modules_with_examples(package):
    folder = Path(package.__file__).parent
    for path in sorted(folder.rglob("*.py")):
        if ">>> " in path.read_text(encoding="utf-8"):
            yield ".".join(path.relative_to(folder.parent).with_suffix("").parts).removesuffix(".__init__")


@pytest.mark.parametrize("name", [*modules_with_examples(wplink), *modules_with_examples(wplink_analysis)])
def test_the_examples_hold(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    failed, attempted = doctest.testmod(importlib.import_module(name), optionflags=doctest.ELLIPSIS, verbose=False)
    assert attempted, "doctest cannot find this module's examples"
    assert not failed
