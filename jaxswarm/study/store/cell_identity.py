"""What a stored cell was, in terms that hold from one process, and one release, to the next."""

import ast
import functools
import inspect
import json
import textwrap
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxswarm.core.objective import measure
from jaxswarm.problems.objective import BuiltIn
from jaxswarm.run.storage.describe import (
    describe_algorithm,
    describe_problem,
    digest,
    first_difference,
)
from jaxswarm.study.grid.prepared_cell import Work

_PROBES = "values at three points"
_CODE = "code"


@functools.lru_cache(maxsize=256)
def _source_digest(code: Any) -> str | None:
    """A hash that comments and layout do not change; None where the source is out of reach."""
    try:
        source = textwrap.dedent(inspect.getsource(code))
        return digest(ast.unparse(ast.parse(source)))
    except (OSError, TypeError, SyntaxError):
        return None


def _function_digest(function: Any) -> str | None:
    function = getattr(function, "func", function)
    code: Any = function if inspect.isroutine(function) else type(function)
    return _source_digest(code)


_measure = jax.jit(measure)


def _probe(work: Work) -> list[float] | None:
    """Values show a change in anything that a traced objective calls or closes over."""
    task = work.job.setup.task
    shares = (np.arange(1, 3 * len(task.lower) + 1).reshape(3, -1) * 0.6180339887) % 1
    x = (task.lower + shares * (task.upper - task.lower)).astype(task.lower.dtype)
    x = x if task.integer is None else np.where(task.integer, np.round(x), x)
    try:
        measured = _measure(task, x, np.zeros((3, 2), np.uint32))
        values = np.concatenate(jax.tree.leaves(jax.device_get(measured[1:])))
    except Exception:  # Running the cell meets the same error, and reports it.
        return None
    return np.nan_to_num(values.astype(np.float64)).tolist()


def _define_problem(work: Work) -> dict[str, Any]:
    problem = work.cell.problem
    definition: dict[str, Any] = {"problem": describe_problem(problem)}
    if problem.host:
        functions = filter(None, (problem.fun, problem.constraints, problem.equalities))
        definition["problem"][_CODE] = list(map(_function_digest, functions))
    elif not isinstance(problem.fun, BuiltIn):
        definition[_PROBES] = _probe(work)
    return definition


def _define_run(work: Work) -> dict[str, Any]:
    cell = work.cell
    algorithm = describe_algorithm(cell.algorithm)
    own = [c for c in type(cell.algorithm).__mro__[:-1] if not c.__module__.startswith("jaxswarm.")]
    if own:
        algorithm[_CODE] = [_source_digest(cls) for cls in own]
    high, low = work.job.seed.tolist()
    return {
        "seed": high << 32 | low,
        "max_evals": None if cell.max_evals is None else int(cell.max_evals),
        "max_iters": None if cell.max_iters is None else int(cell.max_iters),
        "target": None if cell.target is None else float(cell.target),
        "algorithm": algorithm,
    }


def define(works: Sequence[Work]) -> list[dict[str, Any]]:
    """Each cell's seed, budget, algorithm and problem, as JSON values."""
    examples = {work.cell.problem: work for work in works}
    problems = {problem: _define_problem(work) for problem, work in examples.items()}
    return json.loads(json.dumps([_define_run(w) | problems[w.cell.problem] for w in works]))


def is_built_in(definition: dict[str, Any]) -> bool:
    """Whether no user's code is involved, so that equal definitions mean equal trials."""
    parts = (definition["algorithm"], definition["problem"])
    return _PROBES not in definition and not any(_CODE in part for part in parts)


def without_probes(definition: dict[str, Any]) -> dict[str, Any]:
    """The part that is exactly the same on every machine."""
    return {key: value for key, value in definition.items() if key != _PROBES}


def difference(stored: dict[str, Any], current: dict[str, Any], precision: str) -> str | None:
    """How a cell has changed since it was stored, in words."""
    found = first_difference(without_probes(stored), current)
    before, now = stored.get(_PROBES), current.get(_PROBES)
    if found or before is None or now is None:
        return found
    slack = float(np.finfo(precision).eps) ** 0.5
    if len(before) == len(now) and np.allclose(before, now, rtol=slack, atol=0):
        return None
    return "the objective or its constraints now give other values"
