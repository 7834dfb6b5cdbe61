"""Several benchmarks behind one objective, so that an algorithm compiles once for them all."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap

from jaxswarm.core.task import Task
from jaxswarm.problems.catalogue import BENCHMARKS
from jaxswarm.problems.cec.objective import CecObjective, fixed_values
from jaxswarm.problems.cec.recipe import Recipe
from jaxswarm.problems.objective import Objective, benchmark_value

# Gives key words for each point of a batch, from a seed. Only a noisy member pays for them.
Noise = Callable[[Any], Array]


@dataclass(frozen=True, order=True)
class Member:
    """A classic function by its name, or a CEC function by the digest of its recipe."""

    name: str
    recipe: Recipe | None = field(default=None, compare=False, repr=False)

    @property
    def noisy(self) -> bool:
        return self.recipe is None and BENCHMARKS[self.name].noisy

    def values(self, noise: Noise, x: Array, seed: Any, args: Any) -> Array:
        """At the points of one trial."""
        if self.recipe is not None:
            return fixed_values(x, self.recipe)
        words: Any = noise(seed) if self.noisy else None
        axes = 0, 0 if self.noisy and words.ndim > 1 else None
        return jax.vmap(lambda point, own: benchmark_value(self.name, point, own, *args), axes)(
            x, words
        )


def member_of(task: Task) -> tuple[Member, tuple[Any, ...]] | None:
    """The benchmark that a prepared task is, and its offset and rotation, if it can join others."""
    if task.has_conditions or task.integer is not None or task.vectorized or not task.built_in:
        return None
    if isinstance(task.fun, CecObjective):
        digest = hashlib.sha256(b"".join(np.asarray(part).tobytes() for part in task.args))
        return Member(digest.hexdigest()[:32], Recipe(*task.args)), ()
    if isinstance(task.fun, Objective) and task.noisy == BENCHMARKS[task.fun.__name__].noisy:
        return Member(task.fun.__name__), task.args
    return None


@dataclass(frozen=True)
class Suite:
    """The objective of trials that each run one of `members`; their task says which.

    Attributes:
        in_segments: Whether a batch has equally many trials of each member, in their order. Each
            is then computed for its own lanes alone. Otherwise a batch must share one member.
    """

    members: tuple[Member, ...]
    in_segments: bool = False
    built_in: ClassVar[bool] = True

    @property
    def is_light(self) -> bool:
        return self.in_segments

    def batch(self, x: Array, noise: Noise, seed: Any, member: Array, args: Any) -> Array:
        """The values at one trial's points."""
        forms = [partial(member.values, noise) for member in self.members]
        if not self.in_segments:
            return lax.switch(member, forms, x, seed, args)

        # Its own trace is never run, and would cost as much as the rule's.
        @custom_vmap
        def segmented(x: Array, *_: Any) -> Array:
            return jnp.full(len(x), jnp.nan, x.dtype)

        @segmented.def_vmap
        def by_segment(lanes: int, batched: Any, *inputs: Any) -> tuple[Array, bool]:
            size, axes = (
                lanes // len(forms),
                jax.tree.map(lambda b: 0 if b else None, tuple(batched)),
            )

            def segment(number: int) -> Any:
                rows = slice(number * size, (number + 1) * size)
                return jax.tree.map(lambda a, b: a[rows] if b else a, inputs, tuple(batched))

            parts = [jax.vmap(form, axes)(*segment(k)) for k, form in enumerate(forms)]
            return jnp.concatenate(parts), True

        return segmented(x, seed, args)
