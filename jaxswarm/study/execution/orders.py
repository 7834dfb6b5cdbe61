"""Flattening the trials of many cells into batches of a fixed width."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxswarm.run.engine.trial import Carry, Job, read_result
from jaxswarm.study.grid.prepared_cell import Work
from jaxswarm.study.store.rows import Rows


class Order(NamedTuple):
    """Trials still to run. `series` names their place in the results."""

    series: int
    work: Work
    trials: np.ndarray


def by_program(orders: Sequence[Order]) -> list[list[list[Order]]]:
    """For each program, the sets of orders that can share a batch."""
    programs: dict[Any, dict[Any, list[Order]]] = {}
    for order in orders:
        sets = programs.setdefault(order.work.program_key, {})
        sets.setdefault(order.work.batch_key, []).append(order)
    return [list(sets.values()) for sets in programs.values()]


def cut(orders: Sequence[Order], width: int) -> Iterator[list[Order]]:
    """Batches of `width` trials; the last may be short."""
    batch, room = [], width
    for order in orders:
        left = order.trials
        while len(left):
            taken, left = left[:room], left[room:]
            batch.append(order._replace(trials=taken))
            room -= len(taken)
            if room == 0:
                yield batch
                batch, room = [], width
    if batch:
        yield batch


def trial_count(orders: Sequence[Order]) -> int:
    return sum(len(order.trials) for order in orders)


def batch_job(batch: Sequence[Order], width: int) -> Job:
    """The inputs of a batch, padded to `width` with copies of its last trial."""
    jobs, varied = [order.work.job for order in batch], batch[0].work.plan.varied
    lanes = np.minimum(np.arange(width), trial_count(batch) - 1)
    owner = np.repeat(np.arange(len(batch)), [len(order.trials) for order in batch])[lanes]

    def per_lane(name: str, trees: list[Any]) -> Any:
        if name not in varied:
            return trees[0]
        return jax.tree.map(lambda *leaves: np.stack(leaves)[owner], *trees)

    first = jobs[0]
    args = per_lane("args", [job.setup.task.args for job in jobs])
    setup = first.setup._replace(
        algorithm=per_lane("algorithm", [job.setup.algorithm for job in jobs]),
        task=replace(first.setup.task, args=args),
    )
    trial = np.concatenate([order.trials for order in batch])[lanes].astype(np.uint32)
    return Job(setup, per_lane("seed", [job.seed for job in jobs]), trial, first.horizon)


def read_rows(batch: Sequence[Order], carry: Carry, seconds: float, compiling: float) -> Rows:
    """A finished batch without its padding. `compiling` is the seconds of each trial's share."""
    count, result = trial_count(batch), read_result(batch[0].work.job, carry)
    evaluations = result.nfev[:count]
    weights = np.maximum(evaluations, 1).astype(np.float64)
    return Rows(
        series=np.repeat([order.series for order in batch], [len(o.trials) for o in batch]),
        trial=np.concatenate([order.trials for order in batch]),
        best=result.fun[:count],
        violation=result.violation[:count],
        evaluations=evaluations,
        iterations=result.nit[:count],
        status=result.status[:count],
        x=np.asarray(carry.state._ledger.best_x)[:count],
        history_evaluations=result.history.nfev[:count],
        history_best=result.history.fun[:count],
        seconds=seconds * weights / weights.sum(),
        compile_seconds=np.full(count, compiling),
    )
