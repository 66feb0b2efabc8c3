"""Array types, and the one form in which arrays reach the compiled kernels."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]
COMPLEX = np.dtype(np.complex128)  # NumPy takes this faster than the type


def frozen(values: ArrayLike) -> Complex:
    """A read-only, contiguous, complex copy. Kernels are compiled once for each array type, so channels share one."""
    array = np.array(values, dtype=np.complex128, order="C")
    array.flags.writeable = False
    return array
