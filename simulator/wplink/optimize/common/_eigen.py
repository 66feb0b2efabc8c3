"""The top eigenvector of a Hermitian matrix. A design needs about fifty, and LAPACK spends its time on the others."""

from __future__ import annotations

import math

import numpy as np

from wplink._arrays import Complex, Real
from wplink._jit import borrowing, kernel
from wplink.optimize.common._beams import inner, scale_to
from wplink.physics.sinr import power_of, squared, through

NO_NULL = np.zeros(0, np.complex128)  # for `strongest_weights`


@borrowing
def form(matrix: Complex, left: Complex, right: Complex) -> complex:
    """left^H·matrix·right."""
    total = 0j
    for i in range(len(left)):
        total += left[i].conjugate() * through(matrix[i], right)
    return total


@borrowing
def _tridiagonalise(matrix: Complex, below: Complex, work: Complex) -> None:
    """Householder's reduction, in place. Row k keeps the reflection I − v·v^H, and `below` gets the subdiagonal."""
    size = len(matrix)
    for k in range(size - 1):
        first, rest = matrix[k + 1, k], 0.0
        for i in range(k + 2, size):
            rest += squared(matrix[i, k])
        below[k], scale = first, 0.0
        if rest > 1e-290:
            lead, length = math.sqrt(squared(first)), math.sqrt(squared(first) + rest)
            below[k] = -first * (length / lead) if lead > 0 else complex(-length, 0)
            scale = 1 / math.sqrt(length * (length + lead))
        matrix[k + 1, k] -= below[k]
        for i in range(k + 1, size):
            matrix[k, i] = matrix[i, k] * scale
        along = 0.0
        for i in range(k + 1, size):
            total = 0j
            for j in range(k + 1, size):
                total += matrix[i, j] * matrix[k, j]
            work[i] = total
            along += (matrix[k, i].conjugate() * total).real / 2
        for i in range(k + 1, size):
            work[i] -= along * matrix[k, i]
        for i in range(k + 1, size):
            for j in range(k + 1, size):
                matrix[i, j] -= matrix[k, i] * work[j].conjugate() + work[i] * matrix[k, j].conjugate()


@borrowing
def _factor_at_top(matrix: Complex, below: Complex, inverses: Real) -> None:
    """The inverse pivots of λ·I − T, for a λ just above the top eigenvalue. Laguerre's steps descend to it."""
    size, bound = len(matrix), 1e-150
    for i in range(size):
        bound += squared(matrix[i, i]) + 2 * squared(below[i])
    value = math.sqrt(bound) * (1 + 1e-9)
    floor = 1e-18 * value
    for _ in range(200):
        # The determinant is the product of the pivots. `slope` and `bend` are a pivot's derivatives over itself.
        inverse = slope = bend = first = second = 0.0
        for i in range(size):
            coupling = squared(below[i - 1]) * inverse
            inverse = inverses[i] = 1 / max(value - matrix[i, i].real - coupling, floor)
            slope, bend = (1 + coupling * slope) * inverse, coupling * (bend - 2 * slope * slope) * inverse
            first, second = first + slope, second + slope * slope - bend
        step = size / (first + math.sqrt(max((size - 1) * (size * second - first * first), 0.0)))
        if not step > 1e-7 * abs(value) + 100 * floor:
            break
        value -= step * (1 - 1e-8)


@kernel
def top_eigenvector(matrix: Complex) -> Complex:
    """The unit-norm eigenvector (n) of the largest eigenvalue of a Hermitian `matrix` (n × n), which is overwritten.

    See Golub and Van Loan, "Matrix Computations", chapter 8, for the reduction and for inverse iteration.

    >>> abs(top_eigenvector(np.array([[2, 1j], [-1j, 2]]))).round(3)
    array([0.707, 0.707])
    """
    size = len(matrix)
    vector, below, inverses = np.zeros(size, np.complex128), np.zeros(size, np.complex128), np.empty(size)
    _tridiagonalise(matrix, below, vector)
    _factor_at_top(matrix, below, inverses)
    vector[0] = 1
    for i in range(size - 1):  # with these phases the start overlaps the answer, by Perron's theorem
        strength = squared(below[i])
        vector[i + 1] = vector[i] * below[i] * (1 / math.sqrt(strength)) if strength > 1e-290 else vector[i]
    for _ in range(2):  # inverse iteration
        for i in range(size - 1):
            vector[i + 1] += below[i] * inverses[i] * vector[i]
        carried, power = 0j, 0.0
        for i in range(size - 1, -1, -1):
            carried = vector[i] = (vector[i] + below[i].conjugate() * carried) * inverses[i]
            power += squared(carried)
        for i in range(size):
            vector[i] *= 1 / math.sqrt(power)
    for k in range(size - 3, -1, -1):
        overlap = 0j
        for i in range(k + 1, size):
            overlap += matrix[k, i].conjugate() * vector[i]
        for i in range(k + 1, size):
            vector[i] -= overlap * matrix[k, i]
    return vector


@kernel
def strongest_weights(rows: Complex, nulled: Complex) -> Complex:
    """The unit-norm weights x, one for each of the `rows` (K × N), with the highest ‖x @ rows‖.

    They also satisfy x @ nulled = 0, unless `nulled` (K) is empty or zero. Without a null, x is the conjugate of the
    top left singular vector.
    """
    size, total = len(rows), 1e-300
    for i in range(size):
        total += power_of(rows[i])
    gram = np.empty((size, size), np.complex128)
    for i in range(size):
        for j in range(i + 1):
            gram[i, j] = inner(rows[i], rows[j]) * (1 / total)
            gram[j, i] = gram[i, j].conjugate()
    if power_of(nulled) > 1e-290:
        # With n the unit vector to avoid and P = I − n·n^H, take P·gram·P − n·n^H, in which n is the weakest mode.
        avoided, image = np.empty(size, np.complex128), np.empty(size, np.complex128)
        for i in range(size):
            avoided[i] = nulled[i].conjugate()
        scale_to(avoided, 1.0)
        for i in range(size):
            image[i] = through(gram[i], avoided)
        along = inner(avoided, image).real - 1
        for i in range(size):
            for j in range(size):
                gram[i, j] += (along * avoided[i] - image[i]) * avoided[j].conjugate()
                gram[i, j] -= avoided[i] * image[j].conjugate()
    return top_eigenvector(gram)
