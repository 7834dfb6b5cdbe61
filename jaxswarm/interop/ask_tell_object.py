"""Any algorithm, driven from outside."""

from typing import Any

import numpy as np

from jaxswarm.algorithms import as_algorithm
from jaxswarm.core.algorithm import Algorithm
from jaxswarm.core.arrays import is_staging, is_traced
from jaxswarm.core.budget import first_polish_iteration, make_budget
from jaxswarm.core.objective import Measured
from jaxswarm.core.problem import Problem, check_problem, task_of
from jaxswarm.core.random import key_words
from jaxswarm.run.engine import lanes, memory, trial
from jaxswarm.run.engine.plan import Plan
from jaxswarm.run.engine.readout import presented, read_result
from jaxswarm.run.host.functions import HostFunctions
from jaxswarm.run.host.precision import host_precision, users_x64
from jaxswarm.run.host.program import Once, Steps, host_plan
from jaxswarm.run.host.replay import Attempt, Replay
from jaxswarm.run.jobs import on_host, stated_job
from jaxswarm.run.result import Result


def _check_is_eager(*values: Any) -> None:
    if is_traced(values) or is_staging():
        raise TypeError(
            "AskTell keeps its state in Python, so it cannot be used under jit, vmap or scan; "
            "use the pure functions of jaxswarm.ask_tell"
        )


class AskTell:
    """One trial whose points are evaluated elsewhere: in a lab, on a queue, by a person.

    The arguments are those of `minimize`, and so are the points that it visits. The problem's
    `fun` is never called and may be None; its constraints, if any, are. A batch has as many points
    as the algorithm can use before it needs their values, which for some algorithms is one.
    It works in float64. Inside JAX code, use `ask_tell`.

    Example:
        >>> import numpy as np, jaxswarm as js
        >>> optimizer = js.AskTell(js.Problem(None, np.full(2, -5.0), 5.0), "pso", max_evals=3000)
        >>> while not optimizer.done:
        ...     points = optimizer.ask()
        ...     optimizer.tell(np.sum((points - 1) ** 2, axis=1))
        >>> np.round(optimizer.result.x, 2).tolist()
        [1.0, 1.0]
    """

    def __init__(
        self,
        problem: Problem,
        algorithm: Algorithm | str | None = None,
        *,
        max_evals: int | None = None,
        max_iters: int | None = None,
        target: float | None = None,
        seed: Any = 0,
        x0: Any = None,
        stall_iters: int | None = None,
        stall_tol: float = 0.0,
    ) -> None:
        check_problem(problem, needs_fun=False)
        _check_is_eager(problem, algorithm, seed, x0)
        task = task_of(problem)
        with host_precision():
            budget = make_budget(
                task.dim, task.sign, max_evals, max_iters, target, stall_iters, stall_tol
            )
            stated = stated_job(as_algorithm(algorithm), task, budget, x0)
            self._job = job = on_host(stated).for_trials(key_words(seed), [0])
            lanes.widest_batch(job, memory.host_device())
            self._host, self._replay = HostFunctions(stated.task), Replay(job, lanes=1)
            self._asked: Measured | None = None
            polishes = trial.may_stall(job) and trial.polish_iterations(job) > 0
            self._stages = ["search", *["polish"] * polishes, *["estimate"] * job.reports_mean]
            self._replay.begin(Once(trial.start, host_plan(Plan(1), 1), job))
            self._find_next_batch()

    def _attempt(self, stage: str, carry: trial.Carry) -> Attempt:
        plan, job = host_plan(Plan(1), 1), self._job
        if stage == "search":
            return Steps(plan, job, carry, int(job.budget.max_iters))
        if stage == "estimate":
            return Once(trial.estimate, plan, job, carry)
        until = first_polish_iteration() + trial.polish_iterations(job)
        return Steps(plan, *trial.reopened(job, trial.map_lanes(np.array, carry)), until)

    def _find_next_batch(self) -> None:
        replay = self._replay
        self._pending, _, self._exact = replay.request()
        while not len(self._pending) and self._stages:
            replay.begin(self._attempt(self._stages.pop(0), replay.outcome()))
            self._pending, _, self._exact = replay.request()

    @property
    def done(self) -> bool:
        """Whether a limit or the target has been reached."""
        return not len(self._pending)

    def ask(self) -> Any:
        """The points to evaluate, along a leading axis. Until `tell`, it returns the same ones."""
        _check_is_eager()
        if self.done:
            raise RuntimeError("the run has ended; check `done` before asking, and read `result`")
        if self._asked is None:
            self._asked = self._host.prepare(self._pending, self._exact)
        return self._job.task.layout.present(self._asked.x.astype(np.float64))

    def tell(self, values: Any, violation: Any = None) -> None:
        """Give the objective at the asked points, in order; NaN where an evaluation failed.

        `violation` adds constraints that were measured with the values: one number per point,
        0 or less where it is feasible.
        """
        _check_is_eager(values, violation)
        if self._asked is None:
            raise RuntimeError("there are no points to tell about; call ask() first")
        x, _, known_violation, excess = self._asked
        values = _one_per_point("values", values, len(x))
        if violation is not None:
            told = _one_per_point("violation", violation, len(x))
            known_violation = known_violation + np.where(
                np.isnan(told), np.inf, np.maximum(told, 0)
            )
        self._replay.supply(Measured(x, values, known_violation, excess))
        self._asked = None
        with host_precision():
            self._find_next_batch()

    @property
    def result(self) -> Result:
        """The result so far, counting every value that was told."""
        with host_precision():
            carry = trial.map_lanes(np.array, trial.without_swarm(self._replay.so_far()))
            lane = read_result(self._job, carry._replace(running=np.array([not self.done])))
            return presented(lane, self._job.task.layout, single=True, as_jax=users_x64())


def _one_per_point(name: str, given: Any, count: int) -> np.ndarray:
    numbers = np.asarray(given, np.float64)
    if numbers.size != count:
        raise ValueError(
            f"{name} must hold one number for each of the {count} asked points, "
            f"got shape {numbers.shape}"
        )
    return numbers.reshape(count)
