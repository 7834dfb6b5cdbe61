"""A reconstruction of the whale algorithm with an adaptive weight and Cauchy mutation."""

from jax import Array

from jaxswarm.algorithms.operators.moves import scheduled
from jaxswarm.algorithms.whales.woa import WOA, close_in
from jaxswarm.core.algorithm import Coefficient, Provenance
from jaxswarm.core.search import Search
from jaxswarm.core.trig import sin_turns


class WOAWC(WOA):
    """Whale algorithm with a weight and Cauchy steps. A reconstruction, not the published method.

    These changes to `WOA` are unverified:

        p < 0.5, |A| <  1:  x = w*g - A*|C*g - x|,  w = 1 - sin(pi*t/(2*T))
        p < 0.5, |A| >= 1:  x = x + A*tan(pi*(U_j - 0.5))

    The spiral has no weight. That reading fits the LMWOA paper's figures, so agreement with them
    is no evidence.

    Stands in for Guo Zhenzhou et al., 2017, presumably the WOAWC of the LMWOA paper, which gives
    no citation.

    Attributes:
        weight: Replaces w.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.WOAWC(), max_iters=300)
        >>> bool(result.fun < 1e-20)
        True
    """

    name = "woawc"
    provenance = Provenance.RECONSTRUCTION

    weight: Coefficient = None

    def _encircle(self, x: Array, a: Array, c: Array, search: Search) -> Array:
        weight = scheduled(self.weight, 1 - sin_turns(search.progress / 4))
        return weight * search.best_x - close_in(search.best_x, x, a, c)

    def _explore(self, x: Array, a: Array, c: Array, search: Search) -> Array:
        half_turn = search.random.uniform("cauchy", x.shape) / 2
        return x - a * sin_turns(0.25 - half_turn) / sin_turns(half_turn)
