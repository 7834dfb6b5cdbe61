"""The pure `init` and `step` of one trial."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.core import door
from jaxswarm.core.algorithm import Algorithm, at_iteration
from jaxswarm.core.arrays import array_module, as_float, float_dtype, int_dtype
from jaxswarm.core.budget import Budget
from jaxswarm.core.problem import Problem, Task, make_task, starting_points
from jaxswarm.core.random import fold
from jaxswarm.core.search import Search
from jaxswarm.core.space.layout import Layout
from jaxswarm.core.tape import Tape


class Setup(NamedTuple):
    """Everything that a trial depends on, apart from its key."""

    algorithm: Algorithm
    task: Task
    budget: Budget
    x0: Any


def make_setup(
    algorithm: Algorithm, problem: Problem, budget: Budget, x0: Any = None, on_host: bool = False
) -> Setup:
    """Cast all numbers to the working precision, so that 30 and 30.0 share a program."""
    for path, leaf in jax.tree.leaves_with_path(algorithm):
        if np.ndim(leaf) > 0:
            raise ValueError(
                f"{algorithm.name}{jax.tree_util.keystr(path)} must be one number; to try several, "
                "vmap over the algorithm or run a study"
            )
    cast = jax.tree.map(as_float, algorithm)
    return Setup(cast, make_task(problem, on_host), budget, starting_points(problem, x0))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class State:
    """A trial between two steps: a pytree of arrays.

    Attributes:
        swarm: The algorithm's own state, in flat coordinates.
        iteration: The number of steps taken.
    """

    swarm: Any
    iteration: Array
    _ledger: door.Ledger
    _layout: Layout = field(metadata={"static": True})
    _maximize: bool = field(metadata={"static": True})

    @property
    def best_x(self) -> Any:
        """The best point so far, shaped like the problem's bounds."""
        return self._layout.unravel(self._ledger.best_x)

    @property
    def best_fun(self) -> Array:
        """The objective at `best_x`, without any penalty."""
        ledger = self._ledger
        if ledger.best_value is not None:
            return ledger.best_value
        return -ledger.best_cost if self._maximize else ledger.best_cost

    @property
    def violation(self) -> Array:
        """The total constraint violation at `best_x`: 0 where it is feasible."""
        ledger = self._ledger
        if ledger.best_violation is not None:
            return ledger.best_violation
        return array_module(ledger).zeros_like(ledger.best_cost)

    @property
    def nfev(self) -> Array:
        """The evaluations counted so far."""
        return self._ledger.nfev


@contextlib.contextmanager
def usual_promotion() -> Iterator[None]:
    """The equations broadcast as NumPy does, also in a program that forbids it elsewhere."""
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        yield


def progress(budget: Budget, iteration: Any, nfev: Any) -> Any:
    """The share of the nearer limit that is spent."""
    xp, dtype = array_module(budget, iteration, nfev), budget.share_per_iteration.dtype
    by_iterations = xp.asarray(iteration, dtype) * budget.share_per_iteration
    by_evaluations = xp.asarray(nfev, dtype) * budget.share_per_evaluation
    return xp.minimum(xp.maximum(by_iterations, by_evaluations), 1)


def _passage(setup: Setup, words: Array, source: Any) -> door.Passage:
    allowance = door.Allowance(setup.budget.max_evals, setup.budget.target_cost)
    return door.Passage(setup.task, allowance, words, source)


def init_state(
    setup: Setup, words: Array, tape: Tape | None = None, source: Any = None
) -> tuple[State, Tape | None]:
    zero, definition = jnp.zeros((), int_dtype()), setup.task.definition
    with usual_promotion():
        passage = _passage(setup, fold(words, zero), source)
        clock = (zero, jnp.zeros((), float_dtype()))
        search = Search(passage, door.open_ledger(setup.task), tape, clock, setup.x0)
        swarm = at_iteration(setup.algorithm, zero).init(search)
    # A weakly typed leaf would make the second step compile again.
    swarm = jax.tree.map(lambda leaf: jnp.asarray(leaf, jnp.asarray(leaf).dtype), swarm)
    return State(swarm, zero, search._ledger, definition.layout, definition.maximize), search._tape


def step_state(
    setup: Setup, state: State, words: Array, tape: Tape | None = None, source: Any = None
) -> tuple[State, Tape | None]:
    """One iteration. Its draws depend on `words` and the iteration, so a key may be reused."""
    iteration = state.iteration
    with usual_promotion():
        passage = _passage(setup, fold(words, iteration + 1), source)
        clock = (iteration, progress(setup.budget, iteration, state.nfev))
        search = Search(passage, state._ledger, tape, clock)
        swarm = at_iteration(setup.algorithm, iteration).step(state.swarm, search)
    return State(swarm, iteration + 1, search._ledger, state._layout, state._maximize), search._tape
