"""The shuffled frog leaping algorithm."""

import math
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.operators.groups import extremes_of_groups, with_one_of_each_group
from jaxswarm.algorithms.operators.moves import clip
from jaxswarm.algorithms.operators.selection import best_first, rows, with_rows
from jaxswarm.core.algorithm import Algorithm, Coefficient, Provenance, Ranges, Swarm
from jaxswarm.core.arrays import once
from jaxswarm.core.search import Search


class Pond(NamedTuple):
    """Frog i has `cost[i]` and sits in row `seats[i]` of `x`, so that sorting moves no point."""

    x: Array
    cost: Array
    seats: Array


def _as_pond(swarm: Swarm) -> Pond:
    return Pond(*swarm, jnp.arange(len(swarm.cost), dtype=np.int32))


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

    def step(self, swarm: Any, search: Search) -> Any:
        pond = swarm if type(swarm) is Pond else _as_pond(swarm)
        order = best_first(pond.cost)
        seats, groups = rows(pond.seats, order), self._groups
        centre = self._centre(rows(pond.x, seats[:groups]), search)
        leader = search.best_x

        def local_step(frogs: Swarm, _: Array) -> Swarm:
            best, worst, worst_cost = extremes_of_groups(frogs.cost, groups)
            places = once(rows(seats, jnp.stack([best, worst])))
            guide, laggard = rows(frogs.x, places)
            frog = self._improve(Swarm(laggard, worst_cost), guide, leader, centre, search)
            cost = with_one_of_each_group(frogs.cost, worst, frog.cost)
            return Swarm(with_rows(frogs.x, places[1], frog.x), cost)

        frogs = Swarm(pond.x, rows(pond.cost, order))
        frogs = search.scan(local_step, frogs, jnp.arange(self.local_steps), unroll=5)
        pond = Pond(frogs.x, frogs.cost, seats)
        return pond if type(swarm) is Pond else self._caught_up(pond)

    def _fallen_behind(self, swarm: Any) -> Any:
        return _as_pond(swarm) if type(self).step is SFLA.step else swarm

    def _caught_up(self, swarm: Any) -> Any:
        return Swarm(rows(swarm.x, swarm.seats), swarm.cost) if type(swarm) is Pond else swarm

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
        return search._first_better([first, second, third], worst.cost)
