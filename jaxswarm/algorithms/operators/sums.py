"""A sum over the members whose terms are too large to hold at once."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.core.arrays import by_platform
from jaxswarm.core.random import Random

_GROUP = 128


def sum_over(term: Callable[[Any, Random], Array], items: Any, zero: Array, draws: Random) -> Array:
    """The sum of `term(item, draws of its own)`: in turn on a CPU, and elsewhere in groups."""
    count = len(jax.tree.leaves(items)[0])

    def term_at(index: Array) -> Array:
        return term(jax.tree.map(lambda leaf: leaf[index], items), draws.fork(index))

    def add_one(total: Array, index: Array) -> tuple[Array, None]:
        return total + term_at(index), None

    def add_group(total: Array, indices: Array) -> tuple[Array, None]:
        terms = jax.vmap(lambda index: jnp.where(index < count, term_at(index), 0))(indices)
        return total + terms.sum(axis=0), None

    def in_groups(total: Array) -> Array:
        size = min(count, _GROUP)
        indices = jnp.arange(-(-count // size) * size, dtype=jnp.uint32)
        return lax.scan(add_group, total, indices.reshape(-1, size))[0]

    return by_platform(
        zero,
        cpu=lambda total: lax.scan(add_one, total, jnp.arange(count, dtype=jnp.uint32))[0],
        accelerator=in_groups,
    )
