"""The counterpart of `Program` for a host objective."""

from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.core.arrays import int_dtype
from jaxswarm.core.job import Job
from jaxswarm.core.tape import KNOWN, WANTED, Tape
from jaxswarm.run.engine import memory, trial
from jaxswarm.run.engine.executable import Function, look_up
from jaxswarm.run.engine.plan import Plan
from jaxswarm.run.engine.program import on_one_device
from jaxswarm.run.engine.trial import Carry
from jaxswarm.run.host.functions import HostFunctions
from jaxswarm.run.host.replay import Replay


def _advance(plan: Plan, job: Job, carry: Carry, tape: Tape, limits: Array) -> tuple[Carry, Tape]:
    """Finish the step that the tape belongs to, and go on until one lacks a value.

    So one call takes in a batch and asks for the next. `limits` holds the last iteration, and
    whether to take just one step, complete or not.
    """
    until, partly = limits[0], limits[1] > 0

    def may_step(loop: tuple[Carry, Tape, Array]) -> Array:
        carry, _, waiting = loop
        return ~waiting & jnp.any(carry.running) & (jnp.max(carry.state.iteration) < until)

    def step(loop: tuple[Carry, Tape, Array]) -> tuple[Carry, Tape, Array]:
        carry, tape, _ = loop
        stepped, written = trial.step_once(plan, job, carry, tape)
        assert written is not None
        complete = jnp.all(written.marks[:, WANTED] == written.marks[:, KNOWN])
        carry = lax.cond(complete | partly, lambda: stepped, lambda: carry)
        return carry, written._replace(marks=written.marks * ~complete), ~complete | partly

    return lax.while_loop(may_step, step, (carry, tape, jnp.asarray(False)))[:2]


class Functions:
    """Those of one run, looked up once for each size of tape."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._known = replace(plan, devices=()), dict[Any, Function]()

    def get(self, function: Any, *args: Any, capacity: int, runs_once: bool = False) -> Function:
        if (function, capacity) not in self._known:
            name, plan = (
                f"host_{function.__name__.strip('_')}",
                host_plan(self._plan, self._plan.lanes),
            )
            recipe = on_one_device(name, partial(function, plan), plan, *args)
            found = look_up(recipe._replace(runs_once=runs_once))
            found.executable.compile()
            self._known[function, capacity] = found
        return self._known[function, capacity]


def host_plan(plan: Plan, lanes: int) -> Plan:
    """On the CPU, where the values are; each step would otherwise wait for two transfers."""
    return replace(plan, lanes=lanes, devices=(memory.host_device(),))


class Once:
    """An attempt at the start or the estimate of some lanes."""

    def __init__(self, function: Any, functions: Functions, *args: Any) -> None:
        self._function, self._functions = function, functions
        self._args = jax.device_put(args, memory.host_device())

    def __call__(self, tape: Tape, partly: bool) -> tuple[Any, Tape]:
        args, capacity = (*self._args, tape), tape.rows.shape[1]
        run = self._functions.get(self._function, *args, capacity=capacity, runs_once=True)
        carry, written = run(*args)
        return partial(_shaped_like, carry, jax.tree.leaves(carry)), written


class Steps:
    """An attempt at the steps up to `until`. Between calls it holds plain leaves, for speed."""

    def __init__(self, functions: Functions, job: Job, carry: Carry, until: int) -> None:
        self._functions, self._limits = functions, np.array([[until, 0], [until, 1]], int_dtype())
        self._job, self._like = jax.device_put((job, carry), memory.host_device())
        self._inputs, self._carry = jax.tree.leaves(self._job), jax.tree.leaves(self._like)

    @property
    def carry(self) -> Carry:
        """The lanes before the step that the tape belongs to."""
        return _shaped_like(self._like, self._carry)

    def __call__(self, tape: Tape, partly: bool) -> tuple[Any, Tape]:
        limits, capacity = self._limits[int(partly)], tape.rows.shape[1]
        run = self._functions.get(_advance, self._job, self._like, tape, limits, capacity=capacity)
        *carry, rows, tags, marks = run.on_leaves(*self._inputs, *self._carry, *tape, limits)
        if not partly:
            self._carry = carry
        return partial(_shaped_like, self._like, carry), Tape(rows, tags, marks)


def _shaped_like(like: Carry, leaves: list[Any]) -> Carry:
    return jax.tree.unflatten(jax.tree.structure(like), leaves)


class HostProgram:
    """It serves one batch at a time."""

    peak_bytes = 0

    def __init__(self, plan: Plan, job: Job, host: HostFunctions) -> None:
        self.plan, self._host, self._functions = plan, host, Functions(plan)
        self.timing = SimpleNamespace(seconds_per_iteration=None)
        self.replay = Replay(job, plan.lanes)

    def place(self, job: Job) -> Job:
        return job

    def restore(self, carry: Carry) -> Carry:
        return carry

    def start(self, job: Job) -> Carry:
        return self.replay.complete(Once(trial.start, self._functions, job), self._host)

    def advance(self, job: Job, carry: Carry, until: int) -> Carry:
        return self.replay.complete(Steps(self._functions, job, carry, until), self._host)

    def estimate(self, job: Job, carry: Carry) -> Carry:
        return self.replay.complete(Once(trial.estimate, self._functions, job, carry), self._host)
