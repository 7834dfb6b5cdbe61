"""The tunicate swarm algorithm, in parts that its variants replace."""

import math
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators.moves import chain
from jaxswarm.core.algorithm import Algorithm, Coefficient, Provenance, Ranges, Swarm
from jaxswarm.core.arrays import once
from jaxswarm.core.search import Search


class Jet(NamedTuple):
    """Per coordinate: the factor A, the distance PD to the food, and the divisor of (7)."""

    a: Array
    distance: Array
    divisor: Any


class TSA(Algorithm):
    """Tunicate swarm algorithm. Equation numbers are those of the EGolden-STSA paper:

        A = (c2 + c3 - 2*c1)/M,  M = floor(Pmin + U*(Pmax - Pmin))                        (1-4)
        y = g + A*|g - U_j*x|                                                            (5, 6)
        x_1 = y_1;  x_i = (y_i + x_(i-1))/2, in order, with the new, unclipped x_(i-1)      (7)

    This is the authors' code, and the paper's TSA column matches it: c1 to c3 are drawn per
    coordinate, M once per iteration, and (6) has no minus branch, since A is symmetric. The
    printed (7) divides by 2 + c1, which shrinks points toward the origin.

    Kaur, Awasthi, Sangal and Dhiman, Eng. Appl. Artif. Intell. 90:103541, 2020.

    Attributes:
        min_speed: Pmin.
        max_speed: Pmax.
        printed_divisor: Divide by 2 + c1 in (7).
        reject_outside: A member whose move leaves the box stays where it was, and is not clipped.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.TSA(), max_iters=300)
        >>> bool(result.fun < 1e-10)
        True
    """

    name = "tsa"
    provenance = Provenance.AUTHORS_CODE
    ranges: ClassVar[Ranges] = {"min_speed": (1, math.inf), "max_speed": (1, math.inf)}

    min_speed: Coefficient = 1.0
    max_speed: Coefficient = 4.0
    printed_divisor: bool = False
    reject_outside: bool = False

    def step(self, swarm: Swarm, search: Search) -> Swarm:
        x = swarm.x
        gain, offset = self._links(x, self._jet(x, search), search)
        moved = chain(jnp.zeros_like(x[0]), gain, offset)
        if self.reject_outside:
            outside = ((moved < search.lower) | (moved > search.upper)) & (search.width > 0)
            moved = jnp.where(jnp.any(outside, axis=-1, keepdims=True), x, moved)
        return search.evaluate(moved)

    def _jet(self, x: Array, search: Search) -> Jet:
        """(1) to (5)."""
        c1, c2, c3 = (search.random.uniform(name, x.shape) for name in ("c1", "c2", "c3"))
        speed = self.min_speed + search.random.uniform("M") * (self.max_speed - self.min_speed)
        a = (c2 + c3 - 2 * c1) * once(1 / jnp.floor(speed))
        distance = jnp.abs(search.best_x - search.random.uniform("rand", x.shape) * x)
        return Jet(a, distance, 2 + c1 if self.printed_divisor else 2.0)

    def _links(self, x: Array, jet: Jet, search: Search) -> tuple[Array, Array]:
        """(6) and (7), as the terms of x_i = gain_i*x_(i-1) + offset_i."""
        y = search.best_x + jet.a * jet.distance
        is_first = (jnp.arange(len(x)) == 0)[:, None]
        return jnp.where(is_first, 0, 1 / jet.divisor), jnp.where(is_first, y, y / jet.divisor)
