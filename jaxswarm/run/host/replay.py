"""Driving steps over a tape, for objectives that are evaluated outside JAX."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxswarm.core.objective import Measured
from jaxswarm.core.state import Setup
from jaxswarm.core.tape import Tape, blank_tape
from jaxswarm.run.engine import trial
from jaxswarm.run.engine.trial import Carry, Job, Plan
from jaxswarm.run.host.functions import HostFunctions

_start = jax.jit(trial.start, static_argnums=0)
_step = jax.jit(trial.step_once, static_argnums=0)


class Replay:
    """Completes one step after another, asking for values whenever the tape lacks them.

    Attributes:
        outcome: What the step gives with the values known so far. It is always a valid state.
    """

    def __init__(self, setup: Setup, lanes: int) -> None:
        dim = setup.task.definition.layout.size
        self._tape = blank_tape(lanes, 4 * setup.algorithm.evaluations_per_iteration(dim), dim)
        self.outcome: Any = None

    def begin(self, attempt: Callable[[Tape], tuple[Any, Any]]) -> None:
        self._attempt = attempt
        self._tape.known[:] = 0

    def request(self) -> tuple[np.ndarray, np.ndarray]:
        """The points that the step needs next, and their noise words. None are left at its end."""
        tape = self._tape
        tape.wanted[:] = tape.known
        self.outcome, written = jax.block_until_ready(self._attempt(tape))
        wanted, (lanes, capacity, dim) = np.asarray(written.wanted), tape.x.shape
        if wanted.max() > capacity:
            self._tape = blank_tape(lanes, 2 * int(wanted.max()), dim)
            for old, new in zip(tape, self._tape, strict=True):
                new[tuple(map(slice, old.shape))] = old
            return self.request()
        rows = np.arange(capacity)
        self._awaited = np.nonzero((rows >= tape.known[:, None]) & (rows < wanted[:, None]))
        return np.asarray(written.x)[self._awaited], np.asarray(written.noise)[self._awaited]

    def supply(self, measured: Measured) -> None:
        """Record the values of the first points that are still awaited."""
        count, tape = len(measured.value), self._tape
        lanes, rows = self._awaited
        given = (lanes[:count], rows[:count])
        with np.errstate(over="ignore"):
            tape.x[given], tape.value[given], tape.violation[given] = measured
        np.add.at(tape.known, given[0], 1)
        self._awaited = (lanes[count:], rows[count:])

    def complete(self, attempt: Callable[[Tape], tuple[Any, Any]], host: HostFunctions) -> Any:
        """Run a whole step. If the host raises, `outcome` holds all that was evaluated."""
        self.begin(attempt)
        while len((wanted := self.request())[0]):
            try:
                for measured in host.measure(*wanted):
                    self.supply(measured)
            except BaseException:
                self.request()
                raise
        return self.outcome


def start_attempt(plan: Plan, job: Job) -> Callable[[Tape], tuple[Any, Any]]:
    return partial(_start, plan, job)


def step_attempt(plan: Plan, job: Job, carry: Carry) -> Callable[[Tape], tuple[Any, Any]]:
    return partial(_step, plan, job, carry)


class HostProgram:
    """The counterpart of `Program` for a host objective. It serves one batch at a time."""

    compile_seconds = 0.0

    def __init__(self, plan: Plan, job: Job, host: HostFunctions) -> None:
        self.plan, self._host = plan, host
        self.seconds_per_iteration: float | None = None
        self.replay = Replay(job.setup, plan.lanes)
        self._job = job

    @property
    def carry_shapes(self) -> Carry:
        return jax.eval_shape(start_attempt(self.plan, self._job), self.replay._tape)[0]

    def place(self, job: Job) -> Job:
        return jax.device_put(job)

    def restore(self, carry: Carry) -> Carry:
        return jax.device_put(carry)

    def start(self, job: Job) -> Carry:
        return self.replay.complete(start_attempt(self.plan, job), self._host)

    def advance(self, job: Job, carry: Carry, until: int) -> Carry:
        while np.any(np.asarray(carry.running)) and np.asarray(carry.state.iteration)[0] < until:
            carry = self.replay.complete(step_attempt(self.plan, job, carry), self._host)
        return carry
