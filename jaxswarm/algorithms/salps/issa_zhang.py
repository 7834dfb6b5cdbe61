"""A reconstruction of the salp swarm algorithm with random inertia and differential mutation."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators.draws import partners
from jaxswarm.algorithms.operators.selection import rows
from jaxswarm.algorithms.salps.ssa import SSA
from jaxswarm.core.algorithm import Coefficient, Provenance, Swarm
from jaxswarm.core.search import Search


class ISSAZhang(SSA):
    """The MSSA paper's "iSSA". A reconstruction, not the published method.

    Its abstract names two changes to `SSA`. Their formulas here are guessed:

        leaders    x = g + c1*(x_r1 - x_r2)
        followers  x_i = (x_i + w*x_(i-1))/2,  w = wmin + (wmax - wmin)*U

    Stands in for Zhang Zhiqiang et al., Computer Science 47(8), 2020,
    doi:10.11896/jsjkx.190700063.

    Attributes:
        min_inertia: wmin.
        max_inertia: wmax.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.ISSAZhang(), max_iters=300)
        >>> bool(result.fun < 1e-20)
        True
    """

    name = "issa_zhang"
    provenance = Provenance.RECONSTRUCTION
    min_population = 3

    min_inertia: Coefficient = 0.4
    max_inertia: Coefficient = 0.9

    def _lead(self, swarm: Swarm, search: Search) -> Array:
        r1, r2 = partners(search, "r", jnp.arange(self._leaders), self.population_size, 2)
        return search.best_x + self._c1(search) * (rows(swarm.x, r1) - rows(swarm.x, r2))

    def _follower_weights(self, swarm: Swarm, search: Search) -> tuple[Any, Any]:
        draw = search.random.uniform("w", (self.population_size - self._leaders, 1))
        return 0.5, 0.5 * (self.min_inertia + (self.max_inertia - self.min_inertia) * draw)
