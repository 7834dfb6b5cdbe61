"""MSSA's second change: followers weigh their predecessor by an alternating inertia."""

import math
from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators.moves import scheduled
from jaxswarm.algorithms.salps.ssa import SSA, SalpChain
from jaxswarm.core.algorithm import Coefficient, Provenance, Ranges, Swarm
from jaxswarm.core.search import Search


class InertialFollowers(SalpChain):
    """The follower rule of `SSAInertia`."""

    ranges: ClassVar[Ranges] = {"decay_base": (1e-30, math.inf)}

    decay_base: Coefficient = 2.0
    decay_rate: Coefficient = 4 / 3
    inertia: Coefficient = None

    def _inertia(self, search: Search) -> Array:
        """(12). cos(pi*t) is -1 in the first iteration, and alternates."""
        size = self.decay_base ** (-self.decay_rate * search.progress)
        return scheduled(self.inertia, jnp.where(search.iteration % 2 == 0, -size, size))

    def _follower_weights(self, swarm: Swarm, search: Search) -> tuple[Any, Any]:
        """(13)."""
        return 0.5, 0.5 * self._inertia(search)


class SSAInertia(InertialFollowers, SSA):
    """`SSA` with only the follower rule of `MSSA`:

        w = lambda^(-phi*t/T)*cos(pi*t)                                                    (12)
        x_i = (x_i + w*x_(i-1))/2, in order, with the new x_(i-1)                          (13)

    Reading: the exponent of (12) is printed without its t; this one gives the range of w that the
    text states.

    Chen Lianxing and Mu Yongmin, doi:10.19734/j.issn.1001-3695.2020.09.0242, Table 2.

    Attributes:
        decay_base: lambda.
        decay_rate: phi.
        inertia: Replaces w of (12).

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.SSAInertia(), max_iters=300)
        >>> bool(result.fun < 1e-6)
        True
    """

    name = "ssa_inertia"
    provenance = Provenance.PAPER
