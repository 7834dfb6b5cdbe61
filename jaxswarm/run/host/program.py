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

    step_once = jax.jit(partial(trial.step_once, plan))

    def has_steps_left(carry: Carry) -> Array:
        return jnp.any(carry.running) & (jnp.max(carry.state.iteration) < until)

    def is_complete(tape: Tape) -> Array:
        return jnp.all(tape.marks[:, WANTED] == tape.marks[:, KNOWN])

    def step(loop: tuple[Carry, Tape, Array]) -> tuple[Carry, Tape, Array]:
        carry, tape, _ = loop
        stepped, written = step_once(job, carry, tape)

        def go_on() -> tuple[Carry, Tape]:
            # Of the next step only the request is kept, so the compiler drops the rest.
            asked = step_once(job, stepped, tape._replace(marks=0 * tape.marks))[1]
            stays = has_steps_left(stepped) & ~is_complete(asked)
            return stepped, asked._replace(marks=asked.marks * stays)

        carry, tape = lax.cond(is_complete(written) | partly, go_on, lambda: (carry, written))
        return carry, tape, ~is_complete(tape) | partly

    def may_step(loop: tuple[Carry, Tape, Array]) -> Array:
        return ~loop[2] & has_steps_left(loop[0])

    return lax.while_loop(may_step, step, (carry, tape, jnp.asarray(False)))[:2]


class Functions:
    """Those of one run, looked up once for each size of tape.

    A step that overwrites its lanes is called in a third of the time, but Ctrl-C may lose them.
    """

    def __init__(self, plan: Plan, overwriting: bool = False) -> None:
        self._overwriting = overwriting
        self._plan, self._known = replace(plan, devices=()), dict[Any, Function]()

    def get(self, function: Any, *args: Any, capacity: int, runs_once: bool = False) -> Function:
        if (function, capacity) not in self._known:
            name, plan = (
                f"host_{function.__name__.strip('_')}",
                host_plan(self._plan, self._plan.lanes),
            )
            recipe = on_one_device(name, partial(function, plan), plan, *args)
            donated = 1 if self._overwriting and not runs_once else None
            found = look_up(recipe._replace(runs_once=runs_once, donated=donated))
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
        self._job = jax.device_put(job, memory.host_device())
        self._like = trial.map_lanes(np.array, carry)
        self._inputs, self._carry = (
            jax.tree.leaves(self._job),
            list(map(np.array, jax.tree.leaves(carry))),
        )

    @property
    def carry(self) -> Carry:
        """The lanes before the step that the tape belongs to."""
        return _shaped_like(self._like, self._carry)

    def __call__(self, tape: Tape, partly: bool) -> tuple[Any, Tape]:
        limits, capacity = self._limits[int(partly)], tape.rows.shape[1]
        run = self._functions.get(_advance, self._job, self._like, tape, limits, capacity=capacity)
        lanes = self._carry
        if partly:
            is_lost = any(isinstance(leaf, jax.Array) and leaf.is_deleted() for leaf in lanes)
            lanes = list(map(np.array, jax.tree.leaves(self._like) if is_lost else lanes))
        *carry, rows, tags, marks = run.on_leaves(*self._inputs, *lanes, *tape, limits)
        if not partly:
            self._carry = carry
        return partial(_shaped_like, self._like, carry), Tape(rows, tags, marks)


def _shaped_like(like: Carry, leaves: list[Any]) -> Carry:
    return jax.tree.unflatten(jax.tree.structure(like), leaves)


class HostProgram:
    """It serves one batch at a time."""

    peak_bytes = 0

    def __init__(self, plan: Plan, job: Job, host: HostFunctions) -> None:
        self.plan, self._host, self._functions = plan, host, Functions(plan, overwriting=True)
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
