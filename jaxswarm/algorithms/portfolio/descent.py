"""Quasi-Newton descent from finite differences, one block of points at a time.

A descent alternates between probing a gradient, which may take several blocks, and trying a block
of step lengths. Slopes and steps are measured in box widths. Integer variables stay as they are.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.operators.branches import only_if, pick
from jaxswarm.algorithms.operators.selection import best_index, is_index, rows
from jaxswarm.algorithms.portfolio.curvature import Curvature, add_pair, newton_step, no_curvature
from jaxswarm.core.algorithm import Swarm
from jaxswarm.core.constraints import is_ordinary
from jaxswarm.core.search import Search

_LENGTHS = (1, 0.5, 2, 0.15, 4)
_SHORTENING = 0.02
_FIRST_STEP = 0.02
_RETRIES = 2
# A descent is outclassed once its steps gain less than this share of its lag behind the best.
_OUTCLASSED = 0.002


class Descent(NamedTuple):
    """A point on its way down.

    Attributes:
        x: The point.
        cost: Its cost. At inf, the descent has yet to choose a start.
        probes: The costs a small step ahead, then behind, along each coordinate.
        cursor: The probes made so far. Past the last, step lengths are tried.
        central: Whether differences are central. They are one-sided until a step fails.
        gradient: The latest gradient.
        step: The step that is being tried, or was just taken.
        failures: Blocks of step lengths in a row that gained nothing.
        leads: Whether the last step set a new best.
        slow: Steps in a row that gained too little to catch up with the best point.
        curvature: What the earlier steps showed.
    """

    x: Array
    cost: Array
    probes: Array
    cursor: Array
    central: Array
    gradient: Array
    step: Array
    failures: Array
    leads: Array
    slow: Array
    curvature: Curvature


def new_descent(x: Array, cost: Array) -> Descent:
    zero, none = jnp.zeros_like(x), jnp.zeros((), np.int32)
    probes = jnp.zeros(2 * len(x), x.dtype)
    no = jnp.zeros((), bool)
    return Descent(x, cost, probes, none, no, zero, zero, none, no, none, no_curvature(x))


def _stencil(descent: Descent, search: Search) -> tuple[Array, Array]:
    """Each coordinate's two probes. One that equals `x` needs no evaluation."""
    x, eps = descent.x, float(np.finfo(descent.x.dtype).eps)
    # Central probes close in with the steps, to resolve a kink.
    narrowing = jnp.clip(0.01 * jnp.max(jnp.abs(descent.step)), eps**0.75, eps**0.4)
    share = jnp.where(descent.central, narrowing, 0.1 * eps**0.5)
    reach = jnp.maximum(share * search.width, 8 * eps * jnp.abs(x))
    if search.integer is not None:
        reach *= ~search.integer
    ahead, behind = jnp.minimum(x + reach, search.upper), jnp.maximum(x - reach, search.lower)
    return jnp.where(ahead > x, ahead, behind), jnp.where(descent.central & (ahead > x), behind, x)


def _is_probing(descent: Descent) -> Array:
    return descent.cursor < len(descent.x) * (1 + descent.central)


def propose(descent: Descent, starts: Array, search: Search) -> tuple[Array, Array]:
    """The next block and its mask: probes, step lengths, or `starts` if there is no point yet."""
    size, dim = starts.shape
    place = jnp.arange(size, dtype=np.int32)
    index = descent.cursor + place
    moved = rows(jnp.concatenate(_stencil(descent, search)), jnp.minimum(index, 2 * dim - 1))
    probes = jnp.where(is_index(index % dim, dim), moved[:, None], descent.x)
    needed = (index < 2 * dim) & (moved != rows(descent.x, index % dim))
    lengths = jnp.asarray(np.resize(_LENGTHS, (size, 1)))
    line = descent.x + lengths * descent.step * search.width
    moves = (place < len(_LENGTHS)) & jnp.any(line != descent.x, axis=1)
    block = pick(_is_probing(descent), (probes, needed), (line, moves))
    return pick(jnp.isinf(descent.cost), (starts, place >= 0), block)


def _aim(descent: Descent, search: Search) -> Descent:
    """Turn finished probes into a gradient, and that into a step that respects the bounds."""
    x, stencil = descent.x, jnp.stack(_stencil(descent, search))
    costs = descent.probes.reshape(2, -1)
    # A probe that was skipped, undefined or infeasible is replaced by the point itself.
    usable = is_ordinary(costs) & (stencil != x)
    stencil, costs = jnp.where(usable, stencil, x), jnp.where(usable, costs, descent.cost)
    run = stencil[0] - stencil[1]
    gradient = jnp.where(run != 0, (costs[0] - costs[1]) * (search.width / run), 0)
    free = jnp.where(gradient > 0, x > search.lower, x < search.upper) & (run != 0)
    taken = descent.step * (descent.failures == 0)
    curvature = add_pair(descent.curvature, taken, free * (gradient - descent.gradient))
    step = free * newton_step(curvature, free * gradient)
    reach = _FIRST_STEP * jnp.where(descent.failures > 0, _SHORTENING**_RETRIES, 1)
    steepest = -reach * free * gradient / jnp.max(jnp.abs(free * gradient))
    step = jnp.where(jnp.sum(step * gradient) < 0, step, steepest)
    step = jnp.where(jnp.isfinite(step), step, 0)
    return descent._replace(gradient=gradient, step=step, curvature=curvature)


def _after_line(descent: Descent, tried: Swarm, search: Search) -> Descent:
    """Take the best step; or shorten the steps; or, when that fails, probe again centrally."""
    x, cost = rows(tried.x, best_index(tried.cost)), jnp.min(tried.cost)
    gained, starting = cost < descent.cost, jnp.isinf(descent.cost)
    taken = ~starting * (x - descent.x) / jnp.where(search.width > 0, search.width, 1)
    is_slow = descent.cost - cost < _OUTCLASSED * (cost - search.best_cost)
    failures = jnp.where(gained, 0, descent.failures + 1)
    refine = ~descent.central & (failures >= _RETRIES)
    return descent._replace(
        x=jnp.where(gained, x, descent.x),
        cost=jnp.minimum(cost, descent.cost),
        cursor=jnp.where(gained | refine, 0, descent.cursor),
        central=descent.central | refine,
        step=jnp.where(gained, taken, _SHORTENING * descent.step),
        failures=failures,
        leads=gained & (cost <= search.best_cost),
        slow=jnp.where(is_slow, descent.slow + 1, 0),
    )


def learn(descent: Descent, tried: Swarm, search: Search) -> Descent:
    size = len(tried.cost)
    probing = _is_probing(descent) & jnp.isfinite(descent.cost)
    place = jnp.arange(len(descent.probes), dtype=np.int32) - descent.cursor
    probes = jnp.where(place >= 0, rows(tried.cost, jnp.clip(place, 0, size - 1)), descent.probes)
    probed = descent._replace(probes=probes, cursor=descent.cursor + size)
    descent = pick(probing, probed, _after_line(descent, tried, search))
    return only_if(probing & ~_is_probing(descent), lambda ready: _aim(ready, search), descent)


def is_over(descent: Descent) -> Array:
    """Whether it is stuck, outclassed, or without a feasible point to descend from."""
    return (descent.failures >= 2 * _RETRIES) | (descent.slow >= 2) | ~is_ordinary(descent.cost)
