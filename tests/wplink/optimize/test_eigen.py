import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from support import normal
from wplink.optimize.common._eigen import top_eigenvector


@given(st.integers(1, 12), st.integers(0, 12), st.floats(-12, 12), st.booleans())
def test_the_top_eigenvector_reaches_lapacks_top_eigenvalue(size, rank, exponent, white):
    rng = np.random.default_rng(size * rank)
    mean, roots = 10 ** (exponent / 2) * normal(rng, size) * (rank % 2), normal(rng, size, rank)
    matrix = (np.eye(size) if white else roots @ roots.conj().T) + np.outer(mean, mean.conj())
    matrix /= matrix.trace().real or 1.0
    vector = top_eigenvector(matrix.copy())
    np.testing.assert_allclose(np.linalg.norm(vector), 1)
    np.testing.assert_allclose(np.vdot(vector, matrix @ vector).real, np.linalg.eigvalsh(matrix)[-1], rtol=1e-7)
