"""Running all trials of one `minimize` call from Python."""

import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np

from jaxswarm.core.problem import Problem
from jaxswarm.run.engine import memory
from jaxswarm.run.engine.batch import Batch, run_on_threads
from jaxswarm.run.engine.program import Program, compiled_program
from jaxswarm.run.engine.trial import Carry, Job, Plan, map_lanes, read_result, without_swarm
from jaxswarm.run.host.functions import HostFunctions
from jaxswarm.run.host.replay import HostProgram
from jaxswarm.run.result import Result, Status
from jaxswarm.run.storage.checkpoint import Checkpoint


@dataclass(frozen=True)
class Hooks:
    """What happens between chunks."""

    show_progress: Callable[[float], None]
    callback: Callable[[Result], Any] | None
    callback_every: int
    checkpoint: Checkpoint | None
    checkpoint_seconds: float


def fitting_program(
    plan: Plan, job_of_width: Callable[[int], Job], limit: int, concurrent: int
) -> Program:
    """Compile `plan`, with fewer lanes if the objective makes a batch too large for `limit`."""
    job = job_of_width(plan.width)
    program = compiled_program(plan, job)
    needed = program.peak_bytes
    if plan.lanes == 1 or needed * concurrent <= limit // 2:
        memory.check_fits(job.setup, needed, limit)
        return program
    lanes = max(1, plan.lanes * (limit // 2) // (needed * concurrent))
    return fitting_program(replace(plan, lanes=lanes), job_of_width, limit, concurrent)


class Runner:
    """Deals the trials of `job` to batches, the batches to threads, and gathers the results."""

    def __init__(
        self,
        problem: Problem,
        job: Job,
        plan: Plan,
        executor: Executor | None,
        present: Callable[[Result], Result],
    ) -> None:
        self._job, self._trials, self._present = job, len(job.trial), present
        devices = memory.local_devices()[: self._trials]
        kept = plan.history_size if plan.keep_positions else 0
        widest = memory.widest_batch(job.setup, devices[0], kept)
        self._program: Program | HostProgram
        if problem.host:
            self._workers = 1
            host = HostFunctions(problem, executor)
            self._program = HostProgram(replace(plan, lanes=self._trials), job, host)
            return
        threaded = len(devices) == 1 and devices[0].platform == "cpu"
        workers = memory.worker_count() if threaded else 1
        lanes = memory.even_lanes(self._trials, widest, workers * len(devices))
        limit = memory.memory_limit(devices[0])
        self._program = fitting_program(
            replace(plan, lanes=lanes, devices=devices, split_kernels=widest == self._trials == 1),
            lambda width: job._replace(trial=self._rows(0, width)),
            limit,
            workers,
        )
        self._workers = max(1, min(workers, limit // 2 // max(self._program.peak_bytes, 1)))

    def _rows(self, first: int, width: int) -> np.ndarray:
        """The trials of one batch. The last batch is padded with copies of the last trial."""
        return np.minimum(np.arange(first, first + width), self._trials - 1).astype(np.uint32)

    def _make_batches(self, saved: Carry | None) -> list[Batch]:
        width, batches = self._program.plan.width, []
        for first in range(0, self._trials, width):
            rows = self._rows(first, width)
            carry = saved and map_lanes(lambda lanes, rows=rows: lanes[rows], saved)
            batches.append(Batch(self._program, self._job._replace(trial=rows), carry))
        return batches

    def _gather(self, batches: list[Batch], swarm: bool = False) -> Carry:
        parts = [batch.fetch(swarm) for batch in batches]
        return jax.tree.map(lambda *lanes: np.concatenate(lanes)[: self._trials], *parts)

    def _result(self, carry: Carry, if_running: Status = Status.RUNNING) -> Result:
        return self._present(read_result(self._job, carry, if_running))

    def run(self, hooks: Hooks) -> Result:
        saved = hooks.checkpoint.load(self._program.carry_shapes) if hooks.checkpoint else None
        batches = self._make_batches(saved)

        def poll() -> None:
            hooks.show_progress(sum(batch.fraction for batch in batches) / len(batches))

        try:
            # The caller's own thread runs host code, which may not be thread-safe.
            if hooks.callback or hooks.checkpoint or isinstance(self._program, HostProgram):
                self._run_in_step(batches, hooks, poll)
            else:
                run_on_threads(Batch.finish, batches, self._workers, poll)
        except BaseException as error:
            self._attach_partial_result(error)
            raise
        finally:
            self._save(batches, hooks.checkpoint)
        return self._result(self._gather(batches), Status.CALLBACK)

    def _run_in_step(self, batches: list[Batch], hooks: Hooks, poll: Callable[[], None]) -> None:
        """Keep all batches at one iteration, so that the hooks see all trials together."""
        saved_at, until, stopped = time.monotonic(), 0, False
        while True:
            self._advance_all(batches, until)
            poll()
            running = [batch for batch in batches if batch.running]
            if hooks.callback and until > 0 and (until % hooks.callback_every == 0 or not running):
                stopped = bool(np.all(hooks.callback(self._result(self._gather(batches)))))
            if stopped or not running:
                return
            if time.monotonic() - saved_at >= hooks.checkpoint_seconds:
                self._save(batches, hooks.checkpoint)
                saved_at = time.monotonic()
            now = running[0].iteration
            until = now + running[0].chunk_iterations()
            if hooks.callback:
                until = min(until, now - now % hooks.callback_every + hooks.callback_every)

    def _save(self, batches: list[Batch], checkpoint: Checkpoint | None) -> None:
        """Save, unless an interruption has left a batch without its state or behind the others."""
        in_step = len({batch.iteration for batch in batches if batch.running}) <= 1
        if checkpoint and in_step and all(batch.is_whole for batch in batches):
            checkpoint.save(self._gather(batches, swarm=True))

    def _advance_all(self, batches: list[Batch], until: int) -> None:
        if isinstance(self._program, HostProgram):
            batches[0].run(until)
        else:
            # Ctrl-C lands in this thread, so the workers finish their chunk and can be saved.
            run_on_threads(lambda batch, _: batch.run(until), batches, self._workers)

    def _attach_partial_result(self, error: BaseException) -> None:
        """Leave a host run's best so far on the exception, which stays itself."""
        if isinstance(self._program, HostProgram) and self._program.replay.outcome is not None:
            result = self._result(map_lanes(np.array, without_swarm(self._program.replay.outcome)))
            vars(error)["partial_result"] = result
            error.add_note(f"The best so far is in this exception's `partial_result`: {result}")
