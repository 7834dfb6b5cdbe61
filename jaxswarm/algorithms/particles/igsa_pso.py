"""A reconstruction of the gravitational search and particle swarm hybrid."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.operators.moves import length, scheduled
from jaxswarm.algorithms.operators.selection import finite_costs, shares
from jaxswarm.algorithms.operators.sums import sum_over
from jaxswarm.algorithms.particles.pso import Particles, at_rest, attraction, fly
from jaxswarm.core.algorithm import Algorithm, Coefficient, Provenance
from jaxswarm.core.arrays import once
from jaxswarm.core.random import Random
from jaxswarm.core.search import Search


class IGSAPSO(Algorithm):
    """The JDSA paper's "IGSA/PSO". A reconstruction, not the published method.

    Only G0 and alpha are known. The form is that of Mirjalili and Hashim's PSOGSA:

        G = G0*exp(-alpha*t/T);  M_i = (worst f - f_i), scaled to sum to 1
        a_i = G*sum over k of U_j*M_k*(x_k - x_i)/(|x_k - x_i| + eps)
        v = U_j*v + c1*U_j*a + c2*U_j*(g - x);  x = x + v

    An iteration takes time in proportion to N^2*D.

    Stands in for Xiao et al., 2016, as cited in the JDSA paper.

    Attributes:
        initial_gravity: G0.
        decay: alpha.
        gravity_weight: c1.
        social: c2.
        gravity: Replaces G.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.IGSAPSO(), max_iters=300)
        >>> bool(result.fun < 1e-6)
        True
    """

    name = "igsa_pso"
    provenance = Provenance.RECONSTRUCTION

    population_size: int = 50
    initial_gravity: Coefficient = 100.0
    decay: Coefficient = 20.0
    gravity_weight: Coefficient = 0.5
    social: Coefficient = 1.5
    gravity: Coefficient = None

    def init(self, search: Search) -> Particles:
        return at_rest(search.first_swarm(self.population_size))

    def step(self, swarm: Particles, search: Search) -> Particles:
        x, draw = swarm.x, search.random.uniform
        velocity = (
            draw("inertia", x.shape) * swarm.velocity
            + self.gravity_weight * draw("r1", x.shape) * self._acceleration(swarm, search)
            + attraction("r2", self.social, search.best_x, x, search)
        )
        return fly(swarm, velocity, search)

    def _acceleration(self, swarm: Particles, search: Search) -> Array:
        x, cost = swarm.x, finite_costs(swarm.cost)
        mass = shares(jnp.max(cost) - cost)

        def force(body: tuple[Array, Array], draws: Random) -> Array:
            place, weight = body
            gap = place - x
            pull = once(weight / (length(gap) + np.finfo(x.dtype).eps))
            return draws.uniform("force", x.shape) * pull[:, None] * gap

        total = sum_over(force, (x, mass), jnp.zeros_like(x), search.random)
        decayed = self.initial_gravity * jnp.exp(-self.decay * search.progress)
        return scheduled(self.gravity, decayed) * total
