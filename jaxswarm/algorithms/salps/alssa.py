"""A reconstruction of the adaptive-leader salp swarm algorithm."""

import math

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators.moves import chain, scheduled
from jaxswarm.algorithms.salps.ssa import SalpChain
from jaxswarm.core.algorithm import Coefficient, Provenance, Swarm
from jaxswarm.core.arrays import once
from jaxswarm.core.search import Search


class ALSSA(SalpChain):
    """Adaptive-leader salp swarm algorithm. A reconstruction, not the published method.

    The MSSA paper says that it gives `SSA` leaders with an inertia, whose number adapts. These
    formulas are unverified:

        leaders  x = x + U_j*(w*g - x),  w = tanh(2*(1 - t/T))
        the first max(1, round(r*N)) salps lead,  r = b*(tan(pi/4*(1 - t/T)) - k*U)

    As w falls to 0, the leaders' target becomes the origin.

    Stands in for Liu Jingsen et al., doi:10.13195/j.kzyjc.2020.0090.

    Attributes:
        leader_share: b.
        leader_jitter: k.
        inertia: Replaces w.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.ALSSA(), max_iters=300)
        >>> bool(result.fun < 1e-20)
        True
    """

    name = "alssa"
    provenance = Provenance.RECONSTRUCTION

    leader_share: Coefficient = 0.75
    leader_jitter: Coefficient = 0.2
    inertia: Coefficient = None

    def _move(self, swarm: Swarm, search: Search) -> Array:
        x, left = swarm.x, 1 - search.progress
        jitter = self.leader_jitter * search.random.uniform("jitter")
        share = self.leader_share * (jnp.tan(math.pi / 4 * left) - jitter)
        leads = (jnp.arange(len(x)) < once(jnp.maximum(1, jnp.round(share * len(x)))))[:, None]
        own, previous = self._follower_weights(swarm, search)
        offset = jnp.where(leads, self._lead(swarm, search), own * x)
        return chain(x[0], jnp.where(leads, 0, previous), offset)

    def _lead(self, swarm: Swarm, search: Search) -> Array:
        """The move of every salp, were it to lead."""
        target = scheduled(self.inertia, jnp.tanh(2 * (1 - search.progress))) * search.best_x
        return swarm.x + search.random.uniform("pull", swarm.x.shape) * (target - swarm.x)
