"""Any algorithm, driven from outside."""

from typing import Any

import jax
import numpy as np

from jaxswarm.algorithms import as_algorithm
from jaxswarm.core.algorithm import Algorithm
from jaxswarm.core.budget import make_budget
from jaxswarm.core.objective import Measured
from jaxswarm.core.problem import Problem, check_problem
from jaxswarm.core.random import key_words
from jaxswarm.core.state import make_setup
from jaxswarm.run.engine import memory
from jaxswarm.run.engine.trial import Plan, make_job, map_lanes, read_result, without_swarm
from jaxswarm.run.host.functions import HostFunctions
from jaxswarm.run.host.replay import Replay, start_attempt, step_attempt
from jaxswarm.run.result import Result


class AskTell:
    """One trial whose points are evaluated elsewhere: in a lab, on a queue, by a person.

    The arguments are those of `minimize`, and so are the points that it visits. The problem's
    `fun` is never called and may be None; its constraints, if any, are. A batch has as many points
    as the algorithm can use before it needs their values, which for some algorithms is one.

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
        self._layout, sign = problem._definition.layout, problem._definition.sign
        limits = (max_evals, max_iters, target, stall_iters, stall_tol)
        budget = make_budget(problem.dim, sign, *limits)
        setup = make_setup(as_algorithm(algorithm), problem, budget, x0, on_host=True)
        memory.widest_batch(setup, memory.local_devices()[0])
        self._job, self._plan = make_job(setup, key_words(seed), [0]), Plan(lanes=1)
        self._host, self._replay = HostFunctions(problem), Replay(setup, lanes=1)
        self._asked: tuple[np.ndarray, np.ndarray] | None = None
        self._replay.begin(start_attempt(self._plan, self._job))
        self._find_next_batch()

    def _find_next_batch(self) -> None:
        replay = self._replay
        self._pending = replay.request()[0]
        while not len(self._pending) and np.asarray(replay.outcome.running)[0]:
            replay.begin(step_attempt(self._plan, self._job, replay.outcome))
            self._pending = replay.request()[0]

    @property
    def done(self) -> bool:
        """Whether a limit or the target has been reached."""
        return not len(self._pending)

    def ask(self) -> Any:
        """The points to evaluate, along a leading axis. Until `tell`, it returns the same ones."""
        if self.done:
            raise RuntimeError("the run has ended; check `done` before asking, and read `result`")
        if self._asked is None:
            self._asked = self._host.prepare(self._pending)
        return self._layout.unravel(self._asked[0].astype(np.float64))

    def tell(self, values: Any, violation: Any = None) -> None:
        """Give the objective at the asked points, in order; NaN where an evaluation failed.

        `violation` adds constraints that were measured with the values: one number per point,
        0 or less where it is feasible.
        """
        if self._asked is None:
            raise RuntimeError("there are no points to tell about; call ask() first")
        x, known_violation = self._asked
        values = _one_per_point("values", values, len(x))
        if violation is not None:
            told = _one_per_point("violation", violation, len(x))
            known_violation = known_violation + np.where(
                np.isnan(told), np.inf, np.maximum(told, 0)
            )
        self._replay.supply(Measured(x, values, known_violation))
        self._asked = None
        self._find_next_batch()

    @property
    def result(self) -> Result:
        """The result so far, counting every value that was told."""
        carry = map_lanes(np.array, without_swarm(self._replay.outcome))
        lanes = read_result(self._job, carry._replace(running=np.array([not self.done])))
        return jax.device_put(jax.tree.map(lambda lane: lane[0], lanes))


def _one_per_point(name: str, given: Any, count: int) -> np.ndarray:
    numbers = np.asarray(given, np.float64)
    if numbers.size != count:
        raise ValueError(
            f"{name} must hold one number for each of the {count} asked points, "
            f"got shape {numbers.shape}"
        )
    return numbers.reshape(count)
