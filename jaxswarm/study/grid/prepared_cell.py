"""A cell in the form that compiled code takes."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from jaxswarm.core.algorithm import Algorithm
from jaxswarm.core.budget import make_budget
from jaxswarm.core.problem import Definition, Problem, Task
from jaxswarm.core.random import key_words
from jaxswarm.core.space.layout import Layout
from jaxswarm.core.state import Setup, make_setup
from jaxswarm.problems.suite import Suite
from jaxswarm.run.engine import memory
from jaxswarm.run.engine.program import program_key
from jaxswarm.run.engine.trial import Job, Plan, make_job
from jaxswarm.study.grid.cell import Cell

# Larger data is shared by a batch, not copied into each lane.
_MAX_LANE_ARGS_BYTES = 256 * 1024
# A short cell is padded to the full width, so an accelerator's widest batch would be wasteful.
_MAX_LANES = 1024


@dataclass(frozen=True, eq=False)
class Work:
    """A checked cell. Each key refines the one before it, and holds within this process only.

    Attributes:
        cell: The cell as it was given.
        plan: Its static choices. They depend on the cell and the devices, and on nothing else.
        job: Its inputs, without lanes.
        program_key: Equal for cells that share a compiled program.
        batch_key: Equal for cells whose trials can run side by side.
        content_key: Equal for cells whose trials are the same.
    """

    cell: Cell
    plan: Plan
    job: Job
    program_key: Any
    batch_key: Any
    content_key: Any


def _is_key(leaf: Any) -> bool:
    return jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


def _exact_digest(tree: Any) -> bytes:
    hashed = hashlib.sha256()
    for leaf in jax.tree.leaves(tree):
        hashed.update(np.asarray(jax.random.key_data(leaf) if _is_key(leaf) else leaf).tobytes())
    return hashed.digest()


def _plan(cell: Cell, job: Job, history_size: int, lanes: int | None) -> Plan:
    devices = memory.local_devices()
    widest = memory.widest_batch(job.setup, devices[0])
    if cell.problem.host:
        # Padding would cost real evaluations, and each finished trial can be saved.
        return Plan(1, history_size)
    if isinstance(cell.problem.fun, Suite):
        # Its cells share no batch, so the width should divide their trials.
        lanes = lanes or memory.even_lanes(cell.trials, min(widest, _MAX_LANES), len(devices))
        return Plan(lanes, history_size, devices=devices)
    args = jax.tree.leaves(job.setup.task.args)
    small = not any(map(_is_key, args)) and sum(a.nbytes for a in args) <= _MAX_LANE_ARGS_BYTES
    varied = frozenset({"algorithm", "seed", "args"} if small else {"algorithm", "seed"})
    return Plan(lanes or min(widest, _MAX_LANES), history_size, varied=varied, devices=devices)


def check_dimension_fits(algorithm: Algorithm, dim: int) -> None:
    """Refuse a dimension before a problem's own arrays, which may not fit either, are made."""
    definition = Definition(Layout(jax.tree.structure(0), ((dim,),)))
    setup = Setup(algorithm, Task(None, None, None, (), definition), make_budget(dim, 1), None)
    memory.widest_batch(setup, memory.local_devices()[0])


def prepare(cells: Iterable[Cell], history_size: int, lanes: int | None = None) -> list[Work]:
    """Check each cell's budget, seed and memory, without compiling."""
    # A problem's data may be large, so all cells of a grid share one copy and one hash.
    tasks: dict[Problem, tuple[Task, bytes]] = {}
    works = []
    for cell in cells:
        if not isinstance(cell, Cell):
            raise TypeError(f"expected a Cell, got {cell!r:.80}")
        problem, sign = cell.problem, cell.problem._definition.sign
        budget = make_budget(problem.dim, sign, cell.max_evals, cell.max_iters, cell.target)
        setup = make_setup(cell.algorithm, problem, budget)
        if problem not in tasks:
            tasks[problem] = setup.task, _exact_digest(setup.task.args)
        task, args = tasks[problem]
        job = make_job(setup._replace(task=task), np.asarray(key_words(cell.seed)), [0])
        plan = _plan(cell, job, history_size, lanes)
        program = program_key(plan, job), problem if problem.host else None
        shared = _exact_digest((budget, job.horizon, task.lower, task.upper, task.integer))
        inputs = {
            "args": args,
            "algorithm": _exact_digest(setup.algorithm),
            "seed": _exact_digest(job.seed),
        }
        batch = program, shared, *(inputs[name] for name in inputs if name not in plan.varied)
        content = batch, *inputs.values()
        works.append(Work(cell, plan, job, program, batch, content))
    return works
