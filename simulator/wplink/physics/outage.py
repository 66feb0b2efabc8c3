"""The lower tail of the uplink gain X = h^H (I + u·u^H)⁻¹ h, for a Gaussian h, without the paper's differences.

In h's eigenbasis, with dᵢ = 1 + s·λᵢ and S = 1 + Σ|uᵢ|²/dᵢ, the determinant lemma gives

    E exp(−sX) = (1 + ‖u‖²) / (S·Π dᵢ) · exp(−s·μ^H (diag(d) + u·u^H)⁻¹ μ).

The Chernoff bound is the least value of exp(sx)·E exp(−sX) over s > 0. The exact probability is the inverse
Laplace transform, taken by the trapezoid rule on a hyperbola through the saddle point. No large terms cancel
there, so equal or tiny eigenvalues and probabilities near 1e-300 keep their relative accuracy.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from wplink._arrays import Complex, Real
from wplink._jit import borrowing, internal
from wplink.physics.sinr import power_of, squared

# The trapezoid step selects the method. Its error falls like exp(−2.4/step).
CHERNOFF, QUICK, PRECISE = 0.0, 0.2, 0.07

_LEAN = 0.45  # how far the hyperbola's arms lean to the left


class Gaussian(NamedTuple):
    """A complex Gaussian vector with independent entries."""

    mean: Complex
    variances: Real


@internal(inline=True)
def _inverse(value: complex) -> complex:
    return value.conjugate() * (1 / squared(value))


@borrowing
def _transform(s: complex, pivot: float, h: Gaussian, u: Complex) -> tuple[complex, complex, complex, complex, complex]:
    """E exp(−sX) as an exponent and a factor, then 1/S, Σ μᵢ*uᵢ/dᵢ and Σ uᵢ*μᵢ/dᵢ for the gradient.

    The factor leaves out (1 + ‖u‖²)/Π(1 + pivot·λᵢ), which could underflow.
    """
    factor, spread, steady, left, right = 1 + 0j, 1 + 0j, 0j, 0j, 0j
    for i in range(len(u)):
        inverse = _inverse(1 + s * h.variances[i])
        overlap = h.mean[i].conjugate() * u[i]
        factor *= inverse * (1 + pivot * h.variances[i])
        spread += squared(u[i]) * inverse
        steady += squared(h.mean[i]) * inverse
        left += overlap * inverse
        right += overlap.conjugate() * inverse
    per_spread = _inverse(spread)
    return -s * (steady - left * right * per_spread), factor * per_spread, per_spread, left, right


@borrowing
def _saddle(x: float, h: Gaussian, u: Complex, exact: bool, s: float) -> tuple[float, float]:
    """Where the integrand is least on the positive axis, and its width there, by Newton's method in 1/s."""
    nudge, curvature = 1e-3, 1.0
    for _ in range(200):
        here, aside = _transform(complex(s, 0), s, h, u), _transform(complex(s, nudge * s), s, h, u)
        change = aside[0] - here[0] + cmath.log(aside[1] * _inverse(here[1]))
        slope = s * x + change.imag / nudge - exact
        curvature = max(-2 * change.real / nudge**2 + exact, 1e-300)
        if slope**2 < (1e-2 if exact else 1e-12) * curvature or not 1e-12 < s * x < 1e12:
            break
        s /= min(max(1 + slope / curvature, 0.1), 10.0)
    return s, s / math.sqrt(curvature)


