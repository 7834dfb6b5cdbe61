"""A trial's state as the user of `bind` and `ask_tell` holds it."""

from dataclasses import dataclass, field
from typing import Any

import jax
from jax import Array

from jaxswarm.core.evaluator import Ledger
from jaxswarm.core.search import Swarm
from jaxswarm.core.space.layout import Layout
from jaxswarm.core.step import TrialState
from jaxswarm.core.task import Task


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
    _ledger: Ledger
    _mean: Swarm | None
    _words: Any
    _layout: Layout = field(metadata={"static": True})
    _sign: int = field(metadata={"static": True})

    @property
    def x(self) -> Any:
        """The point to use: `best_x`, or on a noisy problem the mean of a search distribution."""
        return self._layout.present(unwrapped(self).reported.x)

    @property
    def best_x(self) -> Any:
        """The point of the best evaluation so far, shaped like the problem's `x`."""
        return self._layout.present(self._ledger.best_x)

    @property
    def best_fun(self) -> Array:
        """The objective at `best_x`, without any penalty."""
        return self._ledger.value(self._sign)

    @property
    def violation(self) -> Array:
        """The total constraint violation at `best_x`: 0 where it is feasible."""
        return self._ledger.violation

    @property
    def nfev(self) -> Array:
        """The evaluations counted so far."""
        return self._ledger.nfev


def wrapped(state: TrialState, task: Task, words: Any = None) -> State:
    """A state of `ask_tell` also holds its key `words`."""
    return State(*state, words, task.layout, task.sign)


def unwrapped(state: State) -> TrialState:
    return TrialState(state.swarm, state.iteration, state._ledger, state._mean)


def words_of(state: State) -> Any:
    return state._words
