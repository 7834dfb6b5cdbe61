"""Compiling a plan once, for every seed, budget, hyperparameter value and set of data."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, Protocol

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxswarm.core.arrays import int_dtype, signature
from jaxswarm.core.job import Job
from jaxswarm.run.engine import lanes, memory, trial
from jaxswarm.run.engine.executable import Executable, Recipe
from jaxswarm.run.engine.plan import Plan
from jaxswarm.run.engine.settings import current_settings, with_settings
from jaxswarm.run.engine.trial import Carry

_AXIS = "trials"
_KEPT_PROGRAMS = 64
_LIGHT_BYTES = 16 * 1024
_SMALL_SWARM_BYTES = 256 * 1024


class Runnable(Protocol):
    """The functions of `trial`, for one plan and one shape of job."""

    plan: Plan
    peak_bytes: int
    seconds_per_iteration: float | None

    def place(self, job: Job) -> Job: ...
    def restore(self, carry: Carry) -> Carry: ...
    def start(self, job: Job) -> Carry: ...
    def advance(self, job: Job, carry: Carry, until: int) -> Carry: ...
    def estimate(self, job: Job, carry: Carry) -> Carry: ...


def _start(plan: Plan, job: Job) -> Carry:
    return trial.start(plan, job)[0]


def _estimate(plan: Plan, job: Job, carry: Carry) -> Carry:
    return trial.estimate(plan, job, carry)[0]


def _sharding(device: Any) -> Any:
    make = getattr(jax.sharding, "make_single_device_sharding", None)
    return (make or jax.sharding.SingleDeviceSharding)(device)


def on_one_device(name: str, function: Any, plan: Plan, *args: Any) -> Recipe:
    sharding = _sharding(plan.devices[0])
    return Recipe(name, function, plan, args, (sharding, sharding))


class Program:
    """With several devices, each runs its own loop over its own lanes; they never communicate."""

    def __init__(self, plan: Plan, job: Job) -> None:
        self.plan = plan
        self.seconds_per_iteration: float | None = None
        mesh = Mesh(np.array(plan.devices), (_AXIS,)) if len(plan.devices) > 1 else None
        split, whole = PartitionSpec(_AXIS), PartitionSpec()

        def placed(spec: Any) -> Any:
            return _sharding(plan.devices[0]) if mesh is None else NamedSharding(mesh, spec)

        def lower(function: Any, *args: Any, **options: Any) -> Executable:
            name, function = function.__name__.strip("_"), partial(function, plan)
            specs = (plan.job_axes(job, split, whole), split, whole)[: 1 + len(args)]
            if mesh is not None:
                function = jax.shard_map(
                    function, mesh=mesh, in_specs=specs, out_specs=split, check_vma=False
                )
            shardings = jax.tree.map(placed, (specs, split))
            return Executable(Recipe(name, function, plan, (job, *args), shardings, **options))

        self._by_lane = placed(split)
        self._job_sharding = plan.job_axes(job, self._by_lane, placed(whole))
        is_small = memory.working_bytes(job) <= _SMALL_SWARM_BYTES
        with ThreadPoolExecutor(1) as pool:
            self._start = lower(_start, runs_once=is_small)
            pending, shapes = [pool.submit(with_settings(self._start.compile))], self._start.outputs
            if job.reports_mean:
                self._estimate = lower(_estimate, shapes)
                pending.append(pool.submit(with_settings(self._estimate.compile)))
            self.loop = lower(trial.advance, shapes, np.zeros((), int_dtype()), donated=1).compile()
            self.peak_bytes = max(e.peak_bytes for e in (self.loop, *(f.result() for f in pending)))

    def place(self, job: Job) -> Job:
        """Small NumPy arrays stay: a call takes them in far less time than `device_put`."""

        def placed(sharding: Any, part: Any) -> Any:
            return jax.tree.map(
                lambda leaf: leaf if self._is_light(leaf) else jax.device_put(leaf, sharding), part
            )

        return jax.tree.map(placed, self._job_sharding, job)

    def _is_light(self, leaf: Any) -> bool:
        on_host = self.plan.on_one_cpu and not isinstance(leaf, jax.Array)
        return on_host and leaf.nbytes <= _LIGHT_BYTES

    def restore(self, carry: Carry) -> Carry:
        # A copy, since `advance` overwrites its argument.
        return jax.device_put(jax.tree.map(np.array, carry), self._by_lane)

    def start(self, job: Job) -> Carry:
        return self._start(job)

    def advance(self, job: Job, carry: Carry, until: int) -> Carry:
        return self.loop(job, carry, np.asarray(until, int_dtype()))

    def estimate(self, job: Job, carry: Carry) -> Carry:
        return self._estimate(job, carry)


class SpreadProgram:
    """For an objective that spreads itself over devices. JAX places everything else around it."""

    peak_bytes = 0

    def __init__(self, plan: Plan, job: Job) -> None:
        self.plan = plan
        self.seconds_per_iteration: float | None = None
        self._start, self._advance, self._estimate = (
            jax.jit(partial(function, plan)) for function in (_start, trial.advance, _estimate)
        )

    def place(self, job: Job) -> Job:
        return job

    def restore(self, carry: Carry) -> Carry:
        return jax.tree.map(jax.numpy.asarray, carry)

    def start(self, job: Job) -> Carry:
        return self._start(job)

    def advance(self, job: Job, carry: Carry, until: int) -> Carry:
        return self._advance(job, carry, np.asarray(until, int_dtype()))

    def estimate(self, job: Job, carry: Carry) -> Carry:
        return self._estimate(job, carry)


_programs: OrderedDict[Any, "Future[Any]"] = OrderedDict()
_programs_lock = threading.Lock()


def program_key(plan: Plan, inputs: Any) -> Any:
    """Jobs with equal keys share a program."""
    return plan, signature(inputs), current_settings()


def remembered(key: Any, build: Callable[[], Any]) -> Any:
    """What `build` gives, made now unless it was used lately. Thread-safe."""
    with _programs_lock:
        is_new = key not in _programs
        future = _programs.setdefault(key, Future())
        _programs.move_to_end(key)
        if len(_programs) > _KEPT_PROGRAMS:
            _programs.popitem(last=False)
    if is_new:
        try:
            future.set_result(build())
        except BaseException as error:
            with _programs_lock:
                _programs.pop(key, None)
            future.set_exception(error)
    return future.result()


def compiled_program(plan: Plan, job: Job) -> Runnable:
    kind: Any = Program if plan.mesh is None else SpreadProgram
    return remembered(program_key(plan, job), partial(kind, plan, job))


def fitting_program(plan: Plan, job_for: Callable[[Plan], Job], concurrent: int) -> Runnable:
    """Compile `plan`, or a narrower one if `concurrent` batches would not fit the memory."""
    job = job_for(plan)
    limit = lanes.memory_for(plan)
    try:
        program = compiled_program(plan, job)
    except jax.errors.JaxRuntimeError as error:
        return fitting_program(after_exhaustion(error, plan, job), job_for, concurrent)
    needed = program.peak_bytes * (concurrent if plan.lanes > 1 else 1)
    smaller = needed > limit // 2 and lanes.narrower(plan, job, limit // 2 / needed)
    if smaller:
        return fitting_program(smaller, job_for, concurrent)
    memory.check_fits(job, program.peak_bytes, limit)
    return program


def after_exhaustion(error: Exception, plan: Plan, job: Job) -> Plan:
    """The plan to go on with if `error` says that memory ran out. Any other error is raised."""
    if not memory.is_out_of_memory(error):
        raise error
    if (smaller := lanes.narrower(plan, job)) is None:
        raise memory.out_of_memory(job) from error
    return smaller
