"""A user's function as its trace, with the arrays that it captured as inputs.

A program is keyed on the trace, not on the function. So it follows a changed global, and a new
lambda or new captured data finds the program that is already compiled.
"""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import NamedSharding, PartitionSpec

from jaxswarm.core.arrays import as_numpy, float_dtype, is_traced
from jaxswarm.core.checks import warn
from jaxswarm.core.tracing.diagnosis import watching_for_caught_errors
from jaxswarm.core.tracing.fingerprint import depends_on_first_input, operation_count, read_trace

# A function of flat points, their key words and the arrays of `args`.
FlatFunction = Callable[[Array, Array, tuple[Any, ...]], Array]
_MOST_TRUSTED = 4096
_LIGHT_OPERATIONS = 100
_trusted: set[tuple[Any, ...]] = set()


class Data(NamedTuple):
    """The arrays of `args`, and for each role the arrays that each of its traces captured."""

    arrays: tuple[Any, ...]
    captured: dict[str, tuple[tuple[Any, ...], ...]]


def full_precision() -> contextlib.AbstractContextManager[Any]:
    """A GPU would multiply float32 matrices in TF32, and a TPU in bfloat16."""
    chosen = jax.config.jax_default_matmul_precision  # type: ignore[attr-defined]
    return jax.default_matmul_precision(chosen or "highest")


def _trace(function: FlatFunction, shape: tuple[int, ...], arrays: tuple[Any, ...]) -> Any:
    x, words = jax.ShapeDtypeStruct(shape, float_dtype()), jax.ShapeDtypeStruct((2,), np.uint32)
    with full_precision():
        # JAX would answer from its own cache for a function that it has seen.
        return jax.make_jaxpr(lambda *inputs: function(*inputs))(x, words, arrays)


def _captured(closed: Any) -> tuple[Any, ...]:
    return tuple(c if isinstance(c, jax.Array) else np.asarray(c) for c in closed.consts)


class Recording:
    """The traces of one function: for a point, or if it is vectorized, for each size of batch."""

    def __init__(self, role: str, traces: dict[int | None, Any]) -> None:
        self.role, self._traces = role, traces
        prints, meshes = zip(*map(read_trace, traces.values()), strict=True)
        self.digest = " ".join(each.digest[:32] for each in prints)
        self.opaque = tuple(item for each in prints for item in each.opaque)
        self.mesh = next(filter(None, meshes), None)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Recording) and (
            (self.role, self.digest, self.opaque) == (other.role, other.digest, other.opaque)
        )

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"Recording({self.role}, {self.digest}, {self.opaque})"

    @property
    def is_light(self) -> bool:
        return max(map(operation_count, self._traces.values())) <= _LIGHT_OPERATIONS

    def captured(self) -> tuple[tuple[Any, ...], ...]:
        return tuple(map(_captured, self._traces.values()))

    def _run(self, size: int | None, x: Array, words: Array, data: Data) -> Array:
        captured = data.captured[self.role][list(self._traces).index(size)]
        (result,) = jax.core.eval_jaxpr(self._traces[size].jaxpr, captured, x, words, *data.arrays)
        sharding = jax.typeof(result).sharding
        if any(sharding.spec):
            # With explicit axes, the split would reach every operation of the algorithm.
            whole = NamedSharding(self.mesh or sharding.mesh, PartitionSpec())
            return jax.sharding.reshard(result, whole)
        return result

    def __call__(self, x: Array, words: Array, data: Data) -> Array:
        """A batch of a size that was not traced is padded to one that was, or cut into them."""
        if x.ndim == 1:
            return self._run(None, x, words, data)
        sizes = sorted(filter(None, self._traces))
        size = next((size for size in sizes if size >= len(x)), sizes[-1])
        padded = jnp.pad(x, ((0, -len(x) % size), (0, 0)), mode="edge") if len(x) % size else x
        parts = [
            self._run(size, part, words, data) for part in jnp.split(padded, len(padded) // size)
        ]
        return jnp.concatenate(parts)[: len(x)]


def record(
    role: str,
    function: FlatFunction,
    dim: int,
    sizes: Sequence[int] | None,
    arrays: tuple[Any, ...],
) -> Recording:
    """Trace `function` for one point, or for those of the batch `sizes` that it accepts."""
    if sizes is None:
        return Recording(role, {None: _trace(function, (dim,), arrays)})
    traces: dict[int | None, Any] = {}
    errors, devices = [], jax.device_count()
    for size in sizes:
        # A function that shards its batch over the devices needs a multiple of their number.
        for rows in dict.fromkeys((size, size + -size % devices)):
            try:
                traces[rows] = traces.get(rows) or _trace(function, (rows, dim), arrays)
                break
            except Exception as error:
                errors.append(error)
    if not traces.keys() - {1} and errors:
        raise errors[0]
    return Recording(role, traces)


def _same_numbers(first: Any, second: Any) -> bool:
    leaves = zip(jax.tree.leaves(first), jax.tree.leaves(second), strict=True)
    return all(
        a is b or is_traced(a, b) or np.array_equal(as_numpy(a), as_numpy(b), equal_nan=True)
        for a, b in leaves
    )


def check_faithful(first: Recording, source: Any, again: Callable[[], Recording]) -> None:
    """Warn if tracing changed the function. One that passes is not traced twice again."""
    identity = first.digest, getattr(source, "__code__", type(source))
    if identity in _trusted:
        return
    with watching_for_caught_errors() as places:
        second = again()
    role = "the objective" if first.role == "fun" else first.role
    if places:
        warn(
            f"JAX could not trace {role}, and an `except` hid that (in {places[0]}), so its "
            "fallback stands for every x. Pass host=True to Problem, or write it with jax.numpy"
        )
    elif first.role == "fun" and not all(map(depends_on_first_input, first._traces.values())):
        warn(
            "the traced objective does not depend on x, so any point will look best. If it "
            "catches errors or looks at the type of x, pass host=True to Problem"
        )
    elif first.digest != second.digest or not _same_numbers(first.captured(), second.captured()):
        warn(
            f"{role} differs from one trace to the next, and one trace stands for every call. "
            "For noise, pass noisy=True to Problem and draw from its key; for a counter, a clock "
            "or NumPy's random numbers, pass host=True"
        )
    else:
        if len(_trusted) >= _MOST_TRUSTED:
            _trusted.clear()
        _trusted.add(identity)
