"""Differential evolution."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators.draws import partners
from jaxswarm.algorithms.operators.selection import choose, is_index, rows
from jaxswarm.core.algorithm import Algorithm, Coefficient, Provenance, Ranges, Swarm
from jaxswarm.core.arrays import once
from jaxswarm.core.search import Search


def binomial_crossover(x: Array, mutant: Array, rate: Coefficient, search: Search) -> Array:
    """Each coordinate comes from the mutant with probability `rate`, and a random one always."""
    forced = is_index(once(search.random.integers("forced", len(x), search.dim)), search.dim)
    return jnp.where(forced | (search.random.uniform("crossover", x.shape) < rate), mutant, x)


def donors(x: Array, count: int, search: Search) -> list[Array]:
    """For each member, the positions of `count` distinct others."""
    return [rows(x, index) for index in partners(search, "r", jnp.arange(len(x)), len(x), count)]


class DE(Algorithm):
    """Differential evolution, rand/1/bin:

        v = x_r1 + F*(x_r2 - x_r3), with r1, r2, r3 and i all distinct
        u_j = v_j with probability CR, and for one random j; otherwise x_j
        u replaces x if it is not worse

    All members are replaced at once, and trials are clipped to the box.

    Storn and Price, J. Global Optimization 11, 1997, in its textbook form.

    Attributes:
        mutation: F.
        crossover: CR.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.DE(), max_iters=300)
        >>> bool(result.fun < 1e-10)
        True
    """

    name = "de"
    provenance = Provenance.SECONDARY
    min_population = 4
    ranges: ClassVar[Ranges] = {"mutation": (0, 2), "crossover": (0, 1)}

    population_size: int = 50
    mutation: Coefficient = 0.5
    crossover: Coefficient = 0.9

    def step(self, swarm: Swarm, search: Search) -> Swarm:
        base, first, second = donors(swarm.x, 3, search)
        mutant = base + self.mutation * (first - second)
        trial = search.evaluate(binomial_crossover(swarm.x, mutant, self.crossover, search))
        return choose(trial.cost <= swarm.cost, trial, swarm)
