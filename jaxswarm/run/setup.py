"""From an algorithm and a problem, as the user has them now, to what a program takes."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxswarm.core.algorithm import Algorithm, Circumstances
from jaxswarm.core.arrays import as_float, signature
from jaxswarm.core.budget import Budget, is_limited
from jaxswarm.core.objective import Measured
from jaxswarm.core.problem import Problem
from jaxswarm.core.space.box import read_start
from jaxswarm.core.space.layout import Layout
from jaxswarm.core.space.model import ByValue
from jaxswarm.core.state import Setup, init_state, step_state
from jaxswarm.core.tape import Request
from jaxswarm.core.task import bare_task, warn_if_too_coarse, with_functions
from jaxswarm.core.tracing.user_code import Keyed, class_stamp, is_ours
from jaxswarm.run.host.functions import HostFunctions

_MOST_SURVEYS = 256


class Survey(NamedTuple):
    """The sizes of the batches that `init` and `step` evaluate, and whether any is in a loop."""

    first: tuple[int, ...]
    later: tuple[int, ...]
    nested: bool


_surveys: dict[Any, Survey] = {}


def _stand_in(x: Any, *rest: Any) -> Any:
    return jnp.zeros(())


def survey(bare: Setup, problem: Problem) -> Survey:
    """Trace the algorithm without the problem's functions."""
    constrained = problem._definition.has_conditions
    stand_ins = {"fun": _stand_in, "constraints": _stand_in if constrained else None}
    definition = replace(bare.task.definition, **stand_ins)  # type: ignore[arg-type]
    setup = bare._replace(task=replace(bare.task, definition=definition))
    batches: list[tuple[int, bool]] = []

    def source(request: Request, nested: bool) -> Measured:
        batches.append((len(request.x), nested))
        zero = jnp.zeros(len(request.x), request.x.dtype)
        return Measured(request.x, zero, zero if constrained else None, zero[:, None])

    key = signature(setup)
    words: Any = np.zeros(2, np.uint32)
    if key not in _surveys:
        state = jax.eval_shape(lambda s: init_state(s, words, source=source)[0], setup)
        first = len(batches)
        jax.eval_shape(lambda s, now: step_state(s, now, words, source=source)[0], setup, state)
        sizes = tuple(size for size, _ in batches)
        if len(_surveys) >= _MOST_SURVEYS:
            _surveys.clear()
        _surveys[key] = Survey(sizes[:first], sizes[first:], any(nested for _, nested in batches))
    return _surveys[key]


def in_working_precision(algorithm: Algorithm) -> Algorithm:
    """So that 30 and 30.0 share a program."""
    for path, leaf in jax.tree.leaves_with_path(algorithm):
        if np.ndim(leaf) > 0:
            raise ValueError(
                f"{algorithm.name}{jax.tree_util.keystr(path)} must be one number; to try several, "
                "vmap over the algorithm or run a study"
            )
    return jax.tree.map(as_float, algorithm)


def _key_on_code(algorithm: Algorithm, layout: Layout) -> None:
    """Make the static part of a copy say what its schedules and its class compute now."""
    values = vars(algorithm)
    for name, value in values.items():
        if isinstance(value, Algorithm):
            _key_on_code(value, layout)
        elif callable(value) or (isinstance(value, tuple) and hasattr(value, "update")):
            values[name] = Keyed(value, layout)
    cls = type(algorithm)
    if (stamp := class_stamp(cls)) or not is_ours(cls):
        values["_stamp"] = ByValue(cls), *stamp


def _circumstances(problem: Problem, budget: Budget, x0: Any, one_batch: bool) -> Circumstances:
    max_evals, max_iters = (
        float(limit) if is_limited(limit) else math.inf
        for limit in (budget.max_evals, budget.max_iters)
    )
    return Circumstances(
        dim=problem.dim,
        max_evals=max_evals,
        max_iters=max_iters,
        noisy=problem.noisy,
        constrained=problem._definition.has_conditions,
        has_integers=problem._integer is not None or not problem._definition.layout.is_smooth,
        has_start=x0 is not None,
        one_batch=one_batch,
    )


def _starting_points(problem: Problem, x0: Any) -> Any:
    if x0 is None:
        return None if problem._start is None else as_float(problem._start)[None]
    return read_start(x0, problem._definition.layout, problem._lower, problem._upper)


def bare_setup(
    algorithm: Algorithm, problem: Problem, budget: Budget, x0: Any = None, one_batch: bool = False
) -> Setup:
    """A setup whose task has neither functions nor data."""
    x0 = _starting_points(problem, x0)
    suited = algorithm._suited_to(_circumstances(problem, budget, x0, one_batch))
    cast = in_working_precision(suited)
    _key_on_code(cast, problem._definition.layout)
    return Setup(cast, bare_task(problem, suited.needs_box), budget, x0)


def on_host(setup: Setup, problem: Problem) -> Setup:
    """`setup` for functions that are called outside JAX. They and their data stay behind."""
    shown = setup.algorithm._reads_constraints and problem._definition.has_conditions
    count = HostFunctions(problem, setup.task).count_conditions() if shown else 0
    definition = replace(setup.task.definition, host=True, conditions=count)
    return setup._replace(task=replace(setup.task, definition=definition))


def traced(setup: Setup, problem: Problem, args: tuple[Any, ...]) -> Setup:
    """`setup` with the problem's functions, traced now on `args`."""

    def batch_sizes() -> list[int]:
        found, definition = survey(setup, problem), problem._definition
        # An estimate and a Jacobian take one point at a time.
        lone = (1,) if setup.believes or definition.equalities is not None else ()
        return sorted({*found.first, *found.later, *lone}, reverse=True)

    return setup._replace(task=with_functions(setup.task, problem._definition, args, batch_sizes))


def make_setup(algorithm: Algorithm, problem: Problem, budget: Budget, x0: Any = None) -> Setup:
    setup = bare_setup(algorithm, problem, budget, x0)
    if problem.host:
        return on_host(setup, problem)
    warn_if_too_coarse(problem)
    return traced(setup, problem, problem.args)
