"""Several benchmarks behind one objective, so that an algorithm compiles once for them all."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from jax import Array, lax

from jaxswarm.core.problem import Problem
from jaxswarm.problems.objective import BuiltIn, benchmark_value


class Suite(BuiltIn):
    """`fun(x, which, offset)`. A batch must share `which`, or it computes every function."""

    switches = True

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__("+".join(names))
        self._names = tuple(names)

    def __call__(self, x: Array, which: Array, offset: Any) -> Array:
        branches = [partial(benchmark_value, name, noise=None) for name in self._names]
        return lax.switch(which, branches, x - offset)


def _can_join(problem: Problem) -> bool:
    # Noise would cost every function of the suite a key for each point.
    return not problem.noisy and len(problem.args) == 1


def sharing_programs(benchmarks: Sequence[Problem]) -> list[Problem]:
    """The same problems, with one objective for those of each dimension."""
    names: dict[int, set[str]] = defaultdict(set)
    for problem in filter(_can_join, benchmarks):
        names[problem.dim].add(problem.fun.__name__)

    def joined(problem: Problem) -> Problem:
        suite = sorted(names[problem.dim])
        if not _can_join(problem) or len(suite) == 1:
            return problem
        return Problem(
            Suite(suite),
            problem.lower,
            problem.upper,
            args=(np.int32(suite.index(problem.fun.__name__)), *problem.args),
            name=problem.name,
            optimum=problem.optimum,
            minimizer=problem.minimizer,
        )

    return list(map(joined, benchmarks))
