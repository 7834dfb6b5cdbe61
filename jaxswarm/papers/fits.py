"""Four departures from the papers' texts that bring published figures within reach.

Each was chosen from many readings because it fits those figures. None is evidence of what the
authors ran, so none is offered as an algorithm.
"""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.dolphins.dsa import DSA, Pod
from jaxswarm.algorithms.dolphins.jdsa import JDSA
from jaxswarm.algorithms.frogs.gc_sfla import GCSFLA
from jaxswarm.algorithms.operators.moves import clip, length
from jaxswarm.algorithms.operators.selection import best_first, join, keep_better, ranks, take
from jaxswarm.algorithms.tunicates.egolden_stsa import EGoldenSTSA
from jaxswarm.algorithms.tunicates.etsa import ETSA
from jaxswarm.core.algorithm import Algorithm, Coefficient, Swarm
from jaxswarm.core.search import Search


class Fit(Algorithm):
    """An algorithm with a departure, which `departure` puts in words."""

    departure: ClassVar[str]

    def budget(self, published: int) -> int:
        """The evaluations that it gets where the paper states this many."""
        return published


class _CheapProbes(DSA, Fit):
    def budget(self, published: int) -> int:
        made, charged = self.directions * self.search_time + 1, self.directions + 1
        return published * made // charged


class JDSAFit(_CheapProbes, JDSA):
    name = "jdsa_fit"
    departure = (
        "An iteration is charged N(M + 1) evaluations, not the N(M T1 + 1) that it makes and that "
        "the paper's Table 1 counts: 2.5 times the budget."
    )


class DSAFit(_CheapProbes):
    name = "dsa_fit"
    departure = (
        "2.5 times the budget, as in jdsa_fit; and (6) applies only where K is the dolphin's own "
        "best probe L, with (7) and (8) everywhere else."
    )

    def _hunt(
        self, pod: Pod, local: Swarm, near: Array, wave_length: Coefficient, search: Search
    ) -> tuple[Pod, Array]:
        far = self._far_move(pod.known, local, length(pod.x - pod.known.x), search)
        is_own = jnp.all(pod.known.x == local.x, axis=-1, keepdims=True)
        moved = search.evaluate(jnp.where(is_own, near, far))
        return Pod(moved.x, keep_better(pod.known, moved), pod.delay), moved.cost


class GCSFLAFit(GCSFLA, Fit):
    name = "gc_sfla_fit"
    departure = "The second try lands on its step alone, which is not added to the frog's position."

    def _leap(self, worst: Array, guide: Array, centre: Array, search: Search) -> Array:
        # Only in the second try do all memeplexes have one guide.
        if guide.ndim > 1:
            return super()._leap(worst, guide, centre, search)
        return clip(self._stride(worst, guide, centre, search), self.max_leap * search.width)


class ETSAFit(ETSA, Fit):
    name = "etsa_fit"
    departure = (
        "In (8) and (9), the bounds are the extremes of the member's own coordinates. If any "
        "coordinate of the opposite strays, as one does unless the bounds sum to 0, all are set to "
        "one number drawn between them: a point of the box's diagonal."
    )

    def _oppose(self, swarm: Swarm, search: Search) -> Swarm:
        x, each = swarm.x, (self.population_size, 1)
        low, high = jnp.min(x, axis=-1, keepdims=True), jnp.max(x, axis=-1, keepdims=True)
        mirrored = search.random.uniform("opposition", each) * (low + high) - x
        strays = jnp.any((mirrored < low) | (mirrored > high), axis=-1, keepdims=True)
        redrawn = low + search.random.uniform("stray", each) * (high - low)
        elite = ranks(swarm.cost) < self._elites(search)
        both = join(swarm, search.evaluate(jnp.where(strays, redrawn, mirrored), elite))
        return take(both, best_first(both.cost)[: self.population_size])


class EGoldenSTSAFit(ETSAFit, EGoldenSTSA):
    name = "egolden_stsa_fit"


FITS: dict[str, type[Fit]] = {
    "jdsa": JDSAFit,
    "dsa": DSAFit,
    "gc_sfla": GCSFLAFit,
    "etsa": ETSAFit,
    "egolden_stsa": EGoldenSTSAFit,
}
"""By the name of the faithful algorithm."""
