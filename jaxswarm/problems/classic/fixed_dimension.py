"""Functions of a fixed dimension, from 2 to 6. Each formula maps one point to a scalar."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.core.trig import cos_turns
from jaxswarm.problems.elementary import constant, cos, sin, sqrt

_FOXHOLE_GRID = (-32, -16, 0, 16, 32)
_FOXHOLES = [(first, second) for second in _FOXHOLE_GRID for first in _FOXHOLE_GRID]

_KOWALIK_A = (0.1957, 0.1947, 0.1735, 0.16, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246)
_KOWALIK_B = 1 / np.array([0.25, 0.5, 1, 2, 4, 6, 8, 10, 12, 14, 16])

_HARTMANN_DEPTHS = (1, 1.2, 3, 3.2)
_HARTMANN_SCALES = {
    3: [(3, 10, 30), (0.1, 10, 35), (3, 10, 30), (0.1, 10, 35)],
    6: [
        (10, 3, 17, 3.5, 1.7, 8),
        (0.05, 10, 17, 0.1, 8, 14),
        (3, 3.5, 1.7, 10, 17, 8),
        (17, 8, 0.05, 10, 0.1, 14),
    ],
}
_HARTMANN_CENTRES = {
    3: [
        (0.3689, 0.1170, 0.2673),
        (0.4699, 0.4387, 0.7470),
        (0.1091, 0.8732, 0.5547),
        (0.03815, 0.5743, 0.8828),
    ],
    6: [
        (0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886),
        (0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991),
        (0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650),
        (0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381),
    ],
}

_SHEKEL_WIDTHS = (0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5)
_SHEKEL_CENTRES = [
    (4, 4, 4, 4),
    (1, 1, 1, 1),
    (8, 8, 8, 8),
    (6, 6, 6, 6),
    (3, 7, 3, 7),
    (2, 9, 2, 9),
    (5, 5, 3, 3),
    (8, 1, 8, 1),
    (6, 2, 6, 2),
    (7, 3.6, 7, 3.6),
]


def matyas(x: Array) -> Array:
    return 0.26 * (x[0] ** 2 + x[1] ** 2) - 0.48 * x[0] * x[1]


def schaffer_f6(x: Array) -> Array:
    square = x[0] ** 2 + x[1] ** 2
    return 0.5 + (sin(sqrt(square)) ** 2 - 0.5) / (1 + 0.001 * square) ** 2


def bohachevsky_3(x: Array) -> Array:
    return x[0] ** 2 + 2 * x[1] ** 2 - 0.3 * cos_turns(1.5 * x[0] + 2 * x[1]) + 0.3


def easom(x: Array) -> Array:
    return -cos(x[0]) * cos(x[1]) * jnp.exp(-((x[0] - math.pi) ** 2) - (x[1] - math.pi) ** 2)


def six_hump_camel(x: Array) -> Array:
    a, b = x
    return 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4


def branin(x: Array) -> Array:
    """As two squares and the optimum, 5/(4 pi), by cos a = 2 cos^2(a/2) - 1."""
    a, b = x
    valley = b - 5.1 / (4 * math.pi**2) * a**2 + 5 / math.pi * a - 6
    return valley**2 + 20 * (1 - 1 / (8 * math.pi)) * cos(a / 2) ** 2 + 5 / (4 * math.pi)


def goldstein_price(x: Array) -> Array:
    """In u = x1 + x2 + 1 and v = 2 x1 - 3 x2 - 3, where rounding cannot take it below 3."""
    u, v = x[0] + x[1] + 1, 2 * x[0] - 3 * x[1] - 3
    return (1 + u**2 * (36 - 20 * u + 3 * u**2)) * (3 + v**2 * (36 + 20 * v + 3 * v**2))


def shekel_foxholes(x: Array) -> Array:
    first, second = constant(_FOXHOLES, x).T
    depths = constant(range(1, 26), x)
    return 1 / (1 / 500 + jnp.sum(1 / (depths + (x[0] - first) ** 6 + (x[1] - second) ** 6)))


def kowalik(x: Array) -> Array:
    a, b = constant(_KOWALIK_A, x), constant(_KOWALIK_B, x)
    return jnp.sum((a - x[0] * (b**2 + b * x[1]) / (b**2 + b * x[2] + x[3])) ** 2)


def hartmann(x: Array) -> Array:
    scales, centres = constant(_HARTMANN_SCALES[len(x)], x), constant(_HARTMANN_CENTRES[len(x)], x)
    distances = jnp.sum(scales * (x[None] - centres) ** 2, axis=1)
    return -jnp.sum(constant(_HARTMANN_DEPTHS, x) * jnp.exp(-distances))


def shekel(x: Array, wells: int) -> Array:
    distances = jnp.sum((x[None] - constant(_SHEKEL_CENTRES[:wells], x)) ** 2, axis=1)
    return -jnp.sum(1 / (distances + constant(_SHEKEL_WIDTHS[:wells], x)))
