"""Random variates that NumPy's Generator lacks, for use inside kernels."""

import math

import numpy as np
from numpy.random import Generator

from ordervar.core.errors import FitError
from ordervar.core.numerics.arrays import Floats
from ordervar.core.numerics.compiled import kernel


@kernel
def gig(rng: Generator, p: float, a: float, b: float) -> float:
    """A generalised inverse Gaussian draw: density ∝ x^(p−1) exp(−(a x + b / x) / 2), a, b > 0.

    The logarithm of the draw has a log-concave density, so a flat top with two tangent tails
    covers it for all parameters (Devroye 2014, Statistics and Computing 24).
    """
    if not (a > 0.0 and b > 0.0 and math.isfinite(p + a + b)):
        raise FitError("a generalised inverse Gaussian parameter is out of range")
    order, omega = abs(p), math.sqrt(a) * math.sqrt(b)
    # With y = log(draw / mode), the log density is −up (eʸ − 1 − y) − down (e⁻ʸ − 1 + y).
    up = 0.5 * (math.hypot(order, omega) + order)
    down = 0.25 * omega * (omega / up)
    right, left = _reach(up, down), _reach(down, up)
    right_drop, right_slope = _drop(up, down, right)
    left_drop, left_slope = _drop(down, up, left)
    right -= right_drop / right_slope
    left -= left_drop / left_slope
    top, right_tail, left_tail = left + right, 1.0 / right_slope, 1.0 / left_slope
    while True:
        area = rng.random() * (top + right_tail + left_tail)
        if area < top:
            y, cover = area - left, 0.0
        else:
            cover = rng.standard_exponential()
            y = right + cover * right_tail if area < top + right_tail else -left - cover * left_tail
        growth = math.exp(y)
        drop = up * (growth - 1.0 - y) + down * (1.0 / growth - 1.0 + y)
        if drop <= cover + rng.standard_exponential():
            return 2.0 * up * growth / a if p >= 0.0 else b / (2.0 * up * growth)


@kernel
def _reach(near: float, far: float) -> float:
    """A y > 0 at which near (eʸ − 1 − y) + far (e⁻ʸ − 1 + y) is of the order of one."""
    quadratic = math.sqrt(2.0 / (near + far))
    if quadratic < 1.0:
        return quadratic
    return min(math.log(2.0 + 1.0 / near), 1.0 + 1.0 / far, 700.0)


@kernel
def _drop(near: float, far: float, y: float) -> tuple[float, float]:
    """The function above and its slope."""
    rise = math.expm1(y)
    fall = rise / (1.0 + rise)
    return near * (rise - y) + far * (y - fall), near * rise + far * fall


@kernel
def categorical(rng: Generator, weights: Floats) -> int:
    """An index drawn in proportion to non-negative `weights`."""
    total = 0.0
    for weight in weights:
        total += weight
    if not 0.0 < total < math.inf:
        raise FitError("the weights of a discrete draw are not positive and finite")
    remaining, last = rng.random() * total, 0
    for index in range(weights.size):
        if weights[index] > 0.0:
            remaining, last = remaining - weights[index], index
            if remaining < 0.0:
                break
    return last


@kernel
def metropolised_gibbs(rng: Generator, log_weights: Floats, current: int) -> int:
    """The next index by Liu's (1996) step, which moves more often than a plain draw."""
    top, weights, rest = -math.inf, np.empty(log_weights.size), 0.0
    for place in range(weights.size):
        top = max(top, log_weights[place])
    for place in range(weights.size):
        weights[place] = 0.0 if place == current else math.exp(log_weights[place] - top)
        rest += weights[place]
    if rest == 0.0:
        return current
    target = categorical(rng, weights)
    rest_there = rest - weights[target] + math.exp(log_weights[current] - top)
    return target if rng.random() * rest_there < rest else current
