"""The shuffled frog leaping algorithm."""

import math
from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators.loop_forms import Indexed, sorting_by_index
from jaxswarm.algorithms.operators.moves import clip
from jaxswarm.algorithms.operators.tries import first_better
from jaxswarm.core.algorithm import Algorithm, Coefficient, Provenance, Ranges, Swarm
from jaxswarm.core.arrays import once
from jaxswarm.core.search import Search


class SFLA(Algorithm):
    """Shuffled frog leaping algorithm.

    The frogs are sorted and dealt round-robin into m memeplexes. Then, L times, the worst frog w
    of each memeplex leaps. Equation numbers are those of the GC-SFLA paper:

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
    asks_about_noise: ClassVar[bool] = True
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

    @sorting_by_index
    def step(self, frogs: Indexed, search: Search) -> Indexed:
        frogs = frogs.sorted()
        centre, leader = self._centre(frogs.first(self._groups), search), search.best_x

        def improve(worst: Swarm, best: Array) -> Swarm:
            return self._improve(worst, best, leader, centre, search)

        def local_step(frogs: Indexed, _: Array) -> Indexed:
            return frogs.replacing_worst(self._groups, improve)

        return search.scan(local_step, frogs, jnp.arange(self.local_steps), unroll=5)

    def evaluations_per_iteration(self, dim: int) -> int:
        return self._groups * self.local_steps

    @property
    def _groups(self) -> int:
        return self.memeplexes or max(1, self.population_size // 10)

    def _centre(self, bests: Array, search: Search) -> Any:
        return None

    def _draw(self, name: str, frogs: Array, search: Search) -> Array:
        columns = search.dim if self.per_coordinate else 1
        return once(search.random.uniform(name, (len(frogs), columns)))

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
            first = self._leap(worst.x, best, centre, search)
        with search.scope("global"):
            second = self._leap(worst.x, leader, centre, search)
        third = search.lower + self._draw("redraw", worst.x, search) * search.width  # (3)
        return first_better(search, [first, second, third], worst.cost)
