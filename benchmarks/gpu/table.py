"""What a paper's whole table costs a GPU: each program's step, times its batches and iterations."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import Any
from unittest import mock

import numpy as np

import jaxswarm as js
from benchmarks.gpu import jobs
from benchmarks.gpu.hlo import Cost, Module
from jaxswarm.problems.catalogue import CLASSIC_23
from jaxswarm.run.engine.memory import worker_count
from jaxswarm.run.engine.program import Program
from jaxswarm.study.execution.orders import Order, batch_job, by_program, cut
from jaxswarm.study.grid import prepared_cell
from jaxswarm.study.grid.cell import Cell
from jaxswarm.study.grid.study import HISTORY_SIZE

ALGORITHMS, TRIALS, EVALUATIONS = (*jobs.FIVE, "pso", "gwo"), 30, 15_000


def _program_cost(sets: list[list[Order]]) -> np.ndarray:
    plan = sets[0][0].work.plan
    batches = [batch for alike in sets for batch in cut(alike, plan.width)]
    text = Program(plan, batch_job(batches[0], plan)).loop.compiled.as_text()
    steps = sum(int(batch[0].work.job.horizon) for batch in batches)
    return steps * np.array(Module(text).step_cost(plan.block))


def table_cost(device: Any, shared: bool) -> Cost:
    """Unless `shared`, each function has batches of its own."""
    problems = list(map(js.benchmark, CLASSIC_23))
    cells = [Cell(a, p, TRIALS, max_evals=EVALUATIONS) for a in ALGORITHMS for p in problems]
    apart = mock.patch.object(prepared_cell, "joined", lambda given, *_: given)
    with nullcontext() if shared else apart:
        works = prepared_cell.prepare(cells, HISTORY_SIZE, devices=(device,))
    orders = [Order(number, work, np.arange(TRIALS)) for number, work in enumerate(works)]
    with ThreadPoolExecutor(worker_count()) as pool:
        return Cost(*np.sum(list(pool.map(_program_cost, by_program(orders))), axis=0).tolist())
