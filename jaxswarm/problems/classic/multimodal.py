"""Functions with many local minima, in any dimension. Each formula maps one point to a scalar.

Terms are computed `once`, since a CPU does not vectorise long arithmetic inside a reduction.
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.core.arrays import once
from jaxswarm.core.trig import cos_turns, sin_turns
from jaxswarm.problems.elementary import constant, excess, indices, sin, sqrt

_WEIERSTRASS_TERMS = 21
# The recurrence can multiply a rounding error by 9 a step, so it starts afresh this often.
_WEIERSTRASS_RUN = 7


def schwefel_2_26(x: Array) -> Array:
    """The formula has deeper wells beyond +-500, so there a wall rises from its edge value."""
    inside = jnp.clip(x, -500, 500)
    return jnp.sum(once(-inside * sin(sqrt(jnp.abs(inside))) + 0.01 * excess(x, 500) ** 2))


def rastrigin(x: Array) -> Array:
    # In this order the terms round to 0 for |x| below about 1e-9, as in published tables.
    return jnp.sum(once(x**2 - 10 * cos_turns(x) + 10))


def ackley(x: Array) -> Array:
    """Grouped so that the value at the origin is exactly 0."""
    funnel = 1 - jnp.exp(-0.2 * sqrt(jnp.mean(x**2)))
    ripples = 1 - jnp.exp(jnp.mean(once(cos_turns(x) - 1)))
    return 20 * funnel + math.e * ripples


def griewank(x: Array) -> Array:
    turns_per_unit = constant(1 / (2 * np.pi * np.sqrt(indices(x), dtype=np.float64)), x)
    return jnp.sum(x**2) / 4000 - jnp.prod(once(cos_turns(x * turns_per_unit))) + 1


def _previous(w: Array) -> Array:
    """1, w_1, ..., w_(D-1): with it the penalized functions' first sine joins their sum."""
    return jnp.pad(w[:-1], (1, 0), constant_values=1)


def penalized_1(x: Array) -> Array:
    """In terms of w = y - 1 = (x + 1)/4, since sin^2(pi y) = sin^2(pi w)."""
    w = (x + 1) / 4
    wells = w**2 + 10 * (_previous(w) * sin_turns(w / 2)) ** 2
    return jnp.sum(once(math.pi / len(x) * wells + 100 * excess(x, 10) ** 4))


def penalized_2(x: Array) -> Array:
    w = x - 1
    wells = w**2 + (_previous(w) * sin_turns(1.5 * x)) ** 2
    last_ripple = (w[-1] * sin_turns(x[-1])) ** 2
    return jnp.sum(once(0.1 * wells + 100 * excess(x, 5) ** 4)) + 0.1 * last_ripple


def weierstrass_terms(x: Array) -> Array:
    """With a = 0.5, b = 3 and k up to 20.

    As 3^k is odd, cos(2 pi 3^k (x + 0.5)) - cos(pi 3^k) = 2 sin^2(pi 3^k x), and each sine
    follows from the one before by sin 3t = 3 sin t - 4 sin^3 t.
    """
    total = jnp.zeros_like(x)
    for first in range(0, _WEIERSTRASS_TERMS, _WEIERSTRASS_RUN):
        sine = sin_turns(3**first / 2 * x)
        for k in range(first, first + _WEIERSTRASS_RUN):
            total += 0.5**k * sine**2
            sine *= 3 - 4 * sine**2
    return 2 * total


def weierstrass(x: Array) -> Array:
    return jnp.sum(once(weierstrass_terms(x)))


def alpine(x: Array) -> Array:
    return jnp.sum(once(jnp.abs(x * sin(x) + 0.1 * x)))


def salomon(x: Array) -> Array:
    radius = sqrt(jnp.sum(x**2))
    return 1 - cos_turns(radius) + 0.1 * radius


def generalized_schaffer(x: Array) -> Array:
    square = jnp.sum(x**2)
    return 0.5 + (sin(square) ** 2 - 0.5) / (1 + 0.001 * square) ** 2


def himmelblau(x: Array) -> Array:
    """The whale paper's name for the mean of the Styblinski-Tang polynomial."""
    return jnp.mean(x**4 - 16 * x**2 + 5 * x)
