"""An algorithm and a problem as two pure functions."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxswarm.algorithms import as_algorithm
from jaxswarm.core.algorithm import Algorithm
from jaxswarm.core.arrays import float_dtype, is_staging, is_traced, signature
from jaxswarm.core.budget import make_budget
from jaxswarm.core.objective import Measured
from jaxswarm.core.problem import Problem, check_problem
from jaxswarm.core.random import key_words
from jaxswarm.core.state import Setup, State, init_state, step_state
from jaxswarm.core.tape import Request, Tape
from jaxswarm.core.task import warn_if_too_coarse
from jaxswarm.core.tracing.arguments import forms
from jaxswarm.core.tracing.recording import Data
from jaxswarm.run.host.functions import HostFunctions
from jaxswarm.run.host.precision import host_precision, users_x64
from jaxswarm.run.host.replay import Replay
from jaxswarm.run.manual_axes import call_as_one
from jaxswarm.run.narrow_numbers import warn_if_count_overflows
from jaxswarm.run.setup import bare_setup, on_host, traced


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
def _over_tape(setup: Setup, state: State | None, words: Any, tape: Tape) -> tuple[State, Tape]:
    """`_transition` over a tape that has one lane."""
    state, written = _transition(setup, state, words, jax.tree.map(lambda lanes: lanes[0], tape))
    return state, jax.tree.map(lambda lane: lane[None], written)


def _through_callback(
    host: HostFunctions, conditions: int, request: Request, nested: bool
) -> Measured:
    """Reach the host from inside a user's own `jit`, where a step cannot be replayed."""
    count, dim = request.x.shape
    shapes = Measured((count, dim), (count,), (count,), (count, conditions))

    def on_host(*batch: Any) -> Measured:
        x, noise, live, exact = map(np.asarray, batch)
        filled = Measured(x.copy(), *(np.zeros(shape, x.dtype) for shape in shapes[1:]))
        if live.any():
            found = host.measure(x[live], np.broadcast_to(noise, (count, 2))[live], exact)
            found = found._replace(excess=found.excess[:, :conditions])
            for column, values in zip(filled, found, strict=True):
                column[live] = values
        return filled

    types = Measured(*(jax.ShapeDtypeStruct(shape, request.x.dtype) for shape in shapes))
    return jax.pure_callback(on_host, types, *request, vmap_method="sequential")


class _HostBinding:
    """It works in float64, except inside a user's `jit`, which has JAX's own precision."""

    def __init__(self, problem: Problem, bare: Callable[[], Setup]) -> None:
        self._problem, self._bare = problem, bare
        self._setups: dict[Any, tuple[Setup, Replay]] = {}
        with host_precision():
            self._setup()

    def _setup(self) -> tuple[Setup, Replay]:
        if (dtype := float_dtype()) not in self._setups:
            if dtype.itemsize < 8:
                warn_if_too_coarse(self._problem, data=False)
            setup = on_host(self._bare(), self._problem)
            self._setups[dtype] = setup, Replay(setup, lanes=1)
        return self._setups[dtype]

    def __call__(self, state: State | None, words: Any, args: Any = None) -> State:
        problem = self._problem
        if args is not None:
            if is_traced(args):
                raise TypeError("a host objective cannot take traced args; step outside jit")
            problem = copy.copy(problem)
            problem.args = args
        if is_traced(state, words) or is_staging():
            setup = self._setup()[0]
            host, count = HostFunctions(problem, setup.task), setup.task.definition.conditions
            state = jax.tree.map(jax.numpy.asarray, state)
            return _transition(setup, state, words, source=partial(_through_callback, host, count))[
                0
            ]
        with host_precision(state is None or state._ledger.best_x.dtype.itemsize == 8):
            setup, replay = self._setup()

            def attempt(tape: Tape, partly: bool) -> tuple[Any, Tape]:
                outcome, written = _over_tape(setup, state, words, tape)
                return lambda: outcome, written

            stepped = replay.complete(attempt, HostFunctions(problem, setup.task))
            return stepped if users_x64() else jax.device_get(stepped)


def _placed(leaf: Any) -> Any:
    """A copy, so that later changes to a NumPy array stay out of a run that has begun."""
    return leaf if isinstance(leaf, jax.Array) else jax.device_put(np.array(leaf))


class _TracedBinding:
    """It traces the functions anew for each `init`, and for `args` of another shape."""

    def __init__(self, problem: Problem, bare: Callable[[], Setup]) -> None:
        warn_if_too_coarse(problem)
        warn_if_count_overflows(bare())
        self._problem, self._bare = problem, bare
        self._trace()

    def _trace(self) -> None:
        setup = traced(self._bare(), self._problem, self._problem.args)
        self._setup = setup if is_traced(setup) or is_staging() else jax.tree.map(_placed, setup)

    def _with_args(self, args: tuple[Any, ...]) -> Setup:
        setup, arrays = self._setup, next(forms(args)).arrays
        data = setup.task.args
        # Equal shapes fit the trace only if it took all of the first `args` as inputs.
        if (
            isinstance(data, Data)
            and len({jax.tree.structure(args), jax.tree.structure(self._problem.args)}) == 1
            and len(arrays) == len(jax.tree.leaves(args))
            and signature(arrays) == signature(data.arrays)
        ):
            return setup._replace(task=replace(setup.task, args=data._replace(arrays=arrays)))
        return traced(self._bare(), self._problem, args)

    def __call__(self, state: State | None, words: Any, args: Any = None) -> State:
        if state is None and not is_traced(self._setup):
            self._trace()
        setup = self._setup if args is None else self._with_args(args)
        return call_as_one(_compiled, setup, state, words)


def bind(
    algorithm: Algorithm | str,
    problem: Problem,
    *,
    max_iters: int | None = None,
    max_evals: int | None = None,
    target: float | None = None,
    x0: Any = None,
) -> tuple[Callable[[Any], State], Callable[..., State]]:
    """Return `init(key)` and `step(state, key)`, to `jit`, `vmap` and `scan` as you like.

    The limits set the pace of the algorithm's schedules. Steps past `max_iters` keep their last
    values. Steps past `max_evals` or `target` evaluate nothing, so the best point stays.

    `step(state, key, args=...)` evaluates with new data in place of the problem's `args`; the same
    shapes compile nothing. `init` takes the objective as it is then, with the globals it reads.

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
    chosen = as_algorithm(algorithm)

    def bare() -> Setup:
        budget = make_budget(problem.dim, problem._definition.sign, max_evals, max_iters, target)
        return bare_setup(chosen, problem, budget, x0)

    # A bad objective is refused here, not at some later step.
    transition = (_HostBinding if problem.host else _TracedBinding)(problem, bare)

    def init(key: Any) -> State:
        return transition(None, key_words(key))

    def step(state: State, key: Any, args: Any = None) -> State:
        if not isinstance(state, State):
            raise TypeError(
                f"the order is step(state, key), with a state from init; "
                f"the first argument was {type(state).__name__}"
            )
        data = args if args is None or type(args) is tuple else (args,)
        return transition(state, key_words(key), data)

    return init, step
