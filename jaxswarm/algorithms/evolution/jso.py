"""jSO: L-SHADE with rates that follow a timetable."""

import math
from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.evolution import lshade
from jaxswarm.algorithms.evolution.lshade import Population, Shrinking
from jaxswarm.algorithms.evolution.success_history import (
    Memory,
    Rates,
    crossover_mean,
    draw_rates,
    first_memory,
    lehmer_mean,
    success_weights,
    with_bold_slot,
    written,
)
from jaxswarm.core.algorithm import Coefficient, Provenance, Ranges
from jaxswarm.core.search import Search

_ARCHIVE_RATE = 1.0
# The size formula gives 0 for one variable and 24 for two; it stops growing as L-SHADE's does.
_SIZED_DIMS = (2, 100)


def _restrained(rates: Rates, progress: Array) -> Rates:
    """Early on, neither a long step nor a sparse crossover is allowed."""
    least = jnp.where(progress < 0.25, 0.7, jnp.where(progress < 0.5, 0.6, 0))
    longest = jnp.where(progress < 0.6, 0.7, 1)
    return Rates(jnp.minimum(rates.scale, longest), jnp.maximum(rates.crossover, least))


def _remember_half(memory: Memory, rates: Rates, gain: Array) -> Memory:
    weight = success_weights(gain)
    scale = (memory.scale + lehmer_mean(rates.scale, weight)) / 2
    crossover = (memory.crossover + crossover_mean(rates.crossover, weight)) / 2
    return written(memory, scale, crossover, jnp.any(gain > 0))


class JSO(Shrinking):
    """L-SHADE with a weighted pull toward the elite, and limits on the rates. With s = t/T:

        v = x + w*F*(x_pbest - x) + F*(x_r1 - x_r2);  w = 0.7, 0.8 from s = 0.2, 1.2 from s = 0.4
        F <= 0.7 while s < 0.6;  CR >= 0.7 while s < 0.25, and >= 0.6 while s < 0.5
        p = p_max*(1 - s/2)
        M_F[k], M_CR[k] move halfway to L-SHADE's means; they start at 0.3 and 0.8
        the last slot always gives 0.9 for both, and a negative M_CR gives CR = 0

    The archive holds N points. The rest is `LSHADE`, with its departures. minionpy's version
    redraws a coordinate that leaves the box; this one keeps L-SHADE's midpoint.

    Brest, Maučec and Bošković, IEEE CEC 2017, doi:10.1109/CEC.2017.7969456, after minionpy's code.

    Attributes:
        population_size: N_init. By default 25*ln(D)*sqrt(D), with D held between 2 and 100.
        elite: p_max, the first share of the members from which x_pbest is drawn.
        memory_size: H, the length of M_F and M_CR.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("rosenbrock", dim=5), js.JSO(), max_evals=30_000)
        >>> bool(result.fun < 1e-8)
        True
    """

    name = "jso"
    provenance = Provenance.SECONDARY
    ranges: ClassVar[Ranges] = {"elite": (0, 1)}

    elite: Coefficient = 0.25
    memory_size: int = 5

    def init(self, search: Search) -> Population:
        swarm = search.first_swarm(self._first_size(search.dim))
        population = lshade.first_population(swarm, self.memory_size, _ARCHIVE_RATE)
        return population._replace(memory=first_memory(self.memory_size, 0.3, 0.8))

    def step(self, population: Population, search: Search) -> Population:
        progress, memory = search.progress, with_bold_slot(population.memory, self.memory_size - 1)
        pull = jnp.where(progress < 0.2, 0.7, jnp.where(progress < 0.4, 0.8, 1.2))
        terms = lshade.Terms(self.elite * (1 - progress / 2), pull, _ARCHIVE_RATE)

        def draw(count: int) -> Rates:
            return _restrained(draw_rates(memory, count, search), progress)

        population, rates, gain = lshade.generation(population, draw, terms, search)
        return population._replace(memory=_remember_half(population.memory, rates, gain))

    def _first_size(self, dim: int) -> int:
        dim = min(max(dim, _SIZED_DIMS[0]), _SIZED_DIMS[1])
        return self.population_size or round(25 * math.log(dim) * math.sqrt(dim))
