"""Small pieces that the formulas share."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.core.trig import cos_turns, sin_turns


def constant(values: Any, x: Array) -> np.ndarray:
    """`values` in the precision of `x`, so that they do not promote it."""
    return np.asarray(values, x.dtype)


def indices(x: Array) -> np.ndarray:
    """1, 2, ..., D."""
    return constant(np.arange(1, len(x) + 1), x)


def sin(x: Array) -> Array:
    return sin_turns(x * (0.5 / math.pi))


def cos(x: Array) -> Array:
    return cos_turns(x * (0.5 / math.pi))


def sqrt(x: Array) -> Array:
    """The square root, with a slope of 0 at 0, where several functions have their minimum."""
    return jnp.where(x == 0, 0, jnp.sqrt(jnp.where(x == 0, 1, x)))


def excess(x: Array, limit: float) -> Array:
    """How far each coordinate lies outside [-limit, limit]."""
    return jnp.maximum(jnp.abs(x) - limit, 0)
