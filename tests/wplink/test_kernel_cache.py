import errno
import importlib
import logging
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import wplink
from wplink import _kernel_cache
from wplink._lock import Lock

SOURCES = {
    "outer": "from wplink._jit import kernel\nfrom wplink.inner import half\n@kernel\ndef f(x): return 2 * half(x)\n",
    "inner": "from wplink._jit import kernel\nfrom wplink import (\n    constants,\n)\n"
    "@kernel\ndef half(x): return x * constants.HALF\n",
    "constants": "HALF = 0.5\n",
    "unrelated": "",
    "record": "from collections import namedtuple\nfrom wplink._jit import kernel\nPair = namedtuple('Pair', 'a b')\n"
    "@kernel\ndef first(pair): return pair.a\n",
}
CACHED = _kernel_cache.folder, _kernel_cache._say_once


@pytest.fixture
def process(tmp_path, monkeypatch, caplog):
    """Calls a small kernel as a new process would. Returns its value at 3, and whether it had to be compiled.

    `meanwhile` is called between the import and the kernel.
    """
    (package := tmp_path / "wplink").mkdir()
    for name, source in SOURCES.items():
        (package / f"{name}.py").write_text(source)
    monkeypatch.setattr(wplink, "__path__", [*wplink.__path__, str(package)])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    caplog.set_level(logging.INFO, "wplink")

    def forget():
        for name in SOURCES:
            sys.modules.pop(f"wplink.{name}", None)
            vars(wplink).pop(name, None)
        for function in CACHED:
            function.cache_clear()

    def call(meanwhile=lambda: None):
        forget()
        importlib.import_module("wplink.outer")
        meanwhile()
        kernel = sys.modules["wplink.outer"].f
        return kernel(3.0), bool(kernel.stats.cache_misses)

    yield call
    forget()


def test_a_kernel_is_compiled_again_only_if_something_that_it_uses_changes(process, tmp_path):
    assert process() == (3, True)
    (tmp_path / "wplink" / "unrelated.py").write_text("X = 1")
    assert process() == (3, False)
    (tmp_path / "wplink" / "constants.py").write_text("HALF = 0.25")
    assert process() == (1.5, True)


def edit(folder, module, old, new):
    path = folder / "wplink" / f"{module}.py"
    path.write_text(path.read_text().replace(old, new))


def reload(*modules):
    for module in modules:
        importlib.reload(sys.modules[f"wplink.{module}"])


@pytest.mark.parametrize(
    ("module", "old", "new", "reloaded", "value"),
    [
        ("outer", "2 *", "4 *", ["outer"], 6),
        ("inner", "x *", "x +", ["inner", "outer"], 7),
        ("constants", "0.5", "2.0", ["constants"], 12),
    ],
)
def test_reloaded_code_is_not_kept_as_the_original(process, tmp_path, module, old, new, reloaded, value):
    def edit_reload_and_undo():
        edit(tmp_path, module, old, new)
        reload(*reloaded)
        edit(tmp_path, module, new, old)

    assert process(edit_reload_and_undo) == (value, True)
    assert process() == (3, True)


def test_the_original_is_not_kept_as_an_edit_that_was_never_loaded(process, tmp_path):
    def edit_one_and_reload_another():
        edit(tmp_path, "inner", "x *", "x +")
        reload("outer")

    assert process(edit_one_and_reload_another) == (3, True)
    assert process() == (7, True)


def test_a_part_that_was_compiled_before_an_edit_is_not_kept_as_the_edit(process, tmp_path):
    def compile_the_part_and_edit():
        sys.modules["wplink.inner"].half(3.0)
        edit(tmp_path, "constants", "0.5", "2.0")
        reload("constants")

    assert process(compile_the_part_and_edit) == (3, True)
    assert process() == (12, True)


def test_the_order_of_an_arguments_fields_is_part_of_a_kernel(process, tmp_path):
    record = importlib.import_module("wplink.record")
    assert record.first(record.Pair(a=1, b=2)) == 1
    edit(tmp_path, "record", "a b", "b a")
    reload("record")
    assert record.first(record.Pair(a=1, b=2)) == 1


@pytest.mark.parametrize(
    "name",
    [
        "numba.core.compiler.CompileResult._rebuild",
        "numba.core.compiler.CompileResult._reduce",
        "numba.core.codegen.CPUCodegen.magic_tuple",
    ],
)
def test_a_missing_private_name_of_numbas_costs_a_compilation(process, monkeypatch, name):
    monkeypatch.delattr(name)
    assert [process(), process()] == [(3, True), (3, True)]


def test_a_dispatcher_without_a_cache_is_left_as_it_is():
    dispatcher = SimpleNamespace()
    _kernel_cache.keep_on_disk(dispatcher)
    assert not vars(dispatcher)


def test_a_damaged_file_costs_one_compilation(process, tmp_path):
    process()
    (file,) = tmp_path.rglob("outer.*.kernel")
    good = file.read_bytes()
    for damaged in (b"", good[:-100], good[:500] + bytes(50) + good[550:]):
        file.write_bytes(damaged)
        assert [process(), process()] == [(3, True), (3, False)]


def test_a_full_quota_is_mentioned_and_stops_nothing(process, tmp_path, monkeypatch, caplog):
    def full(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "Disk quota exceeded")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert process() == (3, True) and "quota exceeded" in caplog.text and not list(tmp_path.glob("cache/*/*"))


def test_a_held_lock_delays_only_a_compilation_and_not_for_ever(process, tmp_path, monkeypatch, caplog):
    process()
    (file,) = tmp_path.rglob("outer.*.kernel")
    lock = Lock(file.with_suffix(".lock"))
    assert lock.acquire()
    clock = iter(range(10_000))
    monkeypatch.setattr(_kernel_cache, "time", type("Time", (), {"monotonic": clock.__next__, "sleep": id}))
    assert process() == (3, False) and "Waiting" not in caplog.text
    file.unlink()
    assert process() == (3, True) and "Waiting for another process" in caplog.text
    lock.release()


@pytest.mark.skipif(sys.platform != "linux", reason="knows where the user's cache is")
def test_an_empty_setting_means_the_users_cache(process, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", os.fspath(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    process()
    assert [path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("outer.*.kernel")] == ["home"]
