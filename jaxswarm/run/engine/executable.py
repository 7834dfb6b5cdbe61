"""One function of a program: traced and compiled, or else read from the cache."""

import contextlib
import io
import pickle
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, Self

import jax
import numpy as np

from jaxswarm.core.arrays import tracing_for
from jaxswarm.run.engine import cache
from jaxswarm.run.engine.plan import Plan
from jaxswarm.run.engine.settings import current_settings


class Recipe(NamedTuple):
    """What to compile.

    Attributes:
        name: Tells `function` from the others that are compiled for one plan.
        args: Examples of its arguments. The first is the job.
        shardings: A prefix tree of `args`, and one sharding for all outputs.
        donated: The argument whose memory the outputs may take, if any.
        runs_once: Optimising its machine code would cost more than it saves.
    """

    name: str
    function: Callable[..., Any]
    plan: Plan
    args: tuple[Any, ...]
    shardings: tuple[Any, Any]
    donated: int | None = None
    runs_once: bool = False


def _options(recipe: Recipe) -> dict[str, Any]:
    """What XLA is told when it compiles for a CPU. It ignores the name of a pass that it lacks."""
    if recipe.plan.devices[0].platform != "cpu":
        return {}
    if recipe.runs_once:
        return {"xla_backend_optimization_level": 0}
    # The YNNPACK library speeds up a user's `jnp.cos` or matrices. The built-in benchmarks need
    # neither, and on their short sums it is slower than XLA's own loops.
    built_in = recipe.args[0].task.built_in
    options: dict[str, Any] = {"xla_cpu_experimental_ynn_fusion_type": ""} if built_in else {}
    # Batches on threads already fill the cores; splitting each kernel only adds waits.
    skipped = [] if recipe.plan.split_kernels else ["cpu-parallel-task-assigner"]
    # JAX 0.10 drops the barriers of `once` before it fuses.
    skipped.append("cse_barrier_expander")
    return options | {"xla_disable_hlo_passes": ",".join(skipped)}


def _compile(lowered: Any, options: dict[str, Any]) -> Any:
    try:
        return lowered.compile(options)
    except jax.errors.JaxRuntimeError as error:
        # A tiny loop becomes one kernel, which cannot hold a barrier; and a later XLA may not
        # know an option. Either way its defaults work.
        if not any(text in str(error) for text in ("opt-barrier", "compile option", "xla_cpu_")):
            raise
        return lowered.compile()


def _surroundings(recipe: Recipe) -> str:
    plan = recipe.plan
    devices = [(d.id, d.device_kind, d.client.platform_version) for d in plan.devices]
    shown = replace(plan, devices=(), varied=frozenset())
    return repr(
        (recipe.name, shown, sorted(plan.varied), devices, current_settings(), _options(recipe))
    )


def _name_before_tracing(recipe: Recipe) -> str | None:
    """None if the program holds code, such as a user's algorithm, that only a trace can tell."""
    leaves, structure = jax.tree.flatten(recipe.args)
    arguments = f"{structure} {[(leaf.shape, str(leaf.dtype)) for leaf in leaves]}"
    if cache.source_digest() is None or " at 0x" in arguments:
        return None
    return cache.entry_name(f"{cache.source_digest()} {_surroundings(recipe)} {arguments}")


class Executable:
    """Making one reads it from the cache or lowers it; `compile` does the rest, on any thread.

    Attributes:
        outputs: The shapes of what it returns.
        peak_bytes: What a call takes on each device, by the compiler's account.
    """

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._name = _name_before_tracing(recipe) if cache.is_enabled() else None
        self.compiled: Any = None
        self.outputs: Any = None
        if not (self._name and self._load(self._name)):
            self._lower()
        self._structure: Any = jax.tree.structure(self.outputs)

    def _lower(self) -> None:
        """As a function of plain leaves, which is quicker to call and can be stored."""
        recipe = self._recipe
        leaves, structure = jax.tree.flatten(recipe.args)

        def flat(*inputs: Any) -> list[Any]:
            outputs = recipe.function(*jax.tree.unflatten(structure, inputs))
            self.outputs = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype), outputs)
            return jax.tree.leaves(outputs)

        flat.__name__ = recipe.name
        placement = jax.tree.leaves(jax.tree.broadcast(recipe.shardings[0], recipe.args))
        owners = jax.tree.leaves(jax.tree.broadcast(tuple(range(len(recipe.args))), recipe.args))
        shapes = [
            jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=sharding)
            for leaf, sharding in zip(leaves, placement, strict=True)
        ]
        donated = [index for index, owner in enumerate(owners) if owner == recipe.donated]
        jitted = jax.jit(
            flat, out_shardings=recipe.shardings[1], donate_argnums=donated, keep_unused=True
        )
        with tracing_for(recipe.plan.devices[0].platform):
            self._lowered = jitted.lower(*shapes)
        if (
            cache.is_enabled()
            and not self._name
            and "callback" not in (text := self._lowered.as_text())
        ):
            self._name = cache.entry_name(f"{_surroundings(recipe)} {text}")
            self._load(self._name, shapes_known=True)

    def compile(self) -> Self:
        if self.compiled is None:
            self.compiled = _compile(self._lowered, _options(self._recipe))
            stats = self.compiled.memory_analysis()
            self.peak_bytes = (
                stats.temp_size_in_bytes + stats.argument_size_in_bytes if stats else 0
            )
            if self._name:
                self._save(self._name)
        # The examples may hold a user's data.
        self._recipe = self._lowered = None  # type: ignore[assignment]
        return self

    def _save(self, name: str) -> None:
        # The cache only saves time, so a program that cannot be stored is simply not.
        with contextlib.suppress(Exception):
            from jax.experimental.serialize_executable import serialize

            stored = io.BytesIO()
            pickle.dump((serialize(self.compiled), self.peak_bytes), stored)
            if not self._named_by_trace:
                pickle.dump(self.outputs, stored)
            cache.write(name, stored.getvalue())

    def _load(self, name: str, shapes_known: bool = False) -> bool:
        self._named_by_trace = shapes_known
        if (content := cache.read(name)) is None:
            return False
        try:
            stored = io.BytesIO(content)
            serialized, self.peak_bytes = pickle.load(stored)
            if not shapes_known:
                self.outputs = pickle.load(stored)
            self.compiled = _deserialize(serialized, self._recipe.plan.devices)
        except Exception:  # It is compiled again, and replaced.
            return False
        return True

    def __call__(self, *args: Any) -> Any:
        return self._structure.unflatten(self.compiled(*jax.tree.leaves(args)))

    def __deepcopy__(self, memo: Any) -> Self:
        return self


def _deserialize(serialized: Any, devices: tuple[Any, ...]) -> Any:
    from jax.experimental.serialize_executable import deserialize_and_load

    code, inputs, outputs = serialized
    if b"lapack_" in code:
        # JAX finds LAPACK when it first lowers a call to it, and a stored program crashes without.
        jax.jit(jax.lax.linalg.cholesky).lower(jax.device_put(np.eye(1), devices[0]))
    with cache.without_false_alarms() if cache.raises_false_alarms() else contextlib.nullcontext():
        return deserialize_and_load(
            code, inputs, outputs, backend=devices[0].client, execution_devices=devices
        )
