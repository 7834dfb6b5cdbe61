"""How many trials run side by side, and whether even one fits."""

import contextlib
import functools
import os
from pathlib import Path
from typing import Any

import jax

from jaxswarm.core.arrays import float_dtype
from jaxswarm.core.state import Setup

# State, its successor and temporaries, in units of an algorithm's working set.
_LIVE_ARRAYS = 8
# On a CPU a batch should stay in the cache. These widths divide the usual 30 trials.
_CPU_BATCH_BYTES = 2 * 1024**2
_CPU_LANES = (15, 10, 5, 3, 2, 1)
_MAX_ACCELERATOR_LANES = 16_384
_ASSUMED_BYTES = 8 * 1024**3


def worker_count() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def local_devices() -> tuple[Any, ...]:
    """This process's devices, or the one that `jax.default_device` names."""
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    if chosen is None or isinstance(chosen, str):
        return tuple(jax.local_devices(backend=chosen))
    return (chosen,)


@functools.cache
def memory_limit(device: Any) -> int:
    """The device's memory in bytes; for a CPU, the machine's or its container's."""
    reported = (device.memory_stats() or {}).get("bytes_limit")
    if reported:
        return int(reported)
    limits = []
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limits, default=_ASSUMED_BYTES)


def format_bytes(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.1f} TB"


def _working_bytes(setup: Setup) -> int:
    return setup.algorithm.working_set(setup.task.definition.layout.size) * float_dtype().itemsize


def trial_bytes(setup: Setup, kept_swarms: int = 0) -> int:
    """An estimate, before compiling, of the memory that one trial takes."""
    return _working_bytes(setup) * (_LIVE_ARRAYS + 2 * kept_swarms)


def check_fits(setup: Setup, needed: int, limit: int) -> None:
    if needed > limit:
        raise MemoryError(
            f"one trial of {setup.algorithm.name} in {setup.task.definition.layout.size} "
            f"dimensions needs about {format_bytes(needed)}, and the limit is "
            f"{format_bytes(limit)}; lower the population size or the dimension"
        )


def widest_batch(setup: Setup, device: Any, kept_swarms: int = 0, limit: int | None = None) -> int:
    """The most lanes worth running at once on `device`. It does not depend on the trial count."""
    limit = limit or memory_limit(device)
    needed = trial_bytes(setup, kept_swarms)
    check_fits(setup, needed, limit)
    affordable = max(1, min(limit // (2 * needed), _MAX_ACCELERATOR_LANES))
    if device.platform != "cpu":
        return affordable
    cached = max(1, min(_CPU_BATCH_BYTES // _working_bytes(setup), affordable))
    return next(lanes for lanes in _CPU_LANES if lanes <= cached)


def even_lanes(trials: int, widest: int, workers: int) -> int:
    """The width that deals `trials` evenly to `workers`, in as few batches as `widest` allows."""
    batches = workers * -(-trials // (widest * workers))
    return -(-trials // batches)
