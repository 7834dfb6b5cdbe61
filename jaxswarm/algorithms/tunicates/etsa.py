"""EGolden-STSA's first change: elite opposition."""

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators.draws import opposites
from jaxswarm.algorithms.operators.moves import scheduled
from jaxswarm.algorithms.operators.selection import best_first, join, ranks, take
from jaxswarm.algorithms.tunicates.tsa import TSA
from jaxswarm.core.algorithm import Coefficient, Provenance, Swarm
from jaxswarm.core.search import Search


class ETSA(TSA):
    """`TSA` with only the elite opposition of `EGoldenSTSA`. Before each move:

        o = U*(lo + hi) - x, with lo and hi the swarm's extremes per coordinate             (8)
        a coordinate of o outside [lo, hi] is redrawn inside                                (9)
        o is made for the best round(N - t*(N - 1)/T) members; the best N of all survive   (10)

    Readings: the printed `beta_j = min` means max. U is one draw per member. The survivors form
    the chain in order of merit. A move that leaves the box is dropped (the paper's step 11).
    (8) is printed as K*(alpha, beta), read as their sum, and K is called a coefficient in [0, 1],
    read as random. Step 6 makes opposites for the population, and (10) gives only their number;
    here the best members get them. Only the stray coordinate is redrawn, as (9) has an index j.

    Shi Hongfeng and Li Yonglin, the EGolden-STSA paper, Table 2.

    Attributes:
        elite_count: Replaces N - t*(N - 1)/T.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.ETSA(), max_iters=300)
        >>> bool(result.fun < 1e-20)
        True
    """

    name = "etsa"
    provenance = Provenance.PAPER

    reject_outside: bool = True
    elite_count: Coefficient = None

    def step(self, swarm: Swarm, search: Search) -> Swarm:
        return super().step(self._oppose(swarm, search), search)

    def _elites(self, search: Search) -> Array:
        """(10). Halves round up, as in MATLAB, even where t/T is inexact."""
        size = self.population_size
        count = scheduled(self.elite_count, size - search.progress * (size - 1))
        return jnp.floor(count + 0.5 + 4 * size * jnp.finfo(search.lower.dtype).eps)

    def _oppose(self, swarm: Swarm, search: Search) -> Swarm:
        """(8) to (10)."""
        elite = ranks(swarm.cost) < self._elites(search)
        both = join(swarm, search.evaluate(opposites(search, swarm.x), elite))
        return take(both, best_first(both.cost)[: self.population_size])
