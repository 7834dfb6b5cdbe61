"""One call, one result."""

import os
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import jax
import numpy as np
from jax.extend.core import find_top_trace

from jaxswarm.algorithms import as_algorithm
from jaxswarm.core.algorithm import Algorithm
from jaxswarm.core.budget import make_budget
from jaxswarm.core.checks import whole_number
from jaxswarm.core.problem import Problem, check_problem
from jaxswarm.core.random import key_words
from jaxswarm.core.state import make_setup, usual_promotion
from jaxswarm.run.engine import trial
from jaxswarm.run.progress import progress_bar
from jaxswarm.run.result import Result
from jaxswarm.run.runner import Hooks, Runner
from jaxswarm.run.storage.checkpoint import Checkpoint


def _is_transforming() -> bool:
    """Whether a JAX transformation encloses this call; the objective may close over its values."""
    with jax.core.eval_context():
        untransformed = find_top_trace(())
    return find_top_trace(()) is not untransformed


def _run_traced(plan: trial.Plan, job: trial.Job) -> Result:
    carry = trial.run_to_end(plan, job)
    with usual_promotion():
        return trial.read_result(job, carry)


def minimize(
    problem: Problem,
    algorithm: Algorithm | str | None = None,
    *,
    max_evals: int | None = None,
    max_iters: int | None = None,
    target: float | None = None,
    trials: int | None = None,
    seed: Any = 0,
    x0: Any = None,
    progress: bool | Callable[[float], None] = False,
    callback: Callable[[Result], Any] | None = None,
    callback_every: int = 1,
    stall_iters: int | None = None,
    stall_tol: float = 0.0,
    history_size: int = 256,
    keep_positions: bool = False,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_seconds: float = 60.0,
) -> Result:
    """Optimise `problem`, in one trial or in many at once.

    It works under `jit`, `vmap` and `scan`, and inside another objective, unless something needs
    the host: `host=True`, `progress`, `callback` or `checkpoint`.

    Args:
        problem: What to optimise.
        algorithm: An instance, a name from `ALGORITHMS`, or None for the default.
        max_evals: Evaluations per trial; never exceeded. With no `max_iters` either, it is
            10,000 per variable, up to a million.
        max_iters: Iterations per trial, after the first population.
        target: A trial stops once a feasible point is at least this good.
        trials: Independent runs. Results get a leading axis for them, unless it is None.
        seed: An int or a JAX key. Trial k's random numbers depend on it and on k alone.
        x0: A point, or a population along a leading axis, that joins the first population.
        progress: Show a bar; or a function that is given the finished share.
        callback: Called with the `Result` so far. A true return value stops all trials.
        callback_every: Iterations between two calls of `callback`.
        stall_iters: A trial stops after this many iterations without a gain.
        stall_tol: The improvement that a gain must exceed.
        history_size: The most records in `result.history`.
        keep_positions: Keep the swarm in each record.
        executor: A `concurrent.futures` executor that runs a slow host objective.
        checkpoint: A file to save the run to, and to resume from if it exists.
        checkpoint_seconds: The time between two saves. The end of the run is saved too.

    Raises:
        Exception: Whatever a host objective raises, with the best result so far in its
            `partial_result` attribute. The same holds for Ctrl-C in a host run.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), "pso", max_evals=6000, trials=4)
        >>> result.x.shape, bool(result.fun.max() < 1e-3), result.message
        ((4, 5), True, '4 used all evaluations')
    """
    check_problem(problem)
    chosen = as_algorithm(algorithm)
    sign = problem._definition.sign
    budget = make_budget(problem.dim, sign, max_evals, max_iters, target, stall_iters, stall_tol)
    count = 1 if trials is None else whole_number("trials", trials, 1)
    setup = make_setup(chosen, problem, budget, x0)
    job = trial.make_job(setup, key_words(seed), np.arange(count))
    plan = trial.Plan(count, whole_number("history_size", history_size, 2), bool(keep_positions))
    if executor is not None and not problem.host:
        raise ValueError("an executor runs host objectives only; pass host=True to Problem")

    def present(result: Result) -> Result:
        return result if trials is not None else jax.tree.map(lambda lanes: lanes[0], result)

    needs_host = {
        "host=True": problem.host,
        "progress": progress,
        "callback": callback,
        "checkpoint": checkpoint,
    }
    if _is_transforming():
        for name in filter(needs_host.get, needs_host):
            raise ValueError(f"{name} needs the host, so it cannot be used under jit, vmap or scan")
        return present(_run_traced(plan, job))
    saver = None if checkpoint is None else Checkpoint(checkpoint, problem, job, plan)
    every = whole_number("callback_every", callback_every, 1)
    with progress_bar(progress, chosen.name) as show_progress:
        runner = Runner(problem, job, plan, executor, lambda lanes: jax.device_put(present(lanes)))
        return runner.run(Hooks(show_progress, callback, every, saver, checkpoint_seconds))
