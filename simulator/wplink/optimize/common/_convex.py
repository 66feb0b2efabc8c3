"""The call to CVXPY that both of the paper's relaxations share."""

from __future__ import annotations

import warnings
from contextlib import suppress
from typing import Any

import cvxpy as cp
import numpy as np

from wplink._arrays import Complex

# With one receive antenna and a strong loop the feasible set is a sliver, on which Clarabel sometimes stalls.
_ATTEMPTS: list[dict[str, Any]] = [
    {"solver": "CLARABEL"},
    {"solver": "CLARABEL", "equilibrate_enable": False},
    {"solver": "SCS", "eps": 1e-7, "max_iters": 5000},
]


def beam_matrix(antennas: int) -> Any:
    """The relaxed w·w^H. CVXPY warns about a Hermitian matrix of size one, so that one is real."""
    return cp.Variable((antennas, antennas), hermitian=antennas > 1, symmetric=antennas == 1)


def real_trace(matrix: Any) -> Any:
    """The real part of the trace of a CVXPY expression, which may be real already."""
    trace = cp.trace(matrix)
    return cp.real(trace) if trace.is_complex() else trace


def solve(problem: Any, matrix: Any) -> Complex | None:
    """The optimal `matrix`, or None. An inaccurate answer will do, as the callers check each beam exactly."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        for options in _ATTEMPTS:
            with suppress(cp.SolverError):
                problem.solve(warm_start=False, **options)
                return None if matrix.value is None else np.asarray(matrix.value, dtype=np.complex128)
    return None
