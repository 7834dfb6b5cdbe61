"""What the searches hand to the evaluator, and what they get back."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.core.search import Search

# A box is too wide to say how large a step should be once it is this many times the point.
_WIDE = 1000
_STEPS_IN_A_WIDE_BOX = 10
_SCALES_PER_UNIT = 5


class Block(NamedTuple):
    """Points, and which of them are worth an evaluation."""

    x: Array
    mask: Array


class Tried(NamedTuple):
    """A block as it was evaluated.

    Attributes:
        cost: The evaluator's ranking of each point.
        outputs: A row for each point: its cost, or under constraints its value and its excesses.
        record: The best cost before this block.
    """

    x: Array
    cost: Array
    outputs: Array
    record: Array


def unit_at(x: Array, search: Search) -> Array:
    """The length in which local steps from `x` are measured: the box's width, if that is sane."""
    if not search.has_box:
        return jnp.minimum(_SCALES_PER_UNIT * search.scale, search.width)
    size = jnp.maximum(jnp.abs(x), 1)
    return jnp.where(search.width > _WIDE * size, _STEPS_IN_A_WIDE_BOX * size, search.width)


def anywhere(name: str, search: Search, *batch: int) -> Array:
    """Uniform points of the box, or without one, normal points about the best."""
    if search.has_box:
        return search.uniform_points(name, *batch)
    return search.best_x + 2 * search.scale * search.random.normal(name, (*batch, search.dim))
