"""Shuffled frog leaping with a general centre."""

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.frogs.sfla import SFLA
from jaxswarm.core.algorithm import Provenance
from jaxswarm.core.search import Search


class GCSFLA(SFLA):
    """General-centre shuffled frog leaping: `SFLA` whose frogs also learn from a centre:

        C = the mean of the memeplexes' best frogs;  g = the better of g and C            (6-8)
        first try:   y = w + clip(U*(b - w) + U*(C - w), -Dmax, Dmax)                    (9, 2)
        second try:  the same with g for b                                                 (10)

    Readings: those of SFLA. C is computed once per shuffle. Step 7 of the paper returns to its
    step 3; the printed step 2 would restart the swarm.

    Zhao Jia, Lü Li and Fan Tanghuai, "Shuffled frog leaping algorithm based on general center"
    (in Chinese).

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.GCSFLA(), max_iters=50)
        >>> bool(result.fun < 1e-2)
        True
    """

    name = "gc_sfla"
    provenance = Provenance.PAPER

    def _centre(self, bests: Array, search: Search) -> Array:
        """(6). Evaluating it clips it, (7), and updates g, (8)."""
        return search.evaluate(jnp.mean(bests, axis=0)).x

    def _stride(self, worst: Array, guide: Array, centre: Array, search: Search) -> Array:
        """(9) and (10)."""
        to_centre = self._draw("r2", worst, search) * (centre - worst)
        return super()._stride(worst, guide, centre, search) + to_centre
