"""The basic functions of which every CEC function is made. Each is 0 at z = 0.

Points are columns here, so that a processor's vectors run along the batch whatever the dimension.
Whatever is linear (scales, conditioning, signs, the shuffle) is in the matrix that made `z`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.core.arrays import once
from jaxswarm.core.trig import cos_turns, sin_turns
from jaxswarm.problems.classic.multimodal import weierstrass_terms
from jaxswarm.problems.elementary import constant, cos, excess, sin, sqrt

_SCHWEFEL_MINIMIZER = 420.9687462275036
_SCHWEFEL_DEPTH = 418.9828872724338
_KATSUURA_TERMS = 32
_LUNACEK_CENTRE = 2.5
# These two are dear, and occur only in hybrids, on at most this share of the variables.
_KATSUURA_SHARE, _WEIERSTRASS_SHARE = 0.3, 0.2


class Group(NamedTuple):
    """The variables that one basic function sees, for a batch of points.

    Attributes:
        z: A row per variable. Rows beyond the group's `size` are 0.
        following: The next variable of each.
        weights: The weight of each row in a sum; 0 for one that has no term.
        size: The number of variables.
        linear: The weighted sum of `z`.
        squares: The sum of its squares.
    """

    z: Array
    following: Array
    weights: Array
    size: Array
    linear: Array
    squares: Array


Formula = Callable[[Group], Array]


def weighted_sum(weights: Array, terms: Array) -> Array:
    return jnp.matmul(weights[: len(terms)], once(terms), precision="highest")


def _places(z: Array) -> np.ndarray:
    """1, 2, ... as a column."""
    return constant(np.arange(1, len(z) + 1)[:, None], z)


def _leading(z: Array, share: float) -> Array:
    return z[: math.ceil(share * len(z))]


def sphere(group: Group) -> Array:
    return group.squares


def different_powers(group: Group) -> Array:
    return weighted_sum(group.weights, jnp.abs(group.z) ** _places(group.z))


def zakharov(group: Group) -> Array:
    return group.squares + group.linear**2 + group.linear**4


def _valley(group: Group) -> Array:
    """Rosenbrock's terms at z + 1."""
    return 100 * (group.z * (group.z + 2) - group.following) ** 2 + group.z**2


def rosenbrock(group: Group) -> Array:
    return weighted_sum(group.weights, _valley(group))


def griewank_rosenbrock(group: Group) -> Array:
    valley = _valley(group)
    return weighted_sum(group.weights, valley**2 / 4000 + (1 - cos(valley)))


def ripples(group: Group) -> Array:
    return weighted_sum(group.weights, 10 - 10 * cos_turns(group.z))


def rastrigin(group: Group) -> Array:
    return group.squares + ripples(group)


def ackley(group: Group) -> Array:
    funnel = 1 - jnp.exp(-0.2 * sqrt(group.squares / group.size))
    return 20 * funnel + math.e * (1 - jnp.exp(-0.1 * ripples(group) / group.size))


def two_funnels(group: Group) -> Array:
    """Lunacek's function without its ripples."""
    slope = 1 - 1 / (2 * jnp.sqrt(group.size + 20) - 8.2)
    gap = _LUNACEK_CENTRE + jnp.sqrt((_LUNACEK_CENTRE**2 - 1) / slope)
    to_other = group.squares + 2 * gap * group.linear + group.size * gap**2
    return jnp.minimum(group.squares, group.size + slope * to_other)


def happy_cat(group: Group) -> Array:
    """At z - 1, multiplied out, so that nothing cancels near the minimum."""
    return sqrt(sqrt(jnp.abs(group.squares - 2 * group.linear))) + group.squares / (2 * group.size)


def hgbat(group: Group) -> Array:
    """At z - 1, with the difference of squares as a product."""
    product = (group.squares - group.linear) * (group.squares - 3 * group.linear + 2 * group.size)
    return sqrt(jnp.abs(product)) + group.squares / (2 * group.size)


def griewank(group: Group) -> Array:
    cosines = cos_turns(group.z * (1 / (2 * math.pi * np.sqrt(_places(group.z)))))
    return group.squares / 4000 + (1 - jnp.prod(once(cosines), axis=0))


def levy(group: Group) -> Array:
    """In terms of z = w - 1. It is never part of a hybrid."""
    z, last = group.z, group.z[-1]
    wells = weighted_sum(group.weights, z**2 * (1 + 10 * sin_turns(z / 2 + 0.5 / math.pi) ** 2))
    return sin_turns(z[0] / 2) ** 2 + wells + last**2 * (1 + sin_turns(last) ** 2)


def schwefel(group: Group) -> Array:
    """Beyond +-500 it is folded back, and a penalty grows."""
    moved = group.z + _SCHWEFEL_MINIMIZER
    reach = jnp.abs(moved)
    folded = jnp.where(reach > 500, 500 * (jnp.floor(reach / 500) + 1) - reach, reach)
    wave = jnp.where(moved < 0, -folded, folded) * sin(sqrt(jnp.abs(folded)))
    penalty = excess(moved, 500) ** 2 * (1e-4 / group.size)
    return weighted_sum(group.weights, _SCHWEFEL_DEPTH - wave + penalty)


def schaffer_f6(group: Group) -> Array:
    square = group.z**2 + group.following**2
    terms = 0.5 + (sin(sqrt(square)) ** 2 - 0.5) / (1 + 0.001 * square) ** 2
    return weighted_sum(group.weights, terms)


def _fifth_root(x: Array) -> Array:
    """Newton's method from single precision, which vectorises where a float64 power does not."""
    x = jnp.maximum(x, 1e-30)
    rough = lax.exp(0.2 * lax.log(lax.stop_gradient(x).astype(np.float32)))
    root = once(rough).astype(x.dtype)
    for _ in range(2):
        root = 0.8 * root + 0.2 * x / root**4
    return root


def schaffer_f7(group: Group) -> Array:
    radius = once(sqrt(group.z**2 + group.following**2))
    terms = sqrt(radius) * (1 + sin(50 * once(_fifth_root(radius))) ** 2)
    return (weighted_sum(group.weights, terms) / (group.size - 1)) ** 2


def katsuura(group: Group) -> Array:
    """The factors share their exponent, so one power serves."""
    z = _leading(group.z, _KATSUURA_SHARE)
    roughness = jnp.zeros_like(z)
    for j in range(1, _KATSUURA_TERMS + 1):
        roughness += 0.5**j * jnp.abs(2.0**j * z - jnp.round(2.0**j * z))
    product = jnp.prod(once(1 + _places(z) * roughness), axis=0)
    return 10 / group.size**2 * (product ** (10 / group.size**1.2) - 1)


def weierstrass(group: Group) -> Array:
    return weighted_sum(group.weights, weierstrass_terms(_leading(group.z, _WEIERSTRASS_SHARE)))


FORMULAS: tuple[Formula, ...] = (
    *(sphere, different_powers, zakharov, rosenbrock, griewank_rosenbrock, ripples, rastrigin),
    *(ackley, two_funnels, happy_cat, hgbat, griewank, levy, schwefel, schaffer_f6, schaffer_f7),
    *(katsuura, weierstrass),
)
