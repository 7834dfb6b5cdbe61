"""Whether a plan fits the memory, and going on with a narrower one if it does not."""

import gc
import threading
from collections.abc import Callable
from typing import TypeVar

from jaxswarm.core.job import Job
from jaxswarm.run.engine import lanes, memory
from jaxswarm.run.engine.plan import Plan
from jaxswarm.run.engine.program import Program, Runnable, SpreadProgram

T = TypeVar("T")


class _TooLargeError(MemoryError):
    """The compiler's account says so. Its argument is the share that would fit."""


class Fitting:
    """The program of a plan, or of the widest narrower one that the memory has held so far."""

    def __init__(self, plan: Plan, job_for: Callable[[Plan], Job], concurrent: int) -> None:
        """`concurrent` batches share the memory."""
        self._plan, self._job_for, self._concurrent = plan, job_for, concurrent
        self._program: Runnable | None = None
        self._lock = threading.Lock()

    def _compiled(self, plan: Plan) -> Runnable:
        job, limit = self._job_for(plan), lanes.memory_for(plan)
        program = (Program if plan.mesh is None else SpreadProgram)(plan, job)
        needed = program.peak_bytes * (self._concurrent if plan.lanes > 1 else 1)
        if needed > limit // 2 and lanes.narrower(plan, job):
            raise _TooLargeError(limit // 2 / needed)
        memory.check_fits(job, program.peak_bytes, limit)
        return program

    def run(self, work: Callable[[Runnable], T]) -> T:
        """`work(program)`, tried again with a narrower program whenever memory runs out."""
        while True:
            try:
                with self._lock:
                    plan = self._plan
                    program = self._program = self._program or self._compiled(plan)
                return work(program)
            except _TooLargeError as error:
                share = error.args[0]
            except Exception as error:
                if not memory.is_out_of_memory(error):
                    raise
                share = 0.5
            with self._lock:
                if self._plan is plan:
                    if (smaller := lanes.narrower(plan, self._job_for(plan), share)) is None:
                        raise memory.out_of_memory(self._job_for(plan))
                    self._plan, self._program = smaller, None
            # The failed try's buffers hang in the cycles of its traceback.
            program = None  # type: ignore[assignment]
            gc.collect()
