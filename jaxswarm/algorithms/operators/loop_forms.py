"""Steps that leave some work undone while the engine loops, and catch up when the loop ends.

On a GPU each of these saves a fifth of a step's bytes. A subclass with a `step` of its own loses
the decorator, so it only ever sees the plain state.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.operators.groups import extremes_of_groups, with_one_of_each_group
from jaxswarm.algorithms.operators.selection import best_first, keep_better, rows, with_rows
from jaxswarm.core.algorithm import Algorithm, Swarm
from jaxswarm.core.arrays import once

Step = Callable[[Any, Any, Any], Any]


class _InLoop(NamedTuple):
    form: Any


def _with_loop_form(plain: Step, begin: Any, in_loop: Step, finish: Any) -> Step:
    @functools.wraps(plain)
    def step(self: Any, swarm: Any, search: Any) -> Any:
        if type(swarm) is _InLoop:
            return _InLoop(in_loop(self, swarm.form, search))
        return plain(self, swarm, search)

    vars(step)["loop_form"] = step, lambda s: _InLoop(begin(s)), lambda s: finish(s.form)
    return step


def loop_form(algorithm: Algorithm) -> tuple[Callable[[Any], Any], ...] | None:
    """The functions that take a swarm into its form for a long loop and back, if it has one."""
    step = type(algorithm).step
    owner, *forms = getattr(step, "loop_form", [None])
    return tuple(forms) if owner is step else None


def updating_bests_late(step: Step) -> Step:
    """For particles: a move joins `best` in the kernel that next reads it, which saves a pass."""

    def updated(swarm: Any) -> Any:
        return swarm._replace(best=keep_better(swarm.best, Swarm(swarm.x, swarm.cost)))

    def late(self: Any, swarm: Any, search: Any) -> Any:
        return step(self, now := updated(swarm), search)._replace(best=now.best)

    return _with_loop_form(step, lambda swarm: swarm, late, updated)


class Indexed(NamedTuple):
    """Member i has `cost[i]` and the point `x[row[i]]`, so that sorting moves no point."""

    x: Array
    cost: Array
    row: Array

    def sorted(self) -> "Indexed":
        order = best_first(self.cost)
        return Indexed(self.x, rows(self.cost, order), rows(self.row, order))

    def first(self, count: int) -> Array:
        return rows(self.x, self.row[:count])

    def replacing_worst(self, groups: int, rule: Callable[[Swarm, Array], Swarm]) -> "Indexed":
        """The worst of each round-robin group becomes `rule(worst, the group's best point)`."""
        best, worst, worst_cost = extremes_of_groups(self.cost, groups)
        places = once(rows(self.row, jnp.stack([best, worst])))
        best_x, worst_x = rows(self.x, places)
        new = rule(Swarm(worst_x, worst_cost), best_x)
        cost = with_one_of_each_group(self.cost, worst, new.cost)
        return Indexed(with_rows(self.x, places[1], new.x), cost, self.row)


def sorting_by_index(step: Step) -> Step:
    """Makes a step on a `Swarm` of one on an `Indexed`."""

    def indexed(swarm: Swarm) -> Indexed:
        return Indexed(*swarm, jnp.arange(len(swarm.cost), dtype=np.int32))

    def in_order(members: Indexed) -> Swarm:
        return Swarm(rows(members.x, members.row), members.cost)

    def plain(self: Any, swarm: Swarm, search: Any) -> Swarm:
        return in_order(step(self, indexed(swarm), search))

    return _with_loop_form(plain, indexed, step, in_order)
