"""Compiling a plan once, for every seed, budget, hyperparameter value and set of data."""

import threading
import time
from collections import OrderedDict
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec, make_single_device_sharding

from jaxswarm.core.arrays import int_dtype
from jaxswarm.problems.objective import BuiltIn
from jaxswarm.run.engine import trial
from jaxswarm.run.engine.compiler import compile_loop, compile_start
from jaxswarm.run.engine.trial import Carry, Job, Plan

_AXIS = "trials"
_KEPT_PROGRAMS = 64
_LIGHT_BYTES = 16 * 1024


class Program:
    """`trial.start` and `trial.advance`, compiled for one plan and one shape of job.

    With several devices, each runs its own loop over its own lanes; they never communicate.
    """

    def __init__(self, plan: Plan, job: Job) -> None:
        began = time.perf_counter()
        self.plan = plan
        self.seconds_per_iteration: float | None = None
        start: Any = lambda job: trial.start(plan, job)[0]  # noqa: E731
        advance: Any = partial(trial.advance, plan)
        if len(plan.devices) > 1:
            mesh = Mesh(np.array(plan.devices), (_AXIS,))
            split, whole = PartitionSpec(_AXIS), PartitionSpec()
            specs = plan.job_axes(job, split, whole)
            shard = partial(jax.shard_map, mesh=mesh, out_specs=split, check_vma=False)
            start = shard(start, in_specs=(specs,))
            advance = shard(advance, in_specs=(specs, split, whole))
            by_lane: Any = NamedSharding(mesh, split)
            shared: Any = NamedSharding(mesh, whole)
        else:
            by_lane = shared = make_single_device_sharding(plan.devices[0])
        self._by_lane, self._job_sharding = by_lane, plan.job_axes(job, by_lane, shared)
        first = jax.jit(start, in_shardings=(self._job_sharding,), out_shardings=by_lane).lower(job)
        self.carry_shapes: Carry = first.out_info
        with ThreadPoolExecutor(1) as pool:
            compiled_start = pool.submit(with_precision(compile_start), first, plan)
            loop = jax.jit(
                advance,
                in_shardings=(self._job_sharding, by_lane, shared),
                out_shardings=by_lane,
                donate_argnums=1,
            ).lower(job, self.carry_shapes, np.zeros((), int_dtype()))
            built_in = isinstance(job.setup.task.definition.fun, BuiltIn)
            self._advance = compile_loop(loop, plan, built_in)
            self._start = compiled_start.result()
        self.compile_seconds = time.perf_counter() - began

    @cached_property
    def peak_bytes(self) -> int:
        """What a batch takes on each device, by the compiler's account."""
        stats = self._advance.memory_analysis()
        return 0 if stats is None else stats.temp_size_in_bytes + stats.argument_size_in_bytes

    def place(self, job: Job) -> Job:
        """Small NumPy arrays stay: a call takes them in far less time than `device_put`."""

        def placed(sharding: Any, part: Any) -> Any:
            return jax.tree.map(
                lambda leaf: leaf if self._is_light(leaf) else jax.device_put(leaf, sharding), part
            )

        return jax.tree.map(placed, self._job_sharding, job)

    def _is_light(self, leaf: Any) -> bool:
        on_one_cpu = len(self.plan.devices) == 1 and self.plan.devices[0].platform == "cpu"
        return on_one_cpu and not isinstance(leaf, jax.Array) and leaf.nbytes <= _LIGHT_BYTES

    def restore(self, carry: Carry) -> Carry:
        # A copy, since `advance` overwrites its argument.
        return jax.device_put(jax.tree.map(np.array, carry), self._by_lane)

    def start(self, job: Job) -> Carry:
        return self._start(job)

    def advance(self, job: Job, carry: Carry, until: int) -> Carry:
        return self._advance(job, carry, np.asarray(until, int_dtype()))


def with_precision(function: Any) -> Any:
    """Bind the caller's x64 setting to `function`: `jax.enable_x64` holds for one thread only."""
    x64 = int_dtype().itemsize == 8

    def bound(*args: Any) -> Any:
        with jax.enable_x64(x64):
            return function(*args)

    return bound


_programs: OrderedDict[Any, "Future[Program]"] = OrderedDict()
_programs_lock = threading.Lock()


def program_key(plan: Plan, job: Job) -> Any:
    """Jobs with equal keys share a program."""
    leaves, structure = jax.tree.flatten(job)
    return plan, structure, tuple((leaf.shape, leaf.dtype) for leaf in leaves)


def compiled_program(plan: Plan, job: Job) -> Program:
    """The program for this job, compiled now unless it was used lately. Thread-safe."""
    key = program_key(plan, job)
    with _programs_lock:
        is_new = key not in _programs
        future = _programs.setdefault(key, Future())
        _programs.move_to_end(key)
        if len(_programs) > _KEPT_PROGRAMS:
            _programs.popitem(last=False)
    if is_new:
        try:
            future.set_result(Program(plan, job))
        except BaseException as error:
            with _programs_lock:
                _programs.pop(key, None)
            future.set_exception(error)
    return future.result()
