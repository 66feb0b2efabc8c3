"""The call to CVXPY that both of the paper's relaxations share."""

from __future__ import annotations

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from wplink._arrays import Complex


def beam_matrix(antennas: int) -> Any:
    """The relaxed w·w^H. CVXPY warns about a Hermitian matrix of size one, so that one is real."""
    return cp.Variable((antennas, antennas), hermitian=antennas > 1, symmetric=antennas == 1)


def real_trace(matrix: Any) -> Any:
    trace = cp.trace(matrix)
    return cp.real(trace) if trace.is_complex() else trace


def solve(problem: Any, matrix: Any) -> Complex | None:
    """The optimal `matrix`, or None. An inaccurate answer will do, as the callers check each beam exactly."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            problem.solve(solver=cp.CLARABEL, warm_start=False)
        except cp.SolverError:
            return None
    return None if matrix.value is None else np.asarray(matrix.value, dtype=np.complex128)
