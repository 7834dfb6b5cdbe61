"""MSSA's first change: leaders learn from a weighted centroid."""

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators.moves import scheduled
from jaxswarm.algorithms.operators.selection import finite_costs, shares
from jaxswarm.algorithms.salps.ssa import SalpChain
from jaxswarm.core.algorithm import Coefficient, Provenance, Swarm
from jaxswarm.core.arrays import once
from jaxswarm.core.search import Search


def weighted_centroid(swarm: Swarm, search: Search) -> Array:
    """(8) and (9): the mean of the salps and the food, weighted by their lead over the worst."""
    cost = finite_costs(jnp.append(swarm.cost, search.best_cost))
    weight = once(shares(jnp.max(cost) - cost))
    return jnp.sum(weight[:-1, None] * swarm.x, axis=0) + weight[-1] * search.best_x


class SSACentroid(SalpChain):
    """`SSA` with only the leader rule of `MSSA`:

        Mw = the mean of the salps and g, weighted by (worst f - own f)                  (8, 9)
        x = w*x + U*(Mw - x),  w = (t/T)^2                                             (10, 11)

    Readings: the weights of (8) already sum to 1, so it is not divided by n + 1 as printed. Equal
    values give equal weights. (11) is printed without its t. U is one draw per salp, as (10)
    has one "rand" for the whole point.

    Chen Lianxing and Mu Yongmin, doi:10.19734/j.issn.1001-3695.2020.09.0242, Table 2.

    Attributes:
        self_weight: Replaces w of (11).

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.SSACentroid(), max_iters=300)
        >>> bool(result.fun < 1e-20)
        True
    """

    name = "ssa_centroid"
    provenance = Provenance.PAPER

    self_weight: Coefficient = None

    def _lead(self, swarm: Swarm, search: Search) -> Array:
        """(10) and (11)."""
        x, centroid = swarm.x[: self._leaders], once(weighted_centroid(swarm, search))
        pull = search.random.uniform("pull", (len(x), 1))
        return scheduled(self.self_weight, search.progress**2) * x + pull * (centroid - x)
