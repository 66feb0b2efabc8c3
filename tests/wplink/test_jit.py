import importlib
import pkgutil
import re

import pytest
from numba.core.dispatcher import Dispatcher

import wplink.optimize
import wplink.physics

NO_ARRAYS = {"tuple", "float", "complex", "int", "bool", "None", "_Point"}


def kernels():
    for package in (wplink.physics, wplink.optimize):
        for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            yield from (item for item in vars(importlib.import_module(module.name)).values() if is_kernel(item))


def is_kernel(item):
    return isinstance(item, Dispatcher)


def returns_arrays(kernel):
    return bool(set(re.findall(r"\w+", kernel.py_func.__annotations__["return"])) - NO_ARRAYS)


def test_borrowing_kernels_never_own_an_array():
    """Numba would compile one that did, and then free the array twice or never."""
    borrowing = {kernel for kernel in kernels() if kernel.targetoptions.get("_nrt") is False}
    if not borrowing:
        pytest.skip("this Numba always counts references")
    for kernel in borrowing:
        function = kernel.py_func
        called = filter(is_kernel, map(function.__globals__.get, function.__code__.co_names))
        assert not any(map(returns_arrays, [kernel, *called])), function.__name__
