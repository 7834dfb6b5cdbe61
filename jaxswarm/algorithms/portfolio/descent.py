"""Quasi-Newton descent from finite differences, one block of points at a time.

A descent alternates between probing a gradient, which may take several blocks, and trying a block
of step lengths. Slopes and steps are measured in its unit. Integer variables stay as they are.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.operators.branches import only_if, pick
from jaxswarm.algorithms.operators.selection import best_index, is_index, rows
from jaxswarm.algorithms.portfolio import quadratic_program
from jaxswarm.algorithms.portfolio.blocks import Block, Tried, unit_at
from jaxswarm.algorithms.portfolio.curvature import Dense, no_curvature
from jaxswarm.algorithms.portfolio.quadratic_program import Lagrangian, first_lagrangian
from jaxswarm.core.constraints import is_ordinary
from jaxswarm.core.search import Search

_LENGTHS = (1, 0.3, 2.5)
_FIRST_STEP = 0.1
_SHORTENING = 0.03
_RETRIES = 2
# A descent is outclassed once its steps gain less than this share of its lag behind the best.
_OUTCLASSED = 0.002
# One-sided differences mislead once a step is only this many times as long as their own.
_TINY_STEP = 3000


class Descent(NamedTuple):
    """A point on its way down.

    Attributes:
        x: The point.
        outputs: What was measured there. They are inf until the start has been evaluated.
        unit: The length in which steps are measured.
        probes: The outputs a small step ahead, then behind, along each coordinate.
        cursor: The probes made so far. Past the last, step lengths are tried.
        central: Whether differences are central. They are one-sided until a step fails.
        slopes: The latest gradients, a column for each output.
        step: The step that is being tried, or was just taken.
        failures: Blocks of step lengths in a row that gained nothing.
        slow: Steps in a row that gained too little to catch up with the best point.
        lowest: The lowest cost that it has met.
        model: What the earlier steps showed.
    """

    x: Array
    outputs: Array
    unit: Array
    probes: Array
    cursor: Array
    central: Array
    slopes: Array
    step: Array
    failures: Array
    slow: Array
    lowest: Array
    model: Any


def new_descent(x: Array, outputs: int, search: Search) -> Descent:
    none, inf = jnp.zeros((), np.int32), jnp.full(outputs, jnp.inf, x.dtype)
    unit = unit_at(x, search) * (1 if search.integer is None else ~search.integer)
    return Descent(
        x=x,
        outputs=inf,
        unit=unit,
        probes=jnp.zeros((2 * len(x), outputs), x.dtype),
        cursor=none + 2 * len(x),
        central=jnp.zeros((), bool),
        slopes=jnp.zeros((len(x), outputs), x.dtype),
        step=jnp.zeros_like(x),
        failures=none,
        slow=none,
        lowest=inf[0],
        model=no_curvature(x) if outputs == 1 else first_lagrangian(x, outputs - 1),
    )


def _merit(descent: Descent, outputs: Array) -> Array:
    if isinstance(descent.model, Lagrangian):
        return quadratic_program.merit(descent.model, outputs)
    return jnp.where(is_ordinary(outputs[..., 0]), outputs[..., 0], jnp.inf)


def _shortest_step(search: Search) -> float:
    return min(_TINY_STEP * 0.1 * search.resolution**0.5, 1e-3)


def _stencil(descent: Descent, search: Search) -> Array:
    """Each coordinate's two probes. One that equals `x` needs no evaluation."""
    x, eps = descent.x, search.resolution
    # Central probes close in with the steps, to resolve a kink.
    narrowing = jnp.clip(0.01 * jnp.max(jnp.abs(descent.step)), eps**0.75, eps**0.4)
    share = jnp.where(descent.central, narrowing, 0.1 * eps**0.5)
    reach = jnp.maximum(share * descent.unit, 8 * eps * jnp.abs(x) * (descent.unit > 0))
    ahead, behind = jnp.minimum(x + reach, search.upper), jnp.maximum(x - reach, search.lower)
    first = jnp.where(ahead > x, ahead, behind)
    return jnp.stack([first, jnp.where(descent.central & (ahead > x), behind, x)])


def _is_probing(descent: Descent) -> Array:
    return descent.cursor < len(descent.x) * (1 + descent.central)


def propose(descent: Descent, size: int, search: Search) -> Block:
    """Probes, or step lengths. Before the first gradient, the one step is to the start itself."""
    dim, place = len(descent.x), jnp.arange(size, dtype=np.int32)
    index = descent.cursor + place
    moved = rows(_stencil(descent, search).ravel(), jnp.minimum(index, 2 * dim - 1))
    probes = jnp.where(is_index(index % dim, dim), moved[:, None], descent.x)
    needed = (index < 2 * dim) & (moved != rows(descent.x, index % dim))
    lengths = np.resize(_LENGTHS, (size, 1)).astype(descent.x.dtype)
    line = descent.x + lengths * descent.step * descent.unit
    moves = (place < len(_LENGTHS)) & jnp.any(line != descent.x, axis=1)
    moves = jnp.where(jnp.isinf(descent.outputs[0]), place == 0, moves)
    return pick(_is_probing(descent), Block(probes, needed), Block(line, moves))


