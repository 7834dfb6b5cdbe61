"""The whale optimisation algorithm, in parts that its variants replace."""

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators.draws import symmetric
from jaxswarm.algorithms.operators.moves import scheduled
from jaxswarm.algorithms.operators.selection import mixed_rows
from jaxswarm.core.algorithm import Algorithm, Coefficient, Provenance, Swarm
from jaxswarm.core.arrays import once
from jaxswarm.core.search import Search
from jaxswarm.core.trig import cos_turns


def close_in(target: Array, x: Array, a: Array, c: Array) -> Array:
    """(1) and (7): the step A*|C*target - x|."""
    return a * jnp.abs(c * target - x)


class WOA(Algorithm):
    """Whale optimisation algorithm. Equation numbers are those of the LMWOA paper:

        a = 2*(1 - t/T);  per whale  A = a*(2U - 1), C = 2U, p = U, l = 1 - (2 + t/T)*U   (2-4)
        p <  0.5, |A| <  1:  x = g - A*|C*g - x|                                            (1)
        p <  0.5, |A| >= 1:  x_j = r_j - A*|C*r_j - x_j|, a random whale r per coordinate   (7)
        p >= 0.5:            x = g + |g - x|*exp(b*l)*cos(2*pi*l)                        (5, 6)

    The range of l and the partner per coordinate are those of the authors' code. That code moves
    the whales one by one; here they move at once, so a partner has not moved yet.

    Mirjalili and Lewis, "The whale optimization algorithm", Adv. Eng. Softw. 95, 2016.

    Attributes:
        spiral: b.
        a: Replaces the schedule of a.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.WOA(), max_iters=300)
        >>> bool(result.fun < 1e-10)
        True
    """

    name = "woa"
    provenance = Provenance.AUTHORS_CODE

    spiral: Coefficient = 1.0
    a: Coefficient = None

    def step(self, swarm: Swarm, search: Search) -> Swarm:
        return search.evaluate(self._move(swarm.x, search))

    def _move(self, x: Array, search: Search) -> Array:
        each = (len(x), 1)
        a = scheduled(self.a, self._convergence(search)) * symmetric(search, "A", each)  # (2)
        c = 2 * search.random.uniform("C", each)  # (3)
        a, c, p = once((a, c, search.random.uniform("p", each)))
        encircled, explored = self._encircle(x, a, c, search), self._explore(x, a, c, search)
        shrunk = jnp.where(jnp.abs(a) < 1, encircled, explored)
        return jnp.where(p < 0.5, shrunk, self._spiral(x, search))

    def _convergence(self, search: Search) -> Array:
        """(4)."""
        return 2 * (1 - search.progress)

    def _encircle(self, x: Array, a: Array, c: Array, search: Search) -> Array:
        """(1)."""
        return search.best_x - close_in(search.best_x, x, a, c)

    def _explore(self, x: Array, a: Array, c: Array, search: Search) -> Array:
        """(7)."""
        partner = search.random.integers("partner", x.shape, len(x))
        other = mixed_rows(x, partner)
        return other - close_in(other, x, a, c)

    def _turns(self, search: Search) -> Array:
        """l."""
        return 1 - (2 + search.progress) * search.random.uniform("l", (self.population_size, 1))

    def _spiral(self, x: Array, search: Search) -> Array:
        """(5) and (6)."""
        turns = self._turns(search)
        radius = once(jnp.exp(self.spiral * turns) * cos_turns(turns))
        return search.best_x + jnp.abs(search.best_x - x) * radius
