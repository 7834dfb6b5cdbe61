"""L-SHADE, one block of members at a time."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.algorithms.evolution.cma_restarts import negligible_spread
from jaxswarm.algorithms.evolution.lshade import (
    LSHADE,
    MEMBERS_PER_VARIABLE,
    Population,
    first_population,
    make_trials,
    select,
    shrink,
)
from jaxswarm.algorithms.evolution.success_history import Rates, draw_rates, remember
from jaxswarm.algorithms.operators.branches import only_if, pick
from jaxswarm.algorithms.operators.selection import rows
from jaxswarm.core.algorithm import Swarm
from jaxswarm.core.search import Search

_MOST_MEMBERS = 200
_ELEMENTS = 20_000
# The first population is small enough for the budget to pay for this many generations of it.
_GENERATIONS = 250


class Brood(NamedTuple):
    """A population, the next member to breed, and this generation's rates and gains so far."""

    population: Population
    cursor: Array
    rates: Rates
    gain: Array


def capacity(size: int, dim: int) -> int:
    wanted = min(MEMBERS_PER_VARIABLE * dim, _MOST_MEMBERS, _ELEMENTS // dim)
    return size * max(wanted // size, 2)


def _unborn(x: Array) -> Population:
    """Members that have no cost yet, and get a uniform point when their turn comes."""
    return first_population(Swarm(x, jnp.full(len(x), jnp.inf, x.dtype)), LSHADE.memory_size)


def new_brood(size: int, search: Search) -> Brood:
    population = _unborn(jnp.tile(search.best_x, (capacity(size, search.dim), 1)))
    zero = jnp.zeros_like(population.cost)
    return Brood(population, jnp.zeros((), np.int32), Rates(zero, zero), zero)


def _members(brood: Brood, size: int) -> Array:
    return brood.cursor + jnp.arange(size, dtype=np.int32)


def propose(brood: Brood, fresh: Array, search: Search) -> tuple[Array, Rates]:
    """Trials for the next members; `fresh` points for those without a finite cost."""
    population, members = brood.population, _members(brood, len(fresh))
    rates = draw_rates(population.memory, len(fresh), search)
    trials = make_trials(population, members, rates, LSHADE.elite, search)
    return jnp.where(jnp.isinf(rows(population.cost, members))[:, None], fresh, trials), rates


def learn(brood: Brood, trial: Swarm, rates: Rates, budget: Array, search: Search) -> Brood:
    """Select. After a generation, shrink by whole blocks, or start again if it has settled."""
    size = len(trial.cost)
    population, gain = select(brood.population, _members(brood, size), trial, search)
    rates, gain = jax.tree.map(
        lambda kept, new: lax.dynamic_update_slice(kept, new, (brood.cursor,)),
        (brood.rates, brood.gain),
        (rates, jnp.where(jnp.isfinite(gain), gain, 0)),
    )

    def next_generation(brood: Brood) -> Brood:
        first = jnp.minimum(budget / _GENERATIONS, len(brood.gain))
        blocks = jnp.maximum(jnp.ceil(first * (1 - search.progress) / size), 1).astype(np.int32)
        population = shrink(brood.population, size * blocks)
        population = population._replace(memory=remember(population.memory, rates, gain))
        best, median = population.cost[0], rows(population.cost, population.size // 2)
        unborn = _unborn(population.x)._replace(size=population.size, archive=population.archive)
        population = pick(median <= best + negligible_spread(best, search), unborn, population)
        return Brood(population, jnp.zeros_like(brood.cursor), rates, jnp.zeros_like(gain))

    brood = Brood(population, brood.cursor + size, rates, gain)
    return only_if(brood.cursor >= population.size, next_generation, brood)