def _aim(descent: Descent, search: Search) -> Descent:
    """Turn finished probes into gradients, and those into a step that respects the bounds."""
    x, stencil, model = descent.x, _stencil(descent, search), descent.model
    probes = descent.probes.reshape(2, len(x), -1)
    # A probe that was skipped or undefined is replaced by the point itself.
    usable = jnp.isfinite(_merit(descent, probes)) & (stencil != x)
    stencil, probes = (
        jnp.where(usable, stencil, x),
        jnp.where(usable[..., None], probes, descent.outputs),
    )
    run = stencil[0] - stencil[1]
    slopes = (probes[0] - probes[1]) * jnp.where(run != 0, descent.unit / run, 0)[:, None]
    taken = descent.step * (descent.failures == 0)
    if isinstance(model, Lagrangian):
        unit = jnp.where(run != 0, descent.unit, jnp.inf)
        below, above = jnp.where(
            run != 0, jnp.stack([x - search.lower, search.upper - x]) / unit, 1e-9
        )
        model = model._replace(hessian=model.hessian * (descent.failures == 0))
        model, step = quadratic_program.aim(
            model, descent.outputs, slopes, (taken, slopes - descent.slopes), (below, above)
        )
    else:
        gradient = slopes[:, 0]
        free = jnp.where(gradient > 0, x > search.lower, x < search.upper) & (run != 0)
        model = model.with_pair(taken, free * (gradient - descent.slopes[:, 0]))
        step = free * model.newton_step(free * gradient)
        reach = _FIRST_STEP * jnp.where(descent.failures > 0, _SHORTENING**_RETRIES, 1)
        steepest = -reach * free * gradient / jnp.max(jnp.abs(free * gradient))
        step = jnp.where(jnp.sum(step * gradient) < 0, step, steepest)
    return descent._replace(slopes=slopes, step=jnp.where(jnp.isfinite(step), step, 0), model=model)


def _after_line(descent: Descent, tried: Tried, search: Search) -> Descent:
    """Take the best step; or shorten the steps; or, when that fails, probe again centrally."""
    merits, before = _merit(descent, tried.outputs), _merit(descent, descent.outputs)
    chosen, merit = best_index(merits), jnp.min(merits)
    x, gained = rows(tried.x, chosen), merit < before
    taken = (
        jnp.isfinite(before) * (x - descent.x) / jnp.where(descent.unit > 0, descent.unit, jnp.inf)
    )
    lag = jnp.where(is_ordinary(search.best_cost), merit - search.best_cost, 0)
    is_slow = (descent.lowest > search.best_cost) & (before - merit < _OUTCLASSED * lag)
    failures = jnp.where(
        gained, 0, jnp.where(jnp.isinf(before), 2 * _RETRIES, descent.failures + 1)
    )
    is_tiny = gained & jnp.isfinite(before) & (jnp.max(jnp.abs(taken)) < _shortest_step(search))
    refine = ~descent.central & ((failures >= _RETRIES) | is_tiny)
    return descent._replace(
        x=jnp.where(gained, x, descent.x),
        outputs=jnp.where(gained, rows(tried.outputs, chosen), descent.outputs),
        cursor=jnp.where(gained | refine, 0, descent.cursor),
        central=descent.central | refine,
        step=jnp.where(gained, taken, _SHORTENING * descent.step),
        failures=failures,
        slow=jnp.where(is_slow, descent.slow + 1, 0),
    )


def learn(descent: Descent, tried: Tried, search: Search) -> Descent:
    size, probing = len(tried.cost), _is_probing(descent)
    place = jnp.arange(len(descent.probes), dtype=np.int32) - descent.cursor
    probes = jnp.where(
        place[:, None] >= 0, rows(tried.outputs, jnp.clip(place, 0, size - 1)), descent.probes
    )
    descent = descent._replace(lowest=jnp.minimum(descent.lowest, jnp.min(tried.cost)))
    probed = descent._replace(probes=probes, cursor=descent.cursor + size)
    descent = pick(probing, probed, _after_line(descent, tried, search))
    ready = probing & ~_is_probing(descent)
    if isinstance(descent.model, Dense):
        return pick(ready, _aim(descent, search), descent)
    return only_if(ready, lambda whole: _aim(whole, search), descent)


def is_over(descent: Descent) -> Array:
    """Whether it is stuck or outclassed, or had no point to descend from."""
    return (descent.failures >= 2 * _RETRIES) | (descent.slow >= 2)
