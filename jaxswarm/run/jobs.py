"""From an algorithm and a problem, as the user has them now, to what a program takes."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxswarm.core.algorithm import Algorithm, Run
from jaxswarm.core.arrays import as_float, signature
from jaxswarm.core.budget import Budget, is_limited
from jaxswarm.core.job import Job
from jaxswarm.core.objective import Measured
from jaxswarm.core.preparation import in_working_box, traced, without_functions
from jaxswarm.core.space.box import read_start
from jaxswarm.core.space.layout import Layout
from jaxswarm.core.space.model import ByValue
from jaxswarm.core.step import init_state, step_state
from jaxswarm.core.tape import Request
from jaxswarm.core.task import Task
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


def survey(job: Job) -> Survey:
    """Trace the algorithm without the problem's functions."""
    constrained = job.task.has_conditions
    task = without_functions(job.task).replace(fun=_stand_in, host=False)
    job = job._replace(task=task.replace(constraints=_stand_in if constrained else None))
    batches: list[tuple[int, bool]] = []

    def source(request: Request, nested: bool) -> Measured:
        batches.append((len(request.x), nested))
        zero = jnp.zeros(len(request.x), request.x.dtype)
        return Measured(request.x, zero, zero if constrained else None, zero[:, None])

    key = signature(job)
    words: Any = np.zeros(2, np.uint32)
    if key not in _surveys:
        state = jax.eval_shape(lambda job: init_state(job, words, source=source)[0], job)
        first = len(batches)
        jax.eval_shape(lambda job, now: step_state(job, now, words, source=source)[0], job, state)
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


def stated_job(algorithm: Algorithm, task: Task, budget: Budget, x0: Any = None) -> Job:
    """A job whose task still has the user's own functions and data."""
    if x0 is not None:
        x0 = read_start(x0, task.layout, task.lower, task.upper)
    elif task.start is not None:
        x0 = as_float(task.start)[None]
    limits = (float(n) if is_limited(n) else math.inf for n in (budget.max_evals, budget.max_iters))
    has_integers = task.integer is not None or not task.layout.is_smooth
    run = Run(task.dim, next(limits), next(limits), task.noisy, task.has_conditions, has_integers)
    chosen = in_working_precision(algorithm.specialize(run))
    _key_on_code(chosen, task.layout)
    return Job(chosen, in_working_box(task, chosen.needs_box), budget, x0)


def on_host(job: Job) -> Job:
    """For functions that are called outside JAX. They and their data stay behind."""
    shown = job.algorithm.reads_constraints and job.task.has_conditions
    count = HostFunctions(job.task).count_conditions() if shown else 0
    return job._replace(task=without_functions(job.task).replace(host=True, conditions=count))


def on_device(job: Job) -> Job:
    """With the functions traced, as they are now."""

    def batch_sizes() -> list[int]:
        found = survey(job)
        # An estimate and a Jacobian take one point at a time.
        lone = (1,) if job.reports_mean or job.task.equalities is not None else ()
        return sorted({*found.first, *found.later, *lone}, reverse=True)

    return job._replace(task=traced(job.task, batch_sizes))


def prepared(job: Job) -> Job:
    """What a program takes, from a stated job."""
    return on_host(job) if job.task.host else on_device(job)
