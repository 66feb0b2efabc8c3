"""Compilation of the per-block kernels with Numba."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted, register_jitable

from wplink._kernel_cache import keep_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on its first call. Division by zero gives inf or NaN, as in NumPy."""
    return _compiled(function, counts_references=True, inline=False)


def borrowing(function: Function) -> Function:
    """Compile a kernel that only borrows its arguments: it creates no array, and returns none.

    So it need not count references to arrays, which costs more than the arithmetic at the paper's sizes.
    """
    return _compiled(function, counts_references=False, inline=True)


def internal(*, allocates: bool = False, inline: bool = False) -> Callable[[Function], Function]:
    """Compile a part of a kernel. Unless it `allocates` it borrows, and unless told to `inline` it, LLVM decides."""
    return lambda function: _compiled(function, counts_references=allocates, inline=inline)


def formula(function: Function) -> Function:
    """Leave `function` as plain Python, and let kernels call it too."""
    register_jitable(error_model="numpy")(function)
    return function


def _compiled(function: Function, counts_references: bool, inline: bool) -> Function:
    options: dict[str, Any] = {"error_model": "numpy", "forceinline": inline}
    if _can_skip_reference_counts():
        options["_nrt"] = counts_references
    compiled = numba.njit(**options)(function)
    if is_jitted(compiled):  # NUMBA_DISABLE_JIT leaves the function as it is, for debugging
        keep_on_disk(compiled)
    return cast(Function, compiled)


@cache
def _can_skip_reference_counts() -> bool:
    """Whether Numba has the option `_nrt`, which `register_jitable` documents. Without it, kernels are only slower."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, "_nrt")
