"""Members that are dealt round-robin into groups: group k has members k, k + m, k + 2m, ..."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.algorithms.operators.selection import best_index, worst_index
from jaxswarm.core.arrays import by_platform


def _dealt(cost: Array, groups: int, absent: float) -> Array:
    return jnp.pad(cost, (0, -len(cost) % groups), constant_values=absent).reshape(-1, groups)


def _wider(a: Any, b: Any) -> Any:
    """Of two (low, its row, high, its row): the first lowest and the last highest."""
    low = (a[0] < b[0]) | ((a[0] == b[0]) & (a[1] < b[1]))
    high = (a[2] > b[2]) | ((a[2] == b[2]) & (a[3] > b[3]))
    return tuple(jnp.where(*each) for each in zip((low, low, high, high), a, b, strict=True))


def extremes_of_groups(cost: Array, groups: int) -> tuple[Array, Array, Array]:
    """Each group's best member, its worst, and the cost of that."""
    low, high = (_dealt(lax.stop_gradient(cost), groups, absent) for absent in (np.inf, -np.inf))

    def apart() -> tuple[Array, ...]:
        return best_index(low, axis=0), worst_index(high, axis=0), jnp.max(high, axis=0)

    def in_one_kernel() -> tuple[Array, ...]:
        row, inf = lax.broadcasted_iota(np.int32, low.shape, 0), np.array(np.inf, cost.dtype)
        none = (inf, np.int32(len(low)), -inf, np.int32(0))
        _, best, highest, worst = lax.reduce((low, row, high, row), none, _wider, (0,))
        return best, worst, highest

    best, worst, highest = by_platform(cpu=apart, accelerator=in_one_kernel)
    first = lax.iota(np.int32, groups)
    return first + groups * best, first + groups * worst, highest


def with_one_of_each_group(cost: Array, members: Array, values: Array) -> Array:
    """`cost.at[members].set(values)`, in a form that joins the kernel which next reads it."""
    table = _dealt(cost, len(members), 0)
    is_set = lax.iota(np.int32, table.size).reshape(table.shape) == members
    return jnp.where(is_set, values, table).ravel()[: len(cost)]
