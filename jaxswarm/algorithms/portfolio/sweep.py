"""A global search along one coordinate after another, through the best point.

It finds the right basin of each variable that acts on its own. The places follow the golden
ratio, so that however many are tried they cover the line evenly; some stay near the best point.
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.operators.selection import is_index
from jaxswarm.algorithms.portfolio.blocks import Block, unit_at
from jaxswarm.core.search import Search

_POINTS_PER_LINE = 100
_GOLDEN = (math.sqrt(5) - 1) / 2
# Of every eight places, five are spread over the line, and three over these shares of it.
_REACHES = (1, 1, 0.2, 1, 1, 0.04, 1, 0.2)


def blocks_per_line(size: int) -> int:
    return max(_POINTS_PER_LINE // size, 1)


def propose(swept: Array, size: int, search: Search) -> Block:
    """The block that follows `swept` others."""
    x, per_line = search.best_x, blocks_per_line(size)
    axis = swept // per_line % search.dim
    number = (swept // (per_line * search.dim) * per_line + swept % per_line) % 4096
    reach = np.resize(_REACHES, size).astype(x.dtype)
    # The places of each reach form a sequence of their own.
    alike = reach[:, None] == reach
    counts = number * alike.sum(axis=1).astype(np.int32) + np.tril(alike).sum(axis=1).astype(
        np.int32
    )
    share = (counts.astype(x.dtype) * _GOLDEN % 1)[:, None]
    unit = unit_at(x, search)
    span = reach[:, None] * unit
    first = jnp.clip(x - span / 2, search.lower, search.upper - span)
    points = jnp.where(is_index(axis, search.dim), first + share * span, x)
    return Block(
        points, jnp.broadcast_to(jnp.any(is_index(axis, search.dim) & (unit > 0)), (size,))
    )
