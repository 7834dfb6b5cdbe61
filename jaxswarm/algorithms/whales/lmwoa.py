"""The Levy-flight whale optimisation algorithm."""

import math
from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators.draws import levy_steps, symmetric
from jaxswarm.algorithms.whales.woa import WOA
from jaxswarm.core.algorithm import Coefficient, Provenance, Ranges
from jaxswarm.core.arrays import once
from jaxswarm.core.search import Search


class LMWOA(WOA):
    """Levy-flight whale optimisation algorithm: `WOA` with four changes:

        a = 1.5 - 1.5*cos(2*t/T)                                                            (8)
        p <  0.5, |A| >= 1:  x = g + Z*g                                                    (9)
        p >= 0.5:  x = |g - x|*exp(b*l)*cos(2*pi*l) + g + sin(g),  l = 2U - 1              (10)
        then all:  x = x + Levy_j*x,  Levy = 0.01*r1*sigma/|r2|^(1/beta)               (11, 12)
                   r1 and r2 uniform on (-1, 1), sigma Mantegna's                          (13)

    Readings: (9) and (10) act on the best point, as the prose says, and Z is one draw per whale.
    Points are clipped to the box, which the paper's result on Schwefel 2.26 shows it did not do.
    (9) scales the best point, so results depend on where the optimum lies.

    Two draws depart from a literal reading. (9) is printed for one coordinate j, with N(0, 1)
    inside it, which suggests a Z per coordinate; one per whale comes nearer the published
    figures, so that choice counts as a fit. (12) calls r1 and r2 "a random number"; they are
    drawn per coordinate, since (11) gives Levy the dimension as its argument.

    Huang Yan and Wu Zezhong, "An improved whale algorithm based on Lévy flight" (in Chinese).

    Attributes:
        beta: The exponent of the flights.
        full_wave: Use cos(2*pi*t/T) in (8). The prose describes such a rise and fall.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.LMWOA(), max_iters=300)
        >>> bool(result.fun < 1e-20)
        True
    """

    name = "lmwoa"
    provenance = Provenance.PAPER
    ranges: ClassVar[Ranges] = {"beta": (0.3, 2)}

    beta: Coefficient = 1.5
    full_wave: bool = False

    def _move(self, x: Array, search: Search) -> Array:
        """(11) to (13), after the whale's own move."""
        x = super()._move(x, search)
        r1, r2 = symmetric(search, "r1", x.shape), symmetric(search, "r2", x.shape)
        return x + levy_steps(r1, r2, self.beta) * x

    def _convergence(self, search: Search) -> Array:
        """(8)."""
        return 1.5 - 1.5 * jnp.cos(2 * (math.pi if self.full_wave else 1) * search.progress)

    def _explore(self, x: Array, a: Array, c: Array, search: Search) -> Array:
        """(9)."""
        return search.best_x + once(search.random.normal("Z", a.shape)) * search.best_x

    def _turns(self, search: Search) -> Array:
        return symmetric(search, "l", (self.population_size, 1))

    def _spiral(self, x: Array, search: Search) -> Array:
        """(10)."""
        return super()._spiral(x, search) + once(jnp.sin(search.best_x))
