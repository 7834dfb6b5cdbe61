"""A global search along one coordinate after another, through the best point.

It finds the right basin of each variable that acts on its own. After a coarse grid, it splits the
intervals where the gentlest parabola would reach a new low, as STEP does (Langerman, Seront and
Bersini, 1994), and next to a local minimum it tries the vertex of the parabola through it.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.operators.branches import pick
from jaxswarm.algorithms.operators.selection import best_first, best_index, is_index, rows
from jaxswarm.core.algorithm import Swarm
from jaxswarm.core.constraints import is_ordinary
from jaxswarm.core.search import Search

_POINTS_PER_LINE = 100
_FINEST = 1e-4
_PATIENCE = 3


class Sweep(NamedTuple):
    """One line of a sweep.

    Attributes:
        x: The point that the line passes through.
        axis: The coordinate that varies.
        places: The places tried, in box widths and in order; inf in unused entries.
        costs: Their costs.
        blocks: The blocks spent on this line.
        patience: The lines that may yet fail before the sweep rests.
    """

    x: Array
    axis: Array
    places: Array
    costs: Array
    blocks: Array
    patience: Array


def resting_sweep(size: int, search: Search) -> Sweep:
    zero = jnp.zeros((), np.int32)
    unused = jnp.full(1 + size * max(_POINTS_PER_LINE // size, 2), jnp.inf, search.lower.dtype)
    return Sweep(search.best_x, zero, unused, unused, zero, zero)


def woken(sweep: Sweep, condition: Array) -> Sweep:
    return sweep._replace(patience=jnp.maximum(sweep.patience, condition * _PATIENCE))


def _place_of(x: Array, axis: Array, search: Search) -> Array:
    places = (x - search.lower) / jnp.where(search.width > 0, search.width, 1)
    return rows(places.T, axis)


def _is_integer(sweep: Sweep, search: Search) -> Array | bool:
    return search.integer is not None and rows(jnp.asarray(search.integer), sweep.axis)


def _left_basin(places: Array, costs: Array, origin: Array, is_integer: Array | bool) -> Array:
    """Whether the line holds a gain that descent would miss: beyond a hill, or at an integer."""
    at_origin = jnp.min(jnp.where(places == origin, costs, jnp.inf))
    between = (places - origin) * (rows(places, best_index(costs)) - places) > 0
    return (jnp.min(costs) < at_origin) & (jnp.any(between & (costs > at_origin)) | is_integer)


def _splits(sweep: Sweep, finest: Array) -> tuple[Array, Array]:
    """For each interval, where to split it and how hard it is to find a new low there."""
    places, gaps = sweep.places, jnp.diff(sweep.places)
    known = is_ordinary(sweep.costs)
    costs = jnp.where(known, sweep.costs, jnp.max(jnp.where(known, sweep.costs, -jnp.inf)))
    height = jnp.sqrt(costs - jnp.min(costs))
    difficulty = (height[:-1] + height[1:]) / gaps
    slopes, middles = jnp.diff(costs) / gaps, places[:-1] + gaps / 2
    vertex = middles[:-1] + jnp.diff(middles) * slopes[:-1] / (slopes[:-1] - slopes[1:])
    vertex = jnp.where((slopes[:-1] < 0) & (slopes[1:] > 0), vertex, -1)
    split = middles
    for candidate in (jnp.pad(vertex, (0, 1)), jnp.pad(vertex, (1, 0))):
        split = jnp.where(jnp.abs(candidate - middles) < 0.49 * gaps, candidate, split)
    is_open = (gaps > finest) & jnp.isfinite(gaps + difficulty)
    return split, jnp.where(is_open, difficulty, jnp.inf)


def propose(sweep: Sweep, size: int, search: Search) -> tuple[Array, Array]:
    """The next block and its mask."""
    width, is_new = rows(jnp.asarray(search.width), sweep.axis), sweep.blocks == 0
    split, difficulty = _splits(sweep, jnp.where(_is_integer(sweep, search), 1 / width, _FINEST))
    easiest = best_first(difficulty)[:size]
    # The grid has both bounds, and its inner points differ from one visit to the next.
    inner = (np.arange(size) - search.random.uniform("grid")) / (size - 2)
    places = jnp.where(is_new, jnp.clip(inner, 0, 1), rows(split, easiest))
    mask = (is_new | jnp.isfinite(rows(difficulty, easiest))) & (width > 0)
    along = search.lower + places[:, None] * search.width
    through = jnp.where(is_new, search.best_x, sweep.x)
    return jnp.where(is_index(sweep.axis, search.dim), along, through), mask


def learn(sweep: Sweep, block: Swarm, mask: Array, before: Swarm, search: Search) -> Sweep:
    """Take in a block as it was proposed. `before` was the best point at that time."""
    size, is_new = len(mask), sweep.blocks == 0
    x = jnp.where(is_new, before.x, sweep.x)
    origin, first = _place_of(x, sweep.axis, search), jnp.arange(len(sweep.places) - size) == 0
    opening = (jnp.where(first, origin, jnp.inf), jnp.where(first, before.cost, jnp.inf))
    places, costs = pick(is_new, opening, (sweep.places[:-size], sweep.costs[:-size]))
    tried = jnp.where(mask, _place_of(block.x, sweep.axis, search), jnp.inf)
    places, costs = jnp.concatenate([places, tried]), jnp.concatenate([costs, block.cost])
    order = best_first(places)
    places, costs = rows(places, order), rows(costs, order)

    done = ((sweep.blocks + 1) * size >= len(places) - 1) | ~jnp.any(mask)
    jumped = _left_basin(places, costs, origin, _is_integer(sweep, search))
    renewed = jnp.minimum(sweep.patience + _PATIENCE, search.dim)
    patience = jnp.where(jumped, renewed, sweep.patience - 1)
    return Sweep(
        x=x,
        axis=(sweep.axis + done) % search.dim,
        places=places,
        costs=costs,
        blocks=jnp.where(done, 0, sweep.blocks + 1),
        patience=jnp.where(done, patience, sweep.patience),
    )
