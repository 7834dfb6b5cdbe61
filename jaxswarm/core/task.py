"""A problem as compiled code takes it: flat arrays, and functions that are known by their trace."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxswarm.core.arrays import array_module, as_float, float_dtype, is_traced
from jaxswarm.core.objective import call_flat
from jaxswarm.core.problem import Definition, Problem
from jaxswarm.core.space.box import working_bounds
from jaxswarm.core.tracing import precision
from jaxswarm.core.tracing.arguments import Arguments, forms, in_working_precision, numeric_array
from jaxswarm.core.tracing.diagnosis import host_would_cure, untraceable
from jaxswarm.core.tracing.recording import Data, Recording, check_faithful, record

# Without a bound, an algorithm that samples a box gets one of this many scales on each side.
BOX_REACH = 10.0
# The others get one that is never in their way, so that no rule has to allow for infinity.
FREE_REACH = 1e9
LONE_BATCH = 16


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Task:
    """A problem in the working precision. `start` and `scale` are those of `Problem.around`."""

    lower: Any
    upper: Any
    integer: Any
    args: Any
    definition: Definition = field(metadata={"static": True})
    start: Any = None
    scale: Any = None

    @property
    def box(self) -> tuple[Any, Any, Any]:
        return self.lower, self.upper, self.integer


def search_box(problem: Problem, reach: float) -> tuple[Any, Any]:
    lower, upper = problem._lower, problem._upper
    if problem._start is None:
        return lower, upper
    start, span = problem._start, reach * problem._scale
    xp = array_module(lower, upper, start, span)
    lower = xp.where(xp.isfinite(lower) & (span > 0), lower, start - span)
    return lower, xp.where(xp.isfinite(upper) & (span > 0), upper, start + span)


def bare_task(problem: Problem, needs_box: bool = True) -> Task:
    """The box and the start, without any function or data."""
    definition, integer = problem._definition, problem._integer
    box = search_box(problem, BOX_REACH if needs_box else FREE_REACH)
    lower, upper = working_bounds(definition.layout, *box, integer)
    bare = Definition(definition.layout, maximize=definition.maximize, noisy=definition.noisy)
    start, scale = jax.tree.map(as_float, (problem._start, problem._scale))
    return Task(lower, upper, integer, (), bare, start, scale)


def warn_if_too_coarse(problem: Problem, data: bool = True) -> None:
    """Say so where float32 cannot hold the box or the arrays of `args`."""
    if float_dtype().itemsize == 8:
        return
    box = search_box(problem, BOX_REACH)
    if not is_traced(box, problem._integer):
        precision.check_box(problem._definition.layout, *box, problem._integer)
    if data:
        precision.check_data("in args", list(map(numeric_array, jax.tree.leaves(problem.args))))


def _record(
    definition: Definition, role: str, arguments: Arguments, sizes: Sequence[int] | None
) -> Recording:
    def flat(x: Any, words: Any, arrays: tuple[Any, ...]) -> Any:
        return call_flat(definition, role, x, words, arguments.rebuild(arrays))

    return record(role, flat, definition.layout.size, sizes, arguments.arrays)


def _first_form_that_traces(
    definition: Definition, args: tuple[Any, ...], sizes: Sequence[int] | None
) -> tuple[Arguments, dict[str, Recording]]:
    failures = []
    for arguments in forms(args):
        recordings = {}
        try:
            for role in definition.functions:
                recordings[role] = _record(definition, role, arguments, sizes)
        except Exception as error:
            failures.append((role, error))
        else:
            return arguments, recordings
    # The last form fails only for what the function does with x, or for a fault of its own.
    role, last = failures[-1]
    if len(failures) > 2 and not host_would_cure(failures[1][1]):
        role, last = failures[1]
    if host_would_cure(last):
        raise untraceable(role, last) from last
    raise last


def with_functions(
    task: Task,
    definition: Definition,
    args: tuple[Any, ...],
    batch_sizes: Callable[[], Sequence[int]] = lambda: (LONE_BATCH,),
) -> Task:
    """`task` with the functions of `definition` as they are now, and their data."""
    if definition.built_in:
        data = jax.tree.map(lambda leaf: in_working_precision(numeric_array(leaf)), args)
        return replace(task, args=data, definition=definition)
    sizes = batch_sizes() if definition.vectorized else None
    arguments, recordings = _first_form_that_traces(definition, args, sizes)
    for role, recording in recordings.items():
        again = partial(_record, definition, role, arguments, sizes)
        check_faithful(recording, getattr(definition, role), again)
    captured = {role: recording.captured() for role, recording in recordings.items()}
    if float_dtype().itemsize < 8:
        precision.check_data("that the functions capture", captured)
    traced = replace(definition, **recordings)  # type: ignore[arg-type]
    return replace(task, args=Data(arguments.arrays, captured), definition=traced)


def make_task(problem: Problem) -> Task:
    """A traced problem by itself, for evaluating it outside a run."""
    return with_functions(bare_task(problem), problem._definition, problem.args)


def mesh_of(task: Task) -> Any:
    """The devices over which the objective itself is spread, or None."""
    meshes = [getattr(function, "mesh", None) for function in task.definition.functions.values()]
    for leaf in jax.tree.leaves(task.args):
        if not isinstance(leaf, np.ndarray) and not is_traced(leaf):
            meshes.append(getattr(leaf.sharding, "mesh", None))
    meshes.append(jax.sharding.get_mesh())
    return next((mesh for mesh in meshes if mesh is not None and mesh.size > 1), None)
