"""What XLA is told when it compiles for a CPU. It ignores the name of a pass that it lacks."""

from typing import Any

import jax
from jax.stages import Compiled, Lowered

from jaxswarm.run.engine.trial import Plan


def compile_start(lowered: Lowered, plan: Plan) -> Compiled:
    """It runs once in a trial, so optimising its machine code would cost more than it saves."""
    on_cpu = plan.devices[0].platform == "cpu"
    options: dict[str, Any] = {"xla_backend_optimization_level": 0} if on_cpu else {}
    return lowered.compile(options)


def compile_loop(lowered: Lowered, plan: Plan, built_in: bool) -> Compiled:
    if plan.devices[0].platform != "cpu":
        return lowered.compile()
    # The YNNPACK library speeds up a user's `jnp.cos` or matrices. The built-in benchmarks need
    # neither, and on their short sums it is slower than XLA's own loops.
    libraries: dict[str, Any] = {"xla_cpu_experimental_ynn_fusion_type": ""} if built_in else {}
    # Batches on threads already fill the cores; splitting each kernel only adds waits.
    skipped = [] if plan.split_kernels else ["cpu-parallel-task-assigner"]
    # JAX 0.10 drops the barriers of `once` before it fuses.
    skipped.append("cse_barrier_expander")
    try:
        return lowered.compile(libraries | {"xla_disable_hlo_passes": ",".join(skipped)})
    except jax.errors.JaxRuntimeError as error:
        # A tiny loop becomes one kernel, which cannot hold a barrier; and a later XLA may not
        # know an option. Either way its defaults work.
        if not any(text in str(error) for text in ("opt-barrier", "xla_cpu_experimental")):
            raise
        return lowered.compile()
