"""The salp swarm algorithm with a reduction factor and dynamic learning."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators.moves import scheduled
from jaxswarm.algorithms.salps.ssa import SSA
from jaxswarm.core.algorithm import Coefficient, Provenance, Swarm
from jaxswarm.core.arrays import once
from jaxswarm.core.search import Search


class RDSSA(SSA):
    """Reduction-factor, dynamic-learning salp swarm algorithm: `SSA` with:

        leaders    x = exp(-30*t/T)*(SSA's leader position)
        followers  x_i = (k*x_i + x_(i-1))/2 if f(x_(i-1)) < f(x_i), else (x_i + k*x_(i-1))/2

    k is exponential "with parameter 0.5", read as its rate. That reading fits the MSSA paper's
    figure, so agreement with it is no evidence. Guessed: one k per salp, and comparing
    the last iteration's values. The factor drives the leaders to the origin wherever the optimum
    lies.

    Chen Lei, Lin Yue and Kang Zhilong, Control Theory and Applications 37(8), 2020, after a third
    party's restatement, which gives the follower rule in words only.

    Attributes:
        learning_mean: The mean of k.
        reduction: Replaces exp(-30*t/T).

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.RDSSA(), max_iters=300)
        >>> bool(result.fun < 1e-20)
        True
    """

    name = "rdssa"
    provenance = Provenance.SECONDARY

    learning_mean: Coefficient = 2.0
    reduction: Coefficient = None

    def _lead(self, swarm: Swarm, search: Search) -> Array:
        reduction = scheduled(self.reduction, jnp.exp(-30 * search.progress))
        return reduction * super()._lead(swarm, search)

    def _follower_weights(self, swarm: Swarm, search: Search) -> tuple[Any, Any]:
        ahead, own = self._predecessor_costs(swarm)
        k = once(-self.learning_mean * jnp.log(search.random.uniform("k", own.shape)))
        return jnp.where(ahead < own, k, 1) / 2, jnp.where(ahead < own, 1, k) / 2
