"""The limited-memory BFGS estimate of an inverse Hessian (Nocedal, Math. Comp. 35, 1980)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.algorithms.operators.branches import pick

_MOST_PAIRS = 40
_FEWEST_PAIRS = 8
_ELEMENTS = 8000


class Curvature(NamedTuple):
    """Steps s and changes of gradient y, newest first, scaled so that s.y = 1; and s.s/s.y."""

    steps: Array
    changes: Array
    scale: Array


def pair_count(dim: int) -> int:
    return max(_FEWEST_PAIRS, min(4 * dim, _MOST_PAIRS, _ELEMENTS // dim))


def no_curvature(x: Array) -> Curvature:
    empty = jnp.zeros((pair_count(len(x)), len(x)), x.dtype)
    return Curvature(empty, empty, jnp.zeros((), x.dtype))


def add_pair(curvature: Curvature, step: Array, change: Array) -> Curvature:
    """Remember a pair, unless the function did not curve upward along it."""
    root = jnp.sqrt(jnp.sum(step * change))
    step, change = step / root, change / root
    # The longer of the two usual scales: BFGS recovers from long steps faster than from short.
    scale = jnp.sum(step**2)
    added = Curvature(
        jnp.concatenate([step[None], curvature.steps[:-1]]),
        jnp.concatenate([change[None], curvature.changes[:-1]]),
        scale,
    )
    return pick((scale > 0) & jnp.isfinite(scale + root), added, curvature)


def newton_step(curvature: Curvature, gradient: Array) -> Array:
    """`-H @ gradient`, by the two-loop recursion. It is 0 until there is a pair."""

    def strip(vector: Array, pair: tuple[Array, Array]) -> tuple[Array, Array]:
        share = jnp.sum(pair[0] * vector)
        return vector - share * pair[1], share

    def restore(vector: Array, row: tuple[Array, Array, Array]) -> tuple[Array, None]:
        step, change, share = row
        return vector + (share - jnp.sum(change * vector)) * step, None

    pairs = (curvature.steps, curvature.changes)
    rest, shares = lax.scan(strip, -gradient, pairs)
    return lax.scan(restore, curvature.scale * rest, (*pairs, shares), reverse=True)[0]
