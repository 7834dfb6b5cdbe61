"""A reconstruction of Wang, Wang and Wang's improved salp swarm algorithm."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators.draws import opposites, partners
from jaxswarm.algorithms.operators.selection import join, keep_better, rows
from jaxswarm.algorithms.salps.ssa import SSA
from jaxswarm.core.algorithm import Coefficient, Provenance, Swarm
from jaxswarm.core.search import Search


class WatchedChain(NamedTuple):
    """The salps, and the iterations since the food last improved."""

    x: Array
    cost: Array
    stalled: Array


class ISSAWang(SSA):
    """The MSSA paper's "ISSA". A reconstruction, not the published method.

    That paper names three changes to `SSA`. Their formulas here are generic or guessed:

        leaders    SSA's move, then the better of x and its elite opposite among the leaders
        followers  x = x + (g - x)/2 + (x_r1 - x_r2)/2
        food       after S_max iterations without a gain, g*(1 + Z_j) is tried

    Stands in for Wang Yanjun et al., J. Xi'an University of Technology 35(4), 2019.

    Attributes:
        patience: S_max.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.ISSAWang(), max_iters=300)
        >>> bool(result.fun < 1e-6)
        True
    """

    name = "issa_wang"
    provenance = Provenance.RECONSTRUCTION
    min_population = 3

    patience: Coefficient = 10

    def init(self, search: Search) -> WatchedChain:
        return WatchedChain(*search.first_swarm(self.population_size), jnp.int32(0))

    def step(self, salps: WatchedChain, search: Search) -> WatchedChain:
        record, count = search.best_cost, self._leaders
        swarm = super().step(Swarm(salps.x, salps.cost), search)
        leaders = Swarm(swarm.x[:count], swarm.cost[:count])
        leaders = keep_better(leaders, search.evaluate(opposites(search, leaders.x)))
        stalled = jnp.where(search.best_cost < record, 0, salps.stalled + 1)
        due = stalled >= self.patience
        search.evaluate(search.best_x * (1 + search.random.normal("Z", search.dim)), due)
        swarm = join(leaders, Swarm(swarm.x[count:], swarm.cost[count:]))
        return WatchedChain(*swarm, jnp.where(due, 0, stalled))

    def _move(self, swarm: Swarm, search: Search) -> Array:
        own = jnp.arange(self._leaders, self.population_size)
        r1, r2 = partners(search, "r", own, self.population_size, 2)
        x = swarm.x[self._leaders :]
        followers = x + (search.best_x - x) / 2 + (rows(swarm.x, r1) - rows(swarm.x, r2)) / 2
        return jnp.concatenate([self._lead(swarm, search), followers])
