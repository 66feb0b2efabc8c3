import ast
import importlib
import types
import typing
from pathlib import Path

import numpy as np
import pytest
from numba.extending import is_jitted

import wplink
from wplink import _jit
from wplink._kernel_digest import digest

SOURCE = Path(wplink.__file__).parent
SCALARS = (float, complex, int, bool, type(None))


def is_compiling(decorator):
    name = decorator.func if isinstance(decorator, ast.Call) else decorator
    return ast.unparse(name).rpartition(".")[2] in ("kernel", "borrowing", "internal")


@pytest.fixture(scope="module")
def kernels():
    """Every function that the source marks for compilation, however deep its package lies."""
    found = []
    for path in sorted(SOURCE.rglob("*.py")):
        module = ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts).removesuffix(".__init__")
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.FunctionDef) and any(map(is_compiling, node.decorator_list)):
                found.append(getattr(importlib.import_module(module), node.name))
    assert any(kernel.__module__.count(".") > 2 for kernel in found)
    return found


def holds_arrays(annotation):
    """Whether a value of this type may be an array, or a tuple or record with one."""
    if annotation in SCALARS or annotation is ...:
        return False
    if typing.get_origin(annotation) in (tuple, types.UnionType):
        return any(map(holds_arrays, typing.get_args(annotation)))
    if hasattr(annotation, "_fields"):
        return any(map(holds_arrays, typing.get_type_hints(annotation).values()))
    return True


def returns_arrays(kernel):
    return holds_arrays(typing.get_type_hints(kernel.py_func)["return"])


def test_an_array_is_found_inside_a_tuple_or_a_record():
    class Record(typing.NamedTuple):
        gain: float
        beam: np.ndarray

    assert holds_arrays(tuple[float, Record]) and not holds_arrays(tuple[float, tuple[int, ...]])


def test_borrowing_kernels_never_own_an_array(kernels):
    """Numba would compile one that did, and then free the array twice or never."""
    if not _jit._can_skip_reference_counts():
        pytest.skip("this Numba always counts references")
    borrowing = [kernel for kernel in kernels if not kernel.targetoptions["_nrt"]]
    owners = []
    for kernel in borrowing:
        function = kernel.py_func
        called = filter(is_jitted, map(function.__globals__.get, function.__code__.co_names))
        if any(map(returns_arrays, [kernel, *called])):
            owners.append(f"{function.__module__}.{function.__name__}")
    assert borrowing and not owners


def test_every_kernel_has_a_digest_of_its_own(kernels):
    """One without would be compiled again in every process."""
    assert len({digest(kernel, ()) for kernel in kernels}) == len(kernels)


def last_of(values):
    return values[-1]


def test_a_borrowing_kernel_also_runs_where_numba_always_counts_references(monkeypatch):
    monkeypatch.setattr(_jit, "_can_skip_reference_counts", lambda: False)
    last = _jit.borrowing(last_of)
    assert last(np.arange(3.0)) == 2 and "_nrt" not in last.targetoptions
