"""The crazy and adaptive salp swarm algorithm."""

from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators.moves import scheduled
from jaxswarm.algorithms.salps.ssa import SSA
from jaxswarm.core.algorithm import Coefficient, Provenance, Ranges, Swarm
from jaxswarm.core.search import Search


class CASSA(SSA):
    """Crazy and adaptive salp swarm algorithm: `SSA` with:

        start      x = lb + tent(U_j)*(ub - lb),  tent(z) = 2*min(z, 1 - z)
        leaders    SSA's, plus sgn*x_craziness where c4 <= Pcr;  sgn = -1 if c4 >= 0.5, else 1
        followers  x_i = (x_i + w*x_(i-1))/2,  w = ws*(ws - we)*(1 - t/T)

    So w runs from 0.45 to 0, although the MSSA paper describes it as 0.9 to 0.4.

    Zhang Damin et al., Control and Decision 35(9), 2020, after a third party's implementation
    (github.com/ClayLiu/Swarm-intelligence-optimization-algorithm).

    Attributes:
        craziness: x_craziness.
        craziness_rate: Pcr.
        inertia_start: ws.
        inertia_end: we.
        inertia: Replaces w.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.CASSA(), max_iters=300)
        >>> bool(result.fun < 1e-20)
        True
    """

    name = "cassa"
    provenance = Provenance.SECONDARY
    ranges: ClassVar[Ranges] = {"craziness_rate": (0, 1)}

    craziness: Coefficient = 1e-4
    craziness_rate: Coefficient = 0.3
    inertia_start: Coefficient = 0.9
    inertia_end: Coefficient = 0.4
    inertia: Coefficient = None

    def init(self, search: Search) -> Swarm:
        z = search.random.uniform("start", (self.population_size, search.dim))
        return search.first_swarm(len(z), search.lower + 2 * jnp.minimum(z, 1 - z) * search.width)

    def _lead(self, swarm: Swarm, search: Search) -> Array:
        c4 = search.random.uniform("c4", (self._leaders, search.dim))
        kick = jnp.where(c4 >= 0.5, -self.craziness, self.craziness)
        return super()._lead(swarm, search) + jnp.where(c4 <= self.craziness_rate, kick, 0)

    def _follower_weights(self, swarm: Swarm, search: Search) -> tuple[Any, Any]:
        first = self.inertia_start * (self.inertia_start - self.inertia_end)
        return 0.5, 0.5 * scheduled(self.inertia, first * (1 - search.progress))
