"""Keeping every core busy: a thread runs a batch if one is ready, and otherwise compiles."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax

from jaxswarm.core.preparation import in_working_box
from jaxswarm.core.problem import task_of
from jaxswarm.run.engine import memory
from jaxswarm.run.engine.batch import Batch, run_on_threads
from jaxswarm.run.engine.plan import Plan
from jaxswarm.run.engine.program import after_exhaustion, fitting_program
from jaxswarm.run.host.functions import HostFunctions
from jaxswarm.run.host.precision import host_precision
from jaxswarm.run.host.program import HostProgram
from jaxswarm.study.execution.clock import SharedClock
from jaxswarm.study.execution.orders import (
    Order,
    batch_job,
    by_program,
    cut,
    read_rows,
    trial_count,
)
from jaxswarm.study.store.rows import Rows

# Each compilation takes memory, and tracing holds the GIL.
_MAX_COMPILING = 8
_WAKE_SECONDS = 0.1

Task = Callable[[threading.Event], None]


@dataclass(frozen=True)
class _Compiled:
    program: Any
    seconds_per_trial: float
    peak_bytes: int


def _one_line(error: Exception) -> str:
    notes = [note for note in getattr(error, "__notes__", ()) if "\n" not in note]
    lines = str(error).strip().splitlines()[:1] + notes
    return " ".join([f"{type(error).__name__}:", *lines]).removesuffix(":")


class Scheduler:
    """Runs orders and hands finished rows to `deliver`, always on the caller's thread.

    Attributes:
        failures: The error of each series that failed.
    """

    def __init__(
        self, deliver: Callable[[list[Rows]], None], show: Callable[[float], None]
    ) -> None:
        """Both are called several times a second; `show` gets the number of trials dealt with."""
        self.failures: dict[int, str] = {}
        self._deliver, self._show = deliver, show
        self._clock, self._changed = SharedClock(), threading.Condition()
        self._uncompiled: deque[list[list[Order]]] = deque()
        self._ready: deque[tuple[_Compiled, list[Order]]] = deque()
        self._finished: deque[Rows] = deque()
        self._narrower: dict[Any, _Compiled] = {}
        self._in_flight: dict[Batch, int] = {}
        self._compiling = self._running = self._bytes_in_use = self._dealt_with = 0
        devices = memory.local_devices()
        self._limit, self._workers = memory.memory_limit(devices[0]), memory.worker_count()
        on_cpu = devices[0].platform == "cpu"
        # Virtual CPU devices share one memory. An accelerator is filled by one batch.
        self._copies = len(devices) if on_cpu else 1
        self._max_running = self._workers if on_cpu else 1

    def run(self, orders: Sequence[Order]) -> None:
        """Whatever has finished is delivered, also after an error or Ctrl-C."""
        for order in orders:
            if order.work.error is not None:
                self._fail([order], order.work.error)
        orders = [order for order in orders if order.work.error is None]
        self._uncompiled += by_program([o for o in orders if not o.work.cell.problem.host])
        try:
            if self._uncompiled:
                run_on_threads(self._serve, range(self._workers), self._workers, self._poll)
            for order in orders:
                if order.work.cell.problem.host:
                    self._run_on_host(order)
        except _PollError as carrier:
            raise carrier.args[0] from None
        finally:
            self._poll()

    def _poll(self) -> None:
        self._deliver([self._finished.popleft() for _ in range(len(self._finished))])
        with self._changed:
            under_way = sum(batch.fraction * count for batch, count in self._in_flight.items())
            trials = self._dealt_with + under_way
        self._show(trials)

    def _serve(self, _worker: int, stop: threading.Event) -> None:
        while task := self._next_task(stop):
            task(stop)

    def _next_task(self, stop: threading.Event) -> Task | None:
        """Running comes first, so that only a few programs are alive at a time."""
        with self._changed:
            while not stop.is_set():
                if self._ready and self._has_room(self._ready[0][0]):
                    compiled, batch = self._ready.popleft()
                    self._running += 1
                    self._bytes_in_use += compiled.peak_bytes
                    return partial(self._run_batch, compiled, batch)
                if self._uncompiled and self._programs_ahead() < _MAX_COMPILING:
                    self._compiling += 1
                    return partial(self._compile, self._uncompiled.popleft())
                if not (self._ready or self._compiling):
                    break
                self._changed.wait(_WAKE_SECONDS)
        return None

    def _programs_ahead(self) -> int:
        return self._compiling + len({id(compiled) for compiled, _ in self._ready})

    def _has_room(self, compiled: _Compiled) -> bool:
        fits = self._bytes_in_use + compiled.peak_bytes <= self._limit // 2
        return self._running == 0 or (fits and self._running < self._max_running)

    def _fitting(self, plan: Plan, orders: list[Order]) -> _Compiled:
        sample = [orders[0]._replace(trials=orders[0].trials[:1])]
        with self._clock.timing() as seconds:
            program = fitting_program(plan, partial(batch_job, sample), self._copies)
            share = seconds() / trial_count(orders)
        return _Compiled(program, share, program.peak_bytes * self._copies)

    def _compile(self, sets: list[list[Order]], _stop: threading.Event) -> None:
        orders, ready = [order for alike in sets for order in alike], []
        try:
            compiled = self._fitting(orders[0].work.plan, orders)
            width = compiled.program.plan.width
            ready = [(compiled, batch) for alike in sets for batch in cut(alike, width)]
        except Exception as error:
            self._fail(orders, error)
        with self._changed:
            self._ready += ready
            self._compiling -= 1
            self._changed.notify_all()

    def _run_batch(self, compiled: _Compiled, orders: list[Order], stop: threading.Event) -> None:
        self._attempt(compiled, orders, lambda batch: batch.run(stop=stop))
        with self._changed:
            self._running -= 1
            self._bytes_in_use -= compiled.peak_bytes
            self._changed.notify_all()

    def _attempt(
        self, compiled: _Compiled, orders: list[Order], advance: Callable[[Batch], None]
    ) -> None:
        """Run one batch. If it fails, its cells run one by one, so that only the culprit fails."""
        if len(orders) == 1 and orders[0].series in self.failures:
            with self._changed:
                self._dealt_with += trial_count(orders)
            return
        try:
            self._finish_in_memory(compiled, orders, advance)
        except _PollError:
            raise
        except Exception as error:
            if len(orders) == 1:
                self._fail(orders, error)
            else:
                for order in orders:
                    self._attempt(compiled, [order], advance)

    def _finish_in_memory(
        self, compiled: _Compiled, orders: list[Order], advance: Callable[[Batch], None]
    ) -> None:
        """Once a program has exhausted the memory, all its batches run in halves."""
        plan = compiled.program.plan
        if compiled.program not in self._narrower:
            try:
                return self._finish(compiled, orders, advance)
            except jax.errors.JaxRuntimeError as error:
                smaller = after_exhaustion(error, plan, orders[0].work.job)
            self._narrower[compiled.program] = self._fitting(smaller, orders)
        compiled = self._narrower[compiled.program]
        for part in cut(orders, compiled.program.plan.width):
            self._attempt(compiled, part, advance)

    def _finish(
        self, compiled: _Compiled, orders: list[Order], advance: Callable[[Batch], None]
    ) -> None:
        plan = compiled.program.plan
        job = batch_job(orders, plan)
        batch, count = Batch(compiled.program, job), trial_count(orders)
        with self._changed:
            self._in_flight[batch] = count
        try:
            with self._clock.timing() as seconds:
                advance(batch)
                if batch.running:
                    return
                batch.conclude()
                rows = read_rows(orders, plan, batch.fetch(), seconds(), compiled.seconds_per_trial)
            self._finished.append(rows)
        finally:
            with self._changed:
                del self._in_flight[batch]
                self._dealt_with += 0 if batch.running else count

    def _fail(self, orders: list[Order], error: Exception) -> None:
        with self._changed:
            self.failures.update({order.series: _one_line(error) for order in orders})
            self._dealt_with += trial_count(orders)

    def _run_on_host(self, order: Order) -> None:
        """On the caller's thread, since host code may not be thread-safe."""
        work = order.work
        with host_precision():
            task = in_working_box(task_of(work.cell.problem), work.job.algorithm.needs_box)
            program = HostProgram(work.plan, work.job, HostFunctions(task))
            for batch in cut([order], 1):
                self._attempt(_Compiled(program, 0.0, 0), batch, self._advance_and_poll)

    def _advance_and_poll(self, batch: Batch) -> None:
        while batch.running:
            try:
                self._poll()
            except Exception as error:
                raise _PollError(error) from error
            batch.run(batch.iteration + batch.chunk_iterations())


class _PollError(Exception):
    """Carries an error of `deliver` or `show` past the handling of a cell's own errors."""
