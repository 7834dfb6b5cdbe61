"""Bowls and valleys in any dimension. Each formula maps one point to a scalar."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.problems.elementary import constant, indices

# So many coordinates of a box of +-10 can be multiplied without overflow in float32.
_SAFE_FACTORS = 32


def sphere(x: Array) -> Array:
    return jnp.sum(x**2)


def _product(factors: Array) -> Array:
    """Of numbers that are 0 or more. A long one may overflow part-way, so it adds logarithms."""
    if len(factors) <= _SAFE_FACTORS:
        product = jnp.prod(factors)
        return jnp.where(jnp.isnan(product), 0, product)  # inf * 0, in a widened box
    padded = jnp.pad(factors, (0, -len(factors) % 8), constant_values=1)
    groups = jnp.prod(padded.reshape(8, -1), axis=0)
    logarithm = jnp.sum(jnp.log(jnp.where(groups == 0, 1, groups)))
    return jnp.exp(jnp.where(jnp.any(groups == 0), -jnp.inf, logarithm))


def schwefel_2_22(x: Array) -> Array:
    return jnp.sum(jnp.abs(x)) + _product(jnp.abs(x))


def _schwefel_1_2_in_one_pass(x: Array) -> Array:
    def add(sums: tuple[Array, Array], coordinate: Array) -> tuple[tuple[Array, Array], None]:
        running = sums[0] + coordinate
        return (running, sums[1] + running**2), None

    zero = jnp.zeros_like(x[0])
    (_, total), _ = lax.scan(add, (zero, zero), x, unroll=8)
    return total


def _schwefel_1_2_in_parallel(x: Array) -> Array:
    return jnp.sum(jnp.cumsum(x) ** 2)


def schwefel_1_2(x: Array) -> Array:
    """On a CPU a plain loop is several times as fast as `cumsum`."""
    return lax.platform_dependent(
        x, cpu=_schwefel_1_2_in_one_pass, default=_schwefel_1_2_in_parallel
    )


def schwefel_2_21(x: Array) -> Array:
    return jnp.max(jnp.abs(x))


def rosenbrock(x: Array) -> Array:
    return jnp.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2)


def step(x: Array) -> Array:
    """Without the floor that gave it its name, as the papers' results require."""
    return jnp.sum((x + 0.5) ** 2)


def quartic(x: Array) -> Array:
    return jnp.sum(indices(x) * x**4)


def sum_squares(x: Array) -> Array:
    return jnp.sum(indices(x) * x**2)


def elliptic(x: Array) -> Array:
    return jnp.sum(constant(np.logspace(0, 6, len(x)), x) * x**2)


def cigar(x: Array) -> Array:
    return x[0] ** 2 + 1e6 * jnp.sum(x[1:] ** 2)


def tablet(x: Array) -> Array:
    return 1e6 * x[0] ** 2 + jnp.sum(x[1:] ** 2)


def zakharov(x: Array) -> Array:
    weighted = jnp.sum(0.5 * indices(x) * x)
    return jnp.sum(x**2) + weighted**2 + weighted**4


def powell(x: Array) -> Array:
    """Over groups of four coordinates; those left over have no effect."""
    a, b, c, d = (x[first : len(x) // 4 * 4 : 4] for first in range(4))
    return jnp.sum((a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4)


def dixon_price(x: Array) -> Array:
    return (x[0] - 1) ** 2 + jnp.sum(indices(x)[1:] * (2 * x[1:] ** 2 - x[:-1]) ** 2)


def dixon_price_minimizer(dim: int) -> np.ndarray:
    """The point at which every term is 0."""
    point = np.ones(dim)
    for i in range(1, dim):
        point[i] = np.sqrt(point[i - 1] / 2)
    return point
