"""Cells that all share one compiled program, and ways to watch what runs."""

import contextlib

import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.study.execution import scheduler
from jaxswarm.study.execution.orders import trial_count
from jaxswarm.study.grid.cell import Cell

DIM = 4


def cell(inertia=0.7, shift=None, trials=4, **keywords):
    keywords = {"max_evals": 600, "labels": {"inertia": inertia, "shift": shift}} | keywords
    problem = js.benchmark("rastrigin", DIM, shift=shift)
    return Cell(js.PSO(inertia=inertia), problem, trials, **keywords)


def host_problem(fun, name="simulator", **keywords):
    return js.Problem(fun, -np.ones(DIM), 1.0, host=True, name=name, **keywords)


def files(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder): path.read_bytes() for path in paths}


@contextlib.contextmanager
def watching_batches():
    """Yield a list that gets the program and the number of trials of each batch that runs."""
    seen, finish = [], scheduler.Scheduler.finish_batch

    def watched(self, program, orders, *rest):
        seen.append((program, trial_count(orders)))
        finish(self, program, orders, *rest)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scheduler.Scheduler, "finish_batch", watched)
        yield seen


def trials_run(seen):
    return sum(count for _, count in seen)
