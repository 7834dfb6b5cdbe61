"""EGolden-STSA's second change: the golden sine move."""

import math

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.tunicates.tsa import TSA, Jet
from jaxswarm.core.algorithm import Provenance
from jaxswarm.core.arrays import once
from jaxswarm.core.search import Search
from jaxswarm.core.trig import sin_turns

_TAU = (math.sqrt(5) - 1) / 2
# (12): the golden sections of [-pi, pi].
_X1 = -math.pi * (1 - _TAU) + math.pi * _TAU
_X2 = -math.pi * _TAU + math.pi * (1 - _TAU)


def golden_sine(x: Array, search: Search) -> Array:
    """The second line of (14)."""
    sine = once(sin_turns(search.random.uniform("r1", (len(x), 1))))
    r2 = math.pi * search.random.uniform("r2", (len(x), 1))
    return x * jnp.abs(sine) + once(r2 * sine) * jnp.abs(_X1 * search.best_x - _X2 * x)


class GoldenSTSA(TSA):
    """`TSA` with only the golden sine move of `EGoldenSTSA`:

        |A| >= 1:           TSA's move                                                      (7)
        |A| < 1, r <  0.5:  x = g - A*|g - U_j*x|                                          (14)
        |A| < 1, r >= 0.5:  x = x*|sin r1| + r2*sin(r1)*|x1*g - x2*x|                      (14)
        r1 = 2*pi*U, r2 = pi*U;  x1 and x2 are the golden sections of [-pi, pi]            (12)

    Readings: tau is (sqrt(5) - 1)/2, printed with the other sign; x1 and x2 stay fixed. A is TSA's,
    one per coordinate; r, r1 and r2 are one per member. A move that leaves the box is dropped
    (the paper's step 11). The second line of (14) adds its last term, as printed there, though
    (13) subtracts it.

    Shi Hongfeng and Li Yonglin, the EGolden-STSA paper, Table 2.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.GoldenSTSA(), max_iters=300)
        >>> bool(result.fun < 1e-20)
        True
    """

    name = "golden_stsa"
    provenance = Provenance.PAPER

    reject_outside: bool = True

    def _links(self, x: Array, jet: Jet, search: Search) -> tuple[Array, Array]:
        """(14). It ignores the predecessor, so its gain is 0."""
        gain, offset = super()._links(x, jet, search)
        heads = once(search.random.uniform("r", (len(x), 1))) < 0.5
        golden = jnp.where(heads, search.best_x - jet.a * jet.distance, golden_sine(x, search))
        strong = jnp.abs(jet.a) >= 1
        return jnp.where(strong, gain, 0), jnp.where(strong, offset, golden)
