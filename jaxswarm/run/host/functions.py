"""Calling a problem's plain Python functions on NumPy points."""

from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Any

import jax
import numpy as np

from jaxswarm.core.constraints import project, total_violation
from jaxswarm.core.objective import Measured, check_conditions, check_values
from jaxswarm.core.problem import Problem, make_task
from jaxswarm.core.random import as_key
from jaxswarm.run.engine.memory import worker_count

_DIFFERENCE_STEP = 1e-7


def read_values(returned: Any, count: int | None) -> np.ndarray:
    """An objective's output as a vector; `count` is None where one scalar is due."""
    try:
        values = np.asarray(returned)
    except ValueError:
        values = np.asarray(None)
    check_values(values.shape if values.dtype.kind in "biuf" else None, count, returned)
    return values.astype(np.float64).reshape(-1)


class HostFunctions:
    """Evaluates batches for a problem with `host=True`, through an executor if there is one."""

    def __init__(self, problem: Problem, executor: Executor | None = None) -> None:
        self._problem, self._definition, self._executor = problem, problem._definition, executor
        task = make_task(problem, on_host=True)
        self._box = (task.lower, task.upper, task.integer)

    def _call(self, role: str, x: np.ndarray, noise: Any = None) -> Iterator[tuple[Any, Any]]:
        """Yield each call's number of points (None for a single one) and its output, in order."""
        definition = self._definition
        parts: Any = range(len(x))
        if definition.vectorized:
            calls = 1 if self._executor is None else min(worker_count(), len(x))
            parts = np.array_split(np.arange(len(x)), calls)
        # Copies, since a function may keep or change its argument.
        columns = [[definition.layout.unravel(x[part].astype(np.float64)) for part in parts]]
        if noise is not None:
            columns.append([as_key(noise[np.ravel(part)[0]]) for part in parts])
        columns += [[data] * len(parts) for data in self._problem.args]
        mapper: Any = map if self._executor is None else self._executor.map
        outputs = mapper(getattr(definition, role), *columns)
        for part, output in zip(parts, outputs, strict=True):
            yield (len(part) if definition.vectorized else None), output

    def _conditions(self, role: str, x: np.ndarray) -> np.ndarray:
        if getattr(self._definition, role) is None:
            return np.zeros((len(x), 0))
        rows = []
        for count, output in self._call(role, x):
            parts = [np.asarray(part, np.float64) for part in jax.tree.leaves(output)]
            check_conditions(role, [part.shape for part in parts], (count,) if count else ())
            rows.append(np.concatenate([part.reshape(count or 1, -1) for part in parts], axis=1))
        return np.concatenate(rows)

    def _residuals(self, x: np.ndarray) -> np.ndarray:
        return self._conditions("equalities", x)

    def _jacobian(self, x: np.ndarray) -> np.ndarray:
        """One-sided differences that stay in the box and leave integers whole."""
        lower, upper, integer = self._box
        step = _DIFFERENCE_STEP * (upper - lower).astype(np.float64)
        step = step if integer is None else np.where(integer, 0, step)
        step = np.where(x + step > upper, -step, step)
        count, dim = x.shape
        nudged = x[:, None, :] + step[:, :, None] * np.eye(dim)
        change = self._residuals(nudged.reshape(-1, dim)).reshape(count, dim, -1)
        change -= self._residuals(x)[:, None, :]
        return (change / np.where(step == 0, np.inf, step)[:, :, None]).transpose(0, 2, 1)

    def prepare(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Carry the points onto the equalities; return them and their violations."""
        definition = self._definition
        with np.errstate(all="ignore"):
            if definition.equalities is not None:
                steps = definition.projection_steps
                x = project(x, self._residuals, self._jacobian, self._box, steps)
        inequalities, equalities = self._conditions("constraints", x), self._residuals(x)
        return x, total_violation(inequalities, equalities, definition.equality_tolerance)

    def measure(self, x: np.ndarray, noise: np.ndarray) -> Iterator[Measured]:
        """Evaluate a batch piece by piece, so that an exception loses no earlier value."""
        x, violation = self.prepare(x)
        done = 0
        for count, output in self._call("fun", x, noise if self._definition.noisy else None):
            values = read_values(output, count)
            rows = slice(done, done + len(values))
            yield Measured(x[rows], values, violation[rows])
            done = rows.stop
