"""Sorting and evaluating a shrinking population without paying for the members it has dropped."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.algorithms.operators.branches import in_any_lane
from jaxswarm.algorithms.operators.selection import best_first, choose
from jaxswarm.core.algorithm import Swarm
from jaxswarm.core.arrays import by_platform
from jaxswarm.core.search import Search, evaluator_of

# Smaller blocks would waste less arithmetic, and spend more on starting kernels.
_LEAST_BLOCK, _MOST_BLOCKS = 16, 16


def best_first_of_few(cost: Array) -> Array:
    """`best_first`, but it sorts only the first third while the rest is in its place already.

    Most generations are that small, since small ones spend the budget slowly.
    """
    head = len(cost) // 3
    if head < _LEAST_BLOCK:
        return best_first(cost)

    def of_head(cost: Array) -> Array:
        return jnp.concatenate(
            [best_first(cost[:head]), np.arange(head, len(cost), dtype=np.int32)]
        )

    def sparingly(cost: Array) -> Array:
        tail = cost[head:]
        is_mixed = (jnp.max(cost[:head]) > tail[0]) | jnp.any(tail[:-1] > tail[1:])
        return lax.cond(in_any_lane(is_mixed), best_first, of_head, cost)

    return by_platform(cost, cpu=sparingly, accelerator=best_first)


def evaluate_first(search: Search, x: Array, size: Array) -> Swarm:
    """`search.evaluate` of the first `size` points; the others cost inf.

    On a CPU it goes block by block, and skips those that no trial of the batch needs. An
    accelerator, and a host objective with its pool of workers, do better with one batch.
    """
    count = len(x)
    block = max(_LEAST_BLOCK, -(-count // _MOST_BLOCKS))

    def at_once(x: Array) -> Swarm:
        return search.evaluate(x, lax.iota(np.int32, count) < size)

    evaluator = evaluator_of(search)
    task = evaluator.task
    if count < 2 * block or task.host or task.noisy or task.vectorized or evaluator.source:
        return at_once(x)

    def next_block(swarm: Swarm, first: Array) -> Swarm:
        # The last block reaches back into the one before it, and masks that part.
        start = jnp.minimum(first, count - block)
        members = start + lax.iota(np.int32, block)
        live = (members >= first) & (members < size)

        def evaluate(old: Swarm) -> Swarm:
            new = search.evaluate(old.x, live)
            return choose(live, new, old)

        # Only the block passes through the branch, which would copy the whole population.
        old = jax.tree.map(lambda a: lax.dynamic_slice_in_dim(a, start, block), swarm)
        new = search.when(in_any_lane(first < size), evaluate, old)
        return jax.tree.map(
            lambda a, b: lax.dynamic_update_slice_in_dim(a, b, start, 0), swarm, new
        )

    def in_blocks(x: Array) -> Swarm:
        unevaluated = Swarm(x, jnp.full(count, jnp.inf, x.dtype))
        return search.scan(next_block, unevaluated, np.arange(0, count, block, dtype=np.int32))

    return evaluator.by_platform(x, in_blocks, at_once)