@internal()
def log_tail(
    x: float, h: Gaussian, u: Complex, step: float, guess: float, gradient: Complex
) -> tuple[float, float, float]:
    """ln Pr{X ≤ x} (or its Chernoff bound), its derivative by ln x, and the saddle point.

    `guess` is a saddle point to start from. `gradient` receives the derivative by conj(u), unless it is empty.
    """
    exact = step != CHERNOFF
    saddle, width = _saddle(x, h, u, exact, guess)
    peak_exponent, peak_factor = _transform(complex(saddle, 0), saddle, h, u)[:2]
    total, density, growth, stretch = 0.0, 0.0, math.exp(step), 1.0
    negligible = math.exp(-5 / step) if exact else math.inf
    for i in range(len(gradient)):
        gradient[i] = 0
    for node in range(400):
        cosh, sinh = (stretch + 1 / stretch) / 2, (stretch - 1 / stretch) / 2
        s = saddle + width * complex(_LEAN * (1 - cosh), sinh)
        exponent, factor, per_spread, left, right = _transform(s, saddle, h, u)
        term = cmath.exp((s - saddle) * x + exponent - peak_exponent) * factor * (1 / peak_factor.real)
        if exact:
            term *= width * complex(cosh, _LEAN * sinh) * _inverse(s) * (step / math.pi)
        if node == 0 and exact:
            term *= 0.5
        total += term.real
        density += (term * s).real
        for i in range(len(gradient)):  # each node stands for its mirror image too, hence the conjugates
            weight = term * per_spread * _inverse(1 + s * h.variances[i])
            gradient[i] += h.mean[i] * (weight * s * left + (weight * s * right).conjugate()) * 0.5
            gradient[i] -= u[i] * (weight * (1 + s * left * right * per_spread)).real
        if not exact or squared(term) < negligible * total * total:
            break
        stretch *= growth
    strength = 1 + power_of(u)
    logarithm = saddle * x + peak_exponent.real + math.log(peak_factor.real * strength * total)
    for i in range(len(u)):
        logarithm -= math.log1p(saddle * h.variances[i])
    for i in range(len(gradient)):
        gradient[i] = gradient[i] * (1 / total) + u[i] * (1 / strength)
    return min(logarithm, 0.0), x * density / total, saddle


@borrowing
def total_power(h: Gaussian) -> float:
    """E‖h‖²."""
    total = power_of(h.mean)
    for variance in h.variances:
        total += variance
    return total


@borrowing
def tail(x: float, mean: Complex, variances: Real, u: Complex, step: float) -> float:
    """Pr{X ≤ x}, or its Chernoff bound. `mean`, `variances` and `u` have an entry for each of h's N_r modes."""
    h = Gaussian(mean, variances)
    if x <= 1e-120 * total_power(h):
        return 0.0
    if x >= 1e4 * total_power(h):
        return 1.0
    return math.exp(log_tail(x, h, u, step, 1 / x, u[:0])[0])


@internal()
def quantile(
    probability: float, h: Gaussian, u: Complex, step: float, x: float, saddle: float, gradient: Complex
) -> tuple[float, float]:
    """The x at which `tail` is `probability`, and its saddle point, from guesses of both.

    `gradient` receives the derivative of ln x by conj(u).
    """
    low, high, slope = 0.0, math.inf, 1.0
    tolerance = 1e-3 if step == QUICK else 1e-6  # on ln P, before a last Newton step squares it
    for _ in range(200):
        logarithm, slope, saddle = log_tail(x, h, u, step, saddle, gradient)
        excess = logarithm - math.log(probability)
        low, high = (low, x) if excess > 0 else (x, high)
        moved = x * math.exp(min(max(-excess / max(slope, 1e-300), -5.0), 5.0))
        if abs(excess) < tolerance * min(1.0, -math.log(probability)):
            x = moved
            break
        if high - low < 1e-14 * x:
            break
        moved = moved if low < moved < high else math.sqrt(low * high)
        x, saddle = moved, max(saddle * x / moved, 1e-3 / moved)
    for i in range(len(gradient)):
        gradient[i] *= -1 / max(slope, 1e-300)
    return x, saddle


@borrowing
def cold_quantile(probability: float, mean: Complex, variances: Real, u: Complex, step: float) -> tuple[float, float]:
    """`quantile`, from guesses of its own: the x at which `tail` is `probability`, and its saddle point."""
    h = Gaussian(mean, variances)
    guess = total_power(h) * math.sqrt(probability) / 2
    return quantile(probability, h, u, step, guess, 1 / guess, u[:0])
