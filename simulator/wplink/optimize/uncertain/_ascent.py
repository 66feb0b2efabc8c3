"""BFGS ascent of a beam's value on the unit sphere. It is compiled, as SciPy's costs more than a block may."""

from __future__ import annotations

import math

import numpy as np

from wplink._arrays import Complex, Real
from wplink._jit import internal
from wplink.optimize.common._beams import inner, scale_to
from wplink.optimize.common._bfgs import dot, update_inverse_hessian
from wplink.optimize.uncertain._fading_objective import Objective, evaluate, loop_strength
from wplink.physics.sinr import power_of, squared


@internal(allocates=True)
def _climb(objective: Objective, beam: Complex, strength: float, guesses: Real) -> float:
    """Move `beam` uphill, in place. `strength` is its loop interference plus the noise."""
    # Near the loop's null space a step of 1e-4 can change everything, so each mode gets its own unit.
    modes, size = len(beam), 2 * len(beam)
    units, point, trial, direction = np.empty(modes), np.empty(size), np.empty(size), np.empty(size)
    slopes, new_slopes, inverse = np.empty(size), np.empty(size), np.zeros((size, size))
    tried, gradient = np.zeros(modes, np.complex128), np.zeros(modes, np.complex128)
    for i in range(modes):
        mode_gain = 0.0
        for row in range(len(objective.loop)):
            mode_gain += squared(objective.loop[row, i])
        units[i] = 1 / math.sqrt(1 + mode_gain / strength)
        trial[2 * i], trial[2 * i + 1] = beam[i].real / units[i], beam[i].imag / units[i]
        inverse[2 * i, 2 * i] = inverse[2 * i + 1, 2 * i + 1] = 1.0
    value, length, predicted_gain, taken = -math.inf, 0.0, 0.0, 0
    while True:
        for i in range(modes):
            tried[i] = complex(trial[2 * i], trial[2 * i + 1]) * units[i]
        norm = math.sqrt(power_of(tried))
        new_value = evaluate(objective, scale_to(tried, 1.0), guesses, gradient)
        if new_value > value + 1e-3 * length * predicted_gain:
            value, radial = new_value, inner(tried, gradient).real
            for i in range(modes):
                slope = (gradient[i] - radial * tried[i]) * (2 * units[i] / norm)
                beam[i], new_slopes[2 * i], new_slopes[2 * i + 1] = tried[i], slope.real, slope.imag
            if taken:
                for i in range(size):
                    direction[i], slopes[i] = trial[i] - point[i], slopes[i] - new_slopes[i]
                update_inverse_hessian(inverse, direction, slopes, point)
            for i in range(size):
                point[i], slopes[i], direction[i] = trial[i], new_slopes[i], dot(inverse[i], new_slopes)
            predicted_gain, taken = dot(direction, slopes), taken + 1
            if taken > 60 + 2 * size or not predicted_gain > 1e-7:
                return value
            length = min(1.0, 0.5 * math.sqrt(dot(point, point) / dot(direction, direction)))
        else:
            length *= max(0.1, 0.5 / (1 + (value - new_value) / (length * predicted_gain)))
            if not length * predicted_gain > 1e-8:
                return value
        for i in range(size):
            trial[i] = point[i] + length * direction[i]


@internal()
def ascend(objective: Objective, beam: Complex, guesses: Real) -> float:
    """Move a feasible beam to the peak above it. The ascent starts afresh while the loop interference changes scale."""
    value, before = -math.inf, math.inf
    for _ in range(6):
        strength = loop_strength(objective, beam)
        if 0.1 < strength / before < 10:
            break
        value, before = _climb(objective, beam, strength, guesses), strength
    return value
