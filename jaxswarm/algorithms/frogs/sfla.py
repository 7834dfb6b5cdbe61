"""The shuffled frog leaping algorithm."""

import math
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.operators.moves import clip
from jaxswarm.algorithms.operators.selection import (
    best_first,
    best_index,
    choose,
    rows,
    take,
    with_rows,
    worst_index,
)
from jaxswarm.core.algorithm import Algorithm, Coefficient, Provenance, Ranges, Swarm
from jaxswarm.core.search import Search


class SFLA(Algorithm):
    """Shuffled frog leaping algorithm.

    The frogs are sorted and dealt round-robin into m memeplexes. Then, L times, the worst frog w
    of each memeplex leaps. Equation numbers are those of the GC-SFLA paper::

        y = w + clip(U*(b - w), -Dmax, Dmax), b the memeplex's best; kept if better      (1, 2)
        failing that, the same with the swarm's best g for b
        failing that, w = lb + U*(ub - lb)                                                  (3)

    Readings: each U is one number, as printed, so (3) redraws on the box's diagonal, where most
    test functions keep their optimum. g is refreshed at the shuffle, so the memeplexes run side by
    side. A second or third try is counted only where it is reached.

    Eusuff and Lansey, as restated in the GC-SFLA paper.

    Attributes:
        population_size: All frogs, m*n.
        memeplexes: m. By default there is one for every ten frogs, which is the paper's 20.
        local_steps: L.
        max_leap: Dmax, as a share of the box's width.
        per_coordinate: Draw each U per coordinate. It does far better off the diagonal.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.SFLA(), max_iters=50)
        >>> bool(result.fun < 1)
        True
    """

    name = "sfla"
    provenance = Provenance.SECONDARY
    min_population = 2
    ranges: ClassVar[Ranges] = {"max_leap": (0, math.inf)}

    population_size: int = 200
    memeplexes: int | None = None
    local_steps: int = 10
    max_leap: Coefficient = 0.4
    per_coordinate: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.population_size < 2 * self._groups:
            raise ValueError(
                f"population_size must be at least {2 * self._groups} for {self._groups} "
                f"memeplexes, got {self.population_size}"
            )

    def step(self, swarm: Swarm, search: Search) -> Swarm:
        swarm = take(swarm, best_first(swarm.cost))
        centre = self._centre(swarm.x[: self._groups], search)
        leader = search.best_x

        def local_step(swarm: Swarm, _: Array) -> Swarm:
            best, worst = self._extremes(swarm.cost)
            frog = self._improve(take(swarm, worst), rows(swarm.x, best), leader, centre, search)
            return Swarm(with_rows(swarm.x, worst, frog.x), with_rows(swarm.cost, worst, frog.cost))

        return search.scan(local_step, swarm, jnp.arange(self.local_steps))

    def evaluations_per_iteration(self, dim: int) -> int:
        return self._groups * self.local_steps

    @property
    def _groups(self) -> int:
        return self.memeplexes or max(1, self.population_size // 10)

    def _extremes(self, cost: Array) -> tuple[Array, Array]:
        """The rows of each memeplex's best and worst frog. Memeplex k has rows k, k + m, ..."""
        groups = self._groups
        first = jnp.arange(groups, dtype=np.int32)

        def dealt(absent: float) -> Array:
            padded = jnp.pad(cost, (0, -len(cost) % groups), constant_values=absent)
            return padded.reshape(-1, groups)

        best, worst = best_index(dealt(jnp.inf), axis=0), worst_index(dealt(-jnp.inf), axis=0)
        return first + groups * best, first + groups * worst

    def _centre(self, bests: Array, search: Search) -> Any:
        return None

    def _draw(self, name: str, frogs: Array, search: Search) -> Array:
        return search.random.uniform(name, (len(frogs), search.dim if self.per_coordinate else 1))

    def _stride(self, worst: Array, guide: Array, centre: Any, search: Search) -> Array:
        """(1)."""
        return self._draw("r1", worst, search) * (guide - worst)

    def _leap(self, worst: Array, guide: Array, centre: Any, search: Search) -> Array:
        """(2)."""
        stride = self._stride(worst, guide, centre, search)
        return worst + clip(stride, self.max_leap * search.width)

    def _improve(
        self, worst: Swarm, best: Array, leader: Array, centre: Any, search: Search
    ) -> Swarm:
        """Up to three tries for the worst frog of each memeplex."""
        with search.scope("local"):
            frog = search.evaluate(self._leap(worst.x, best, centre, search))
        failed = frog.cost >= worst.cost
        with search.scope("global"):
            second = search.evaluate(self._leap(worst.x, leader, centre, search), failed)
        frog = choose(failed, second, frog)
        failed = frog.cost >= worst.cost
        redrawn = search.lower + self._draw("redraw", worst.x, search) * search.width  # (3)
        return choose(failed, search.evaluate(redrawn, failed), frog)
