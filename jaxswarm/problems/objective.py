"""A benchmark's formula as the function of a `Problem`, with its shift and rotation as data."""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.core.arrays import array_module, float_dtype
from jaxswarm.core.random import Random, key_words
from jaxswarm.problems.catalogue import BENCHMARKS
from jaxswarm.problems.definition import formulas_of
from jaxswarm.problems.elementary import constant


def read_point(name: str, x: Any, dim: int) -> Any:
    point = x if isinstance(x, jax.Array) else array_module(x).asarray(x)
    if point.shape != (dim,):
        raise ValueError(
            f"this {name} takes one point of shape ({dim},), got shape {point.shape}; "
            "choose the dimension with benchmark(name, dim), and use jax.vmap for a batch"
        )
    return point if jnp.issubdtype(point.dtype, np.floating) else point.astype(float_dtype())


@partial(jax.jit, static_argnums=0)
def benchmark_value(
    name: str, x: Array, noise: Any, offset: Any = None, rotation: Any = None
) -> Array:
    definition = BENCHMARKS[name]
    if offset is not None:
        x = x - offset.astype(x.dtype)
    if rotation is not None:
        centre = constant(definition.minimizer(len(x)), x)
        # Accelerators would otherwise multiply in less than single precision.
        x = jnp.matmul(rotation.astype(x.dtype), x - centre, precision="highest") + centre
    value = formulas_of(definition).value(x)
    return value if noise is None else value + Random(noise).uniform("noise").astype(x.dtype)


@partial(jax.jit, static_argnums=0)
def _constraint_values(name: str, x: Array) -> Array:
    return formulas_of(BENCHMARKS[name]).constraints(x)  # type: ignore[misc]


class BuiltIn:
    """Equal to any other of its kind and name, so that compiled programs are shared."""

    # It is pure, and all its data comes through `args`.
    built_in = True

    def __init__(self, name: str) -> None:
        self.__name__ = name

    @property
    def is_light(self) -> bool:
        return not getattr(self, "switches", False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.__name__ == other.__name__

    def __hash__(self) -> int:
        return hash(self.__name__)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.__name__!r})"


class Objective(BuiltIn):
    """`fun(x, offset[, rotation])`, with a key after `x` if it is noisy.

    Called without them, it uses the offset and rotation that it was made with.
    """

    def __init__(self, name: str, args: tuple[np.ndarray, ...]) -> None:
        super().__init__(name)
        self.default_args = args

    @property
    def __wrapped__(self) -> Callable[..., Array]:
        """This function under a name that tells its own arguments apart.

        `jax.jit(fun)(x)` bakes them in. JAX caches a trace by the function's equality and by the
        name that it finds here; without this, a second shift would get the first one's values.
        """

        def function(x: Any, *args: Any) -> Array:
            return self(x, *args)

        digest = hashlib.sha256(b"".join(array.tobytes() for array in self.default_args))
        function.__name__ = f"{self.__name__}_{digest.hexdigest()[:16]}"
        return function

    def __call__(self, x: Any, *args: Any) -> Array:
        definition, noise = BENCHMARKS[self.__name__], None
        if definition.noisy:
            if not args:
                raise TypeError(f"{self.__name__} is noisy; call it as fun(x, key)")
            noise, args = key_words(args[0]), args[1:]
        args = args or self.default_args
        dim = len(args[0]) if args else definition.default_dim
        return benchmark_value(self.__name__, read_point(self.__name__, x, dim), noise, *args)


class Constraints(BuiltIn):
    """`constraints(x)` of a design problem."""

    def __call__(self, x: Any) -> Array:
        dim = BENCHMARKS[self.__name__].default_dim
        return _constraint_values(self.__name__, read_point(self.__name__, x, dim))
