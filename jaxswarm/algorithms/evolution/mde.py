"""A reconstruction of Li and Yin's modified differential evolution."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.evolution.de import binomial_crossover, donors
from jaxswarm.algorithms.operators.moves import scheduled
from jaxswarm.algorithms.operators.selection import choose, shares
from jaxswarm.core.algorithm import Algorithm, Coefficient, Provenance, Ranges, Swarm
from jaxswarm.core.arrays import once
from jaxswarm.core.search import Search

_WINDOW = 50


class ScoredPopulation(NamedTuple):
    """The members, and the recent successes of the low and the high crossover range."""

    x: Array
    cost: Array
    successes: Array


class MDE(Algorithm):
    """Modified differential evolution. A reconstruction, not the published method.

    Its abstract names two mutations, a rule between them, and parameters that adapt. These
    formulas are unverified:

        with probability 1 - t/T:  v = x_r1 + F*(x_r2 - x_r3)
        otherwise:                 v = g + F*(x_r1 - x_r2 + x_r3 - x_r4)
        F = |0.3 + 0.3*Z| or |0.7 + 0.3*Z|, by a coin
        CR = 0.05 + 0.15*U or 0.85 + 0.05*U, in proportion to their successes in 50 iterations

    Crossover and selection are those of `DE`. The JDSA paper ran it with CR = 0.4 and F = U, which
    is `MDE(crossover=0.4, uniform_mutation=True)`.

    Stands in for Li and Yin, J. Comb. Optim. 31(2), 2016, doi:10.1007/s10878-014-9773-6.

    Attributes:
        crossover: A fixed CR, in place of the adaptive one.
        uniform_mutation: Use F = U.
        greed: Replaces t/T.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.MDE(), max_iters=300)
        >>> bool(result.fun < 1e-10)
        True
    """

    name = "mde"
    provenance = Provenance.RECONSTRUCTION
    min_population = 5
    ranges: ClassVar[Ranges] = {"crossover": (0, 1)}

    population_size: int = 50
    crossover: Coefficient = None
    uniform_mutation: bool = False
    greed: Coefficient = None

    def init(self, search: Search) -> ScoredPopulation:
        successes = jnp.zeros((_WINDOW, 2), np.int32)
        return ScoredPopulation(*search.first_swarm(self.population_size), successes)

    def step(self, swarm: ScoredPopulation, search: Search) -> ScoredPopulation:
        high, rate = self._crossover_rates(swarm.successes, search)
        mutant = self._mutate(swarm.x, search)
        trial = search.evaluate(binomial_crossover(swarm.x, mutant, rate[:, None], search))
        won = trial.cost < swarm.cost
        tally = jnp.sum(jnp.stack([won & ~high, won & high]), axis=1, dtype=np.int32)
        survivors = choose(trial.cost <= swarm.cost, trial, Swarm(swarm.x, swarm.cost))
        return ScoredPopulation(
            *survivors, swarm.successes.at[search.iteration % _WINDOW].set(tally)
        )

    def _mutate(self, x: Array, search: Search) -> Array:
        each = (len(x), 1)
        scale = search.random.uniform("F", each)
        if not self.uniform_mutation:
            scale = jnp.abs(
                jnp.where(scale < 0.5, 0.3, 0.7) + 0.3 * search.random.normal("Z", each)
            )
        greedy = search.random.uniform("rule", each) < scheduled(self.greed, search.progress)
        scale, greedy = once((scale, greedy))
        a, b, c, d = donors(x, 4, search)
        return jnp.where(greedy, search.best_x + scale * (a - b + c - d), a + scale * (b - c))

    def _crossover_rates(self, successes: Array, search: Search) -> tuple[Array, Array]:
        """Which members use the high range, and each member's CR."""
        size = self.population_size
        # One success is granted to each range, so that neither dies out.
        high = search.random.uniform("range", size) < shares(1.0 + jnp.sum(successes, axis=0))[1]
        draw = search.random.uniform("CR", size)
        rate = scheduled(self.crossover, jnp.where(high, 0.85 + 0.05 * draw, 0.05 + 0.15 * draw))
        return high, jnp.broadcast_to(rate, size)
