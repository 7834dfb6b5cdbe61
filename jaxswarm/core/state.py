"""The pure `init` and `step` of one trial."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.core import door
from jaxswarm.core.algorithm import Algorithm, at_iteration
from jaxswarm.core.arrays import array_module, int_dtype
from jaxswarm.core.budget import Budget
from jaxswarm.core.constraints import is_ordinary
from jaxswarm.core.random import fold
from jaxswarm.core.search import Search, Swarm
from jaxswarm.core.space.layout import Layout
from jaxswarm.core.tape import Tape
from jaxswarm.core.task import Task
from jaxswarm.core.tracing.recording import full_precision

MOST_REPEATS = 32
_NEWEST_SHARE = 0.1
# No iteration has this number, so the estimate's noise is its own.
_ESTIMATE_STREAM = np.uint32(2**32 - 1)


class Setup(NamedTuple):
    """Everything that a trial depends on, apart from its key."""

    algorithm: Algorithm
    task: Task
    budget: Budget
    x0: Any

    @property
    def believes(self) -> bool:
        """Whether the point to use is the mean of a distribution, and not the luckiest draw."""
        keeps_one = type(self.algorithm).distribution_mean is not Algorithm.distribution_mean
        return keeps_one and self.task.definition.noisy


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
    # The distribution's mean and a running mean of the costs around it, if the setup believes.
    _belief: Swarm | None = None
    # The key of a state of `ask_tell`.
    _words: Any = None

    @property
    def x(self) -> Any:
        """The point to use: `best_x`, or on a noisy problem the mean of a search distribution."""
        return self._layout.present(self._flat_x)

    @property
    def best_x(self) -> Any:
        """The point of the best evaluation so far, shaped like the problem's `x`."""
        return self._layout.present(self._ledger.best_x)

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

    @property
    def _flat_x(self) -> Array:
        return self._ledger.best_x if self._belief is None else self._belief.x

    @property
    def _cost(self) -> Array:
        """What a target and a stall are judged by."""
        return self._ledger.best_cost if self._belief is None else self._belief.cost


@contextlib.contextmanager
def usual_promotion() -> Iterator[None]:
    """The equations broadcast as NumPy does, also in a program that forbids it elsewhere."""
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"), full_precision():
        yield


def _open_search(
    setup: Setup, state: State, words: Array, tape: Tape | None, source: Any
) -> Search:
    budget, ledger = setup.budget, state._ledger
    # One lucky draw must not end a noisy run.
    target = -jnp.inf if setup.believes else budget.target_cost
    passage = door.Passage(setup.task, door.Allowance(budget.max_evals, target), words, source)
    if setup.believes:
        ledger = ledger._replace(tally=jnp.zeros(2, ledger.best_cost.dtype))
    return Search(passage, ledger, tape, state.iteration, budget, setup.x0)


def _after(old: State, algorithm: Algorithm, swarm: Any, search: Search) -> State:
    ledger, belief = search._ledger, old._belief
    if belief is not None:
        mean = algorithm.distribution_mean(swarm, search)
        mean = search.best_x if mean is None else mean
        mean = door.round_integers(search._task, door.clip_to_box(search._task, mean))
        total, count = ledger.tally  # type: ignore[misc]
        newest = total / count
        running = belief.cost + _NEWEST_SHARE * (newest - belief.cost)
        cost = jnp.where(jnp.isfinite(belief.cost), running, newest)
        # A step past the end of the budget has learnt nothing.
        belief = Swarm(
            jnp.where(ledger.nfev > old.nfev, mean, belief.x),
            jnp.where(count > 0, cost, belief.cost),
        )
    return replace(old, swarm=swarm, _ledger=ledger._replace(tally=None), _belief=belief)


def init_state(
    setup: Setup, words: Array, tape: Tape | None = None, source: Any = None
) -> tuple[State, Tape | None]:
    zero, definition = jnp.zeros((), int_dtype()), setup.task.definition
    with usual_promotion():
        ledger = door.open_ledger(setup.task)
        belief = Swarm(ledger.best_x, ledger.best_cost) if setup.believes else None
        blank = State(None, zero, ledger, definition.layout, definition.maximize, belief)
        search = _open_search(setup, blank, fold(words, zero), tape, source)
        algorithm = at_iteration(setup.algorithm, zero)
        # A weakly typed leaf would make the second step compile again.
        swarm = jax.tree.map(
            lambda leaf: jnp.asarray(leaf, jnp.asarray(leaf).dtype), algorithm.init(search)
        )
        return _after(blank, algorithm, swarm, search), search._tape


def step_state(
    setup: Setup, state: State, words: Array, tape: Tape | None = None, source: Any = None
) -> tuple[State, Tape | None]:
    """One iteration. Its draws depend on `words` and the iteration, so a key may be reused."""
    iteration = state.iteration
    with usual_promotion():
        search = _open_search(setup, state, fold(words, iteration + 1), tape, source)
        algorithm = at_iteration(setup.algorithm, iteration)
        stepped = _after(state, algorithm, algorithm.step(state.swarm, search), search)
    return replace(stepped, iteration=iteration + 1), search._tape


def estimate_state(
    setup: Setup, state: State, words: Array, repeats: Array, tape: Tape | None = None
) -> tuple[State, Tape | None]:
    """Give the belief the mean cost of fresh evaluations, each with a key of its own.

    If the first finds the mean infeasible or undefined, the others go to the best point.
    """

    def repeat(sofar: tuple[Array, Array], number: Array) -> tuple[Array, Array]:
        x, tally = sofar
        wanted = number < repeats
        tried = search.evaluate(x, wanted)
        sound = is_ordinary(tried.cost)
        tally += jnp.where(sound, jnp.stack([tried.cost, 1]), 0)
        # The first evaluation may carry the mean onto the equalities.
        first = jnp.where(sound, door.round_integers(setup.task, tried.x), search.best_x)
        return jnp.where(number == 0, first, x), tally

    with usual_promotion():
        search = _open_search(setup, state, fold(words, _ESTIMATE_STREAM), tape, None)
        start = state._flat_x, jnp.zeros(2, state._flat_x.dtype)
        x, (total, count) = search.scan(repeat, start, jnp.arange(MOST_REPEATS))
        belief = Swarm(x, jnp.where(count > 0, total / count, jnp.inf))
    return replace(state, _ledger=search._ledger._replace(tally=None), _belief=belief), search._tape
