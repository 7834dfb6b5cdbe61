"""L-SHADE: differential evolution that learns its rates and sheds members."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.evolution.de import binomial_crossover
from jaxswarm.algorithms.evolution.success_history import (
    Memory,
    Rates,
    draw_rates,
    first_memory,
    remember,
)
from jaxswarm.algorithms.operators.live_members import best_first_of_few
from jaxswarm.algorithms.operators.selection import choose, rows, take, with_rows
from jaxswarm.core.algorithm import Algorithm, Coefficient, Provenance, Ranges, Swarm
from jaxswarm.core.arrays import once
from jaxswarm.core.search import Search

_FINAL_SIZE = 4
MEMBERS_PER_VARIABLE = 18
_LARGEST_DEFAULT = 1800
_ARCHIVE_RATE = 2.6


class Population(NamedTuple):
    """The first `size` members count, and the first `archived` points of the archive."""

    x: Array
    cost: Array
    size: Array
    archive: Array
    archived: Array
    memory: Memory


def first_population(
    swarm: Swarm, memory_size: int, archive_rate: float = _ARCHIVE_RATE
) -> Population:
    size, dim = swarm.x.shape
    return Population(
        *swarm,
        size=jnp.asarray(size, np.int32),
        archive=jnp.zeros((round(archive_rate * size), dim), swarm.x.dtype),
        archived=jnp.zeros((), np.int32),
        memory=first_memory(memory_size),
    )


def _of(array: Array, members: Array | None) -> Array:
    """Here and below, None stands for all members in order, and saves copying them."""
    return array if members is None else rows(array, members)


def _with(array: Array, members: Array | None, values: Array) -> Array:
    return values if members is None else with_rows(array, members, values)


def current_to_pbest(
    population: Population,
    members: Array | None,
    scale: Array,
    elite: Coefficient,
    search: Search,
    pull: Coefficient = 1,
) -> Array:
    """`x + pull*F*(x_pbest - x) + F*(x_r1 - x_r2)`, where r2 may come from the archive."""
    x, size, count, own = population.x, population.size, len(scale), _of(population.x, members)
    members = jnp.arange(count, dtype=np.int32) if members is None else members
    best = search.random.integers("pbest", count, jnp.maximum(jnp.round(elite * size), 2))
    first = search.random.integers("r1", count, size - 1)
    first += first >= members
    second = search.random.integers("r2", count, size + population.archived - 2)
    second += second >= jnp.minimum(members, first)
    second += second >= jnp.maximum(members, first)
    best, first, second = once((best, first, second))
    subtracted = jnp.where(
        (second < size)[:, None],
        rows(x, jnp.minimum(second, size - 1)),
        rows(population.archive, jnp.maximum(second - size, 0)),
    )
    return own + scale[:, None] * (pull * (rows(x, best) - own) + (rows(x, first) - subtracted))


def midpoint_repair(mutant: Array, parent: Array, search: Search) -> Array:
    """A coordinate that left the box goes halfway from its parent to the bound."""
    bound = jnp.clip(mutant, search.lower, search.upper)
    return jnp.where(bound == mutant, mutant, parent + (bound - parent) / 2)


def make_trials(
    population: Population,
    members: Array | None,
    rates: Rates,
    elite: Coefficient,
    search: Search,
    pull: Coefficient = 1,
) -> Array:
    parent = _of(population.x, members)
    mutant = current_to_pbest(population, members, rates.scale, elite, search, pull)
    repaired = midpoint_repair(mutant, parent, search)
    return binomial_crossover(parent, repaired, rates.crossover[:, None], search)


def _archive_limit(size: Array, rate: float) -> Array:
    return jnp.round(rate * size).astype(np.int32)


def _archived(
    population: Population, parents: Array, beaten: Array, search: Search, rate: float
) -> Population:
    """Beaten parents fill the archive, then overwrite it from a random place onward."""
    limit, order = _archive_limit(population.size, rate), jnp.cumsum(beaten, dtype=np.int32) - 1
    held = jnp.maximum(population.archived, 1)
    free = population.archived + order
    slot = jnp.where(free < limit, free, (search.random.integers("evict", (), held) + order) % held)
    slot = jnp.where(beaten, slot, len(population.archive))
    return population._replace(
        archive=population.archive.at[slot].set(parents, mode="drop"),
        archived=jnp.minimum(free[-1] + 1, limit),
    )


def select(
    population: Population,
    members: Array | None,
    trial: Swarm,
    search: Search,
    archive_rate: float = _ARCHIVE_RATE,
) -> tuple[Population, Array]:
    """Each trial replaces its parent unless it is worse. Also returns what each one gained."""
    parent = Swarm(_of(population.x, members), _of(population.cost, members))
    beaten = trial.cost < parent.cost
    kept = choose(trial.cost <= parent.cost, trial, parent)
    population = _archived(population, parent.x, beaten, search, archive_rate)._replace(
        x=_with(population.x, members, kept.x),
        cost=_with(population.cost, members, kept.cost),
    )
    return population, jnp.where(beaten, parent.cost - trial.cost, 0)


def linear_size(first_size: int, progress: Array) -> Array:
    """`N = round(N_init + (4 - N_init)*t/T)`."""
    return jnp.round(first_size + (_FINAL_SIZE - first_size) * progress).astype(np.int32)


def shrink(population: Population, size: Array, archive_rate: float = _ARCHIVE_RATE) -> Population:
    """Sort the members, and keep the best `size`."""
    x, cost = take(Swarm(population.x, population.cost), best_first_of_few(population.cost))
    archived = jnp.minimum(population.archived, _archive_limit(size, archive_rate))
    return population._replace(x=x, cost=cost, size=size, archived=archived)


class Shrinking(Algorithm):
    """A population that falls from `_first_size` members to 4."""

    min_population = _FINAL_SIZE

    population_size: int | None = None  # type: ignore[assignment]

    def evaluations_per_iteration(self, dim: int) -> int:
        # The mean size over a run: the logarithmic mean of the first size and the last.
        first = self._first_size(dim)
        return max(_FINAL_SIZE, int((first - _FINAL_SIZE) / np.log((first + 1) / _FINAL_SIZE)))

    def working_set(self, dim: int) -> int:
        return 2 * self._first_size(dim) * dim

    def _first_size(self, dim: int) -> int:
        return self.population_size or min(MEMBERS_PER_VARIABLE * dim, _LARGEST_DEFAULT)


class LSHADE(Shrinking):
    """Success-history adaptive differential evolution with linear population size reduction:

        F = Cauchy(M_F[r], 0.1) above 0, cut at 1;  CR = Normal(M_CR[r], 0.1), cut to [0, 1]
        v = x + F*(x_pbest - x) + F*(x_r1 - x_r2), with r2 from the members or the archive
        a coordinate of v outside the box goes halfway from x to the bound
        u = binomial crossover of x and v; it replaces x if not worse, and a beaten x is archived
        M_F[k], M_CR[k] = Lehmer means of the successful F and CR, weighted by their gains
        N = round(N_init + (4 - N_init)*t/T)

    Shapes are fixed, so dropped members are masked: they cost arithmetic but no evaluations. The
    archive holds 2.6 N points. Departures: a full archive is overwritten in a run of slots from a
    random one, it shrinks from its end, and the default population stops growing at 100 variables.

    Tanabe and Fukunaga, IEEE CEC 2014, doi:10.1109/CEC.2014.6900380, in its commonly restated form.

    Attributes:
        population_size: N_init. By default 18 per variable, and at most 1,800.
        elite: p, the share of the members from which x_pbest is drawn.
        memory_size: H, the length of M_F and M_CR.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("rastrigin", dim=5), js.LSHADE(), max_evals=30_000)
        >>> bool(result.fun < 1e-8)
        True
    """

    name = "lshade"
    provenance = Provenance.SECONDARY
    ranges: ClassVar[Ranges] = {"elite": (0, 1)}

    elite: Coefficient = 0.11
    memory_size: int = 6

    def init(self, search: Search) -> Population:
        return first_population(search.first_swarm(self._first_size(search.dim)), self.memory_size)

    def step(self, population: Population, search: Search) -> Population:
        population = shrink(population, linear_size(len(population.cost), search.progress))
        members = jnp.arange(len(population.cost), dtype=np.int32)
        rates = draw_rates(population.memory, len(members), search)
        points = make_trials(population, members, rates, self.elite, search)
        trial = search.evaluate(points, members < population.size)
        population, gain = select(population, members, trial, search)
        return population._replace(memory=remember(population.memory, rates, gain))
