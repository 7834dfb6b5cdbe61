"""A reconstruction of Long's improved whale optimisation algorithm."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators.selection import is_index
from jaxswarm.algorithms.whales.woa import WOA
from jaxswarm.core.algorithm import Coefficient, Provenance, Ranges, Swarm
from jaxswarm.core.search import Search


class IWOA(WOA):
    """Improved whale optimisation algorithm. A reconstruction, not the published method.

    Its abstract names three changes to `WOA`. Their formulas here are unverified:

        start     N uniform points and their opposites lb + ub - x; the best N remain
        a = 2*(1 - t/T)/(1 - mu*t/T)
        mutation  once an iteration, g with one coordinate redrawn in the box is tried

    Stands in for Long et al., 2017, doi:10.12011/1000-6788(2017)11-2983-12, presumably the IWOA
    of the LMWOA paper, which gives no citation.

    Attributes:
        curvature: mu.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.IWOA(), max_iters=300)
        >>> bool(result.fun < 1e-10)
        True
    """

    name = "iwoa"
    provenance = Provenance.RECONSTRUCTION
    ranges: ClassVar[Ranges] = {"curvature": (0, 0.999)}

    curvature: Coefficient = 0.5

    def init(self, search: Search) -> Swarm:
        x = search.uniform_points("start", self.population_size)
        return search.first_swarm(len(x), jnp.concatenate([x, search.lower + search.upper - x]))

    def step(self, swarm: Swarm, search: Search) -> Swarm:
        swarm = super().step(swarm, search)
        axis = is_index(search.random.integers("axis", (), search.dim), search.dim)
        search.evaluate(jnp.where(axis, search.uniform_points("mutation"), search.best_x))
        return swarm

    def _convergence(self, search: Search) -> Array:
        return super()._convergence(search) / (1 - self.curvature * search.progress)
