"""The salp swarm algorithm with Levy flights and conditional updates."""

from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators.draws import levy_steps
from jaxswarm.algorithms.salps.ssa import SSA
from jaxswarm.core.algorithm import Coefficient, Provenance, Ranges, Swarm
from jaxswarm.core.search import Search


class LECUSSA(SSA):
    """Levy-flight, conditional-update salp swarm algorithm: `SSA` with:

        leaders    x = g + c1*((ub - lb)*Levy_j + lb),  Levy = 0.01*sigma*Z1/|Z2|^(1/beta)
        followers  x_i = r*(x_i + x_(i-1))
                   r = U/2 if f(x_(i-1)) < f(x_i), 1/2 if they are equal, else 1 - U/2

    Guessed: the factor 0.01, one r per salp, and comparing the last iteration's values.

    Zhang Yan and Qin Liangxi, Computer Science 47(7), 2020, after a third party's restatement.

    Attributes:
        beta: The exponent of the flights.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.LECUSSA(), max_iters=300)
        >>> bool(result.fun < 1e-6)
        True
    """

    name = "lecussa"
    provenance = Provenance.SECONDARY
    ranges: ClassVar[Ranges] = {"beta": (0.3, 2)}

    beta: Coefficient = 1.5

    def _lead(self, swarm: Swarm, search: Search) -> Array:
        z1, z2 = (search.random.normal(name, (self._leaders, search.dim)) for name in ("z1", "z2"))
        flight = search.width * levy_steps(z1, z2, self.beta) + search.lower
        return search.best_x + self._c1(search) * flight

    def _follower_weights(self, swarm: Swarm, search: Search) -> tuple[Any, Any]:
        ahead, own = self._predecessor_costs(swarm)
        half = search.random.uniform("r", own.shape) / 2
        r = jnp.where(ahead < own, half, jnp.where(ahead == own, 0.5, 1 - half))
        return r, r
