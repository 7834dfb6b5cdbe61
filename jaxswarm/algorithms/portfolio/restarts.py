"""Where descents start: at the best point, or a hop away from it."""

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators.branches import pick
from jaxswarm.algorithms.portfolio import descent
from jaxswarm.algorithms.portfolio.blocks import Block, Tried, anywhere, unit_at
from jaxswarm.algorithms.portfolio.stages import HOPPING, Stage
from jaxswarm.core.search import Search


def _hop(search: Search) -> Array:
    """The best point, shaken a little or a lot, or with some or all coordinates drawn anew."""
    kind, size = search.random.uniform("hop", 2)
    draws = search.random.uniform("shake", (2, search.dim))
    shaken = search.best_x + 0.03 * 10**size * unit_at(search.best_x, search) * (2 * draws[0] - 1)
    redrawn = (kind > 0.6) | (
        (kind > 0.4) & (draws[1] <= jnp.maximum(jnp.min(draws[1]), 0.3 * size))
    )
    moved = jnp.where(
        redrawn, anywhere("elsewhere", search), jnp.where(kind > 0.4, search.best_x, shaken)
    )
    return jnp.clip(moved, search.lower, search.upper)


def turn(
    old: descent.Descent, stage: Stage, tried: Tried, search: Search
) -> tuple[descent.Descent, Block, Array]:
    """The descent, its next block, and whether one has ended.

    A new stage carries on with the last descent, if that still has the best point.
    """
    down, hops = pick(stage.is_new, old, descent.learn(old, tried, search)), stage.kind == HOPPING
    is_over, is_behind = descent.is_over(down), down.lowest > search.best_cost
    start = jnp.where(hops, _hop(search), search.best_x)
    fresh = descent.new_descent(start, len(down.outputs), search)
    restarts = (stage.is_new & is_behind) | (is_over & hops)
    down = pick(restarts, fresh, down)
    return (
        down,
        descent.propose(down, len(tried.cost), search),
        is_over & ~(stage.is_new & restarts),
    )
