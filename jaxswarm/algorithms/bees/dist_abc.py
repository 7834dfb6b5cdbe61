"""A reconstruction of the bee colony with a distribution-based update."""

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.bees.abc import ABC, Visit
from jaxswarm.core.algorithm import Coefficient, Provenance
from jaxswarm.core.search import Search


class DistABC(ABC):
    """Distribution-based bee colony. A reconstruction, not the published method.

    A summary says that `ABC` samples from the mean and deviation of chosen coordinates. These
    formulas and the threshold are guessed:

        q = a random partner for an employed bee, g for an onlooker
        v_j = (x_ij + q_j)/2 + sd*Z,  sd = |x_ij - q_j|/2, or TSD if that is 0

    Stands in for Babaoglu, 2015, doi:10.1016/j.asoc.2015.05.041.

    Attributes:
        fallback_deviation: TSD, as a share of the box's width.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.DistABC(), max_iters=200)
        >>> bool(result.fun < 1e-6)
        True
    """

    name = "dist_abc"
    provenance = Provenance.RECONSTRUCTION

    fallback_deviation: Coefficient = 1e-3

    def _draws(self, search: Search) -> Array:
        return search.random.normal("Z", self.population_size)

    def _propose(self, visit: Visit, search: Search) -> Array:
        other = jnp.where(visit.is_onlooker, search.best_x, visit.partner)
        deviation = jnp.abs(visit.own - other) / 2
        deviation = jnp.where(deviation == 0, self.fallback_deviation * search.width, deviation)
        return (visit.own + other) / 2 + deviation * visit.draws
