"""The quasi-Newton update that the compiled ascents share. SciPy's optimisers cost more than a whole block may.

See Nocedal and Wright, "Numerical Optimization", chapter 6.
"""

from __future__ import annotations

from wplink._arrays import Real
from wplink._jit import borrowing, internal


@borrowing
def dot(left: Real, right: Real) -> float:
    """The inner product of two real vectors."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@internal()
def update_inverse_hessian(inverse: Real, step: Real, change: Real, work: Real) -> None:
    """The BFGS update of `inverse` (n × n), after a `step` (n) along which the gradient fell by `change` (n)."""
    curvature = dot(step, change)
    if curvature <= 0:
        return
    for i in range(len(step)):
        work[i] = dot(inverse[i], change)
    weight, per_curvature = 1 + dot(change, work) / curvature, 1 / curvature
    for i in range(len(step)):
        for j in range(len(step)):
            inverse[i, j] += ((weight * step[i] - work[i]) * step[j] - step[i] * work[j]) * per_curvature
