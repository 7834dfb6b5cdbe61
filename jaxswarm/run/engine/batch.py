"""A batch of trials in flight, advanced in chunks short enough for progress and Ctrl-C."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from jaxswarm.core.state import progress
from jaxswarm.run.engine.program import Program, with_precision
from jaxswarm.run.engine.trial import Carry, Job, map_lanes, without_swarm
from jaxswarm.run.host.replay import HostProgram

_CHUNK_SECONDS = 0.25
_POLL_SECONDS = 0.1


class Batch:
    """`plan.width` trials of one program. Where its chunks end has no effect on the results."""

    def __init__(
        self, program: Program | HostProgram, job: Job, carry: Carry | None = None
    ) -> None:
        self._program, self._job, self._saved = program, job, carry
        self._carry: Any = None
        self.iteration, self.running, self.fraction, self.seconds = 0, True, 0.0, 0.0

    def _look(self) -> None:
        carry = self._carry
        running = np.asarray(carry.running)
        self.iteration = int(np.asarray(carry.state.iteration).max())
        self.running = bool(running.any())
        spent = progress(self._job.setup.budget, self.iteration, np.asarray(carry.state.nfev))
        self.fraction = float(np.where(running, spent, 1).mean())

    @property
    def is_whole(self) -> bool:
        """Whether the lanes can be fetched. A failed chunk has consumed them."""
        return self._carry is not None and not self._carry.words.is_deleted()

    def chunk_iterations(self) -> int:
        """How many iterations make a chunk, going by the program's last speed."""
        rate = self._program.seconds_per_iteration
        return 2 if rate is None else max(1, int(_CHUNK_SECONDS / rate))

    def run(self, until: int | None = None, stop: threading.Event | None = None) -> None:
        """Advance to the end, or to iteration `until`; return early once `stop` is set."""
        program, began = self._program, time.perf_counter()
        if self._carry is None:
            self._placed = program.place(self._job)
            saved, self._saved = self._saved, None
            self._carry = program.start(self._placed) if saved is None else program.restore(saved)
            self._look()
        last = int(self._job.setup.budget.max_iters)
        last = last if until is None else min(until, last)
        while self.running and self.iteration < last and not (stop and stop.is_set()):
            before, chunk_began = self.iteration, time.perf_counter()
            end = min(before + self.chunk_iterations(), last)
            self._carry = program.advance(self._placed, self._carry, end)
            self._look()
            elapsed = max(time.perf_counter() - chunk_began, 1e-9)
            program.seconds_per_iteration = elapsed / (self.iteration - before)
        self.seconds += time.perf_counter() - began

    def fetch(self, swarm: bool = False) -> Carry:
        """The lanes as NumPy arrays."""
        return map_lanes(np.array, self._carry if swarm else without_swarm(self._carry))

    def finish(self, stop: threading.Event | None = None) -> None:
        """Run to the end and release the device's memory."""
        self.run(stop=stop)
        self._carry, self._placed = self.fetch(), None  # type: ignore[assignment]


def run_on_threads(
    work: Callable[[Any, threading.Event], None],
    items: Sequence[Any],
    workers: int,
    poll: Callable[[], None] = lambda: None,
) -> None:
    """Call `work(item, stop)` for each item. An error or Ctrl-C sets `stop` and is raised.

    `vmap` alone keeps one core busy; XLA releases the GIL, so threads use the others.
    """
    stop, queue = threading.Event(), iter(items)
    queue_lock = threading.Lock()

    def drain() -> None:
        while not stop.is_set():
            with queue_lock:
                item = next(queue, stop)
            if item is stop:
                return
            work(item, stop)

    workers = max(1, min(workers, len(items)))
    with ThreadPoolExecutor(workers, thread_name_prefix="jaxswarm") as pool:
        try:
            pending = {pool.submit(with_precision(drain)) for _ in range(workers)}
            while pending:
                done, pending = wait(pending, _POLL_SECONDS, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                poll()
        finally:
            stop.set()
