"""An algorithm and a problem as two pure functions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxswarm.algorithms import as_algorithm
from jaxswarm.core.algorithm import Algorithm
from jaxswarm.core.arrays import is_traced
from jaxswarm.core.budget import make_budget
from jaxswarm.core.objective import Measured, measure
from jaxswarm.core.problem import Problem, check_problem
from jaxswarm.core.random import key_words
from jaxswarm.core.state import Setup, State, init_state, make_setup, step_state
from jaxswarm.core.tape import Tape
from jaxswarm.run.host.functions import HostFunctions
from jaxswarm.run.host.replay import Replay


def _transition(
    setup: Setup, state: State | None, words: Any, tape: Tape | None = None, source: Any = None
) -> tuple[State, Tape | None]:
    if state is None:
        return init_state(setup, words, tape, source)
    return step_state(setup, state, words, tape, source)


@jax.jit
def _compiled(setup: Setup, state: State | None, words: Any) -> State:
    return _transition(setup, state, words)[0]


@jax.jit
def _attempt(setup: Setup, state: State | None, words: Any, tape: Tape) -> tuple[State, Tape]:
    """`_transition` over a tape that has one lane."""
    state, written = _transition(setup, state, words, jax.tree.map(lambda lanes: lanes[0], tape))
    return state, jax.tree.map(lambda lane: lane[None], written)


def _through_callback(host: HostFunctions, x: Any, noise: Any, live: Any) -> Measured:
    """Reach the host from inside a user's own `jit`, where a step cannot be replayed."""

    def on_host(*batch: Any) -> Measured:
        x, noise, live = map(np.asarray, batch)
        filled = Measured(x.copy(), np.zeros(len(x), x.dtype), np.zeros(len(x), x.dtype))
        if live.any():
            pieces = zip(*host.measure(x[live], noise[live]), strict=True)
            for column, parts in zip(filled, pieces, strict=True):
                column[live] = np.concatenate(parts)
        return filled

    shapes = Measured(
        *(jax.ShapeDtypeStruct(s, x.dtype) for s in (x.shape, live.shape, live.shape))
    )
    return jax.pure_callback(on_host, shapes, x, noise, live, vmap_method="sequential")


def _host_transition(problem: Problem, setup: Setup) -> Callable[[State | None, Any], State]:
    host, replay = HostFunctions(problem), Replay(setup, lanes=1)

    def transition(state: State | None, words: Any) -> State:
        if is_traced(state, words):
            return _transition(setup, state, words, source=partial(_through_callback, host))[0]
        return replay.complete(partial(_attempt, setup, state, words), host)

    return transition


def bind(
    algorithm: Algorithm | str,
    problem: Problem,
    *,
    max_iters: int | None = None,
    max_evals: int | None = None,
    target: float | None = None,
    x0: Any = None,
) -> tuple[Callable[[Any], State], Callable[[State, Any], State]]:
    """Return `init(key)` and `step(state, key)`, to `jit`, `vmap` and `scan` as you like.

    The limits set the pace of the algorithm's schedules. Steps past `max_iters` keep their last
    values. Steps past `max_evals` or `target` evaluate nothing, so the best point stays.

    Example:
        >>> import jax, jaxswarm as js
        >>> init, step = js.bind(js.WOA(), js.benchmark("sphere", dim=5), max_iters=500)
        >>> state = step(init(jax.random.key(0)), jax.random.key(1))
        >>> int(state.iteration), int(state.nfev), state.best_x.shape
        (1, 60, (5,))
    """
    if isinstance(algorithm, Problem):
        raise TypeError("the order is bind(algorithm, problem)")
    check_problem(problem)
    budget = make_budget(problem.dim, problem._definition.sign, max_evals, max_iters, target)
    setup = make_setup(as_algorithm(algorithm), problem, budget, x0)
    transition: Callable[[State | None, Any], State]
    if problem.host:
        transition = _host_transition(problem, setup)
    else:
        # A bad objective is refused here, not at some later step.
        point, noise = (
            np.zeros((2, problem.dim), setup.task.lower.dtype),
            np.zeros((2, 2), np.uint32),
        )
        jax.eval_shape(measure, setup.task, point, noise)
        transition = partial(_compiled, setup if is_traced(setup) else jax.device_put(setup))

    def init(key: Any) -> State:
        return transition(None, key_words(key))

    def step(state: State, key: Any) -> State:
        if not isinstance(state, State):
            raise TypeError(
                f"the order is step(state, key), with a state from init; "
                f"the first argument was {type(state).__name__}"
            )
        return transition(state, key_words(key))

    return init, step
