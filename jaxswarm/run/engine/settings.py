"""JAX's settings that shape a program. A context sets them for one thread only."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import jax

_NAMES = (
    *("enable_x64", "default_matmul_precision", "default_prng_impl", "threefry_partitionable"),
    *("debug_nans", "debug_infs"),
)


def current_settings() -> tuple[tuple[str, Any], ...]:
    """Those that this release of JAX has."""
    known = (name for name in _NAMES if hasattr(jax, name) and hasattr(jax.config, f"jax_{name}"))
    return tuple((name, getattr(jax.config, f"jax_{name}")) for name in known)


@contextlib.contextmanager
def applying(settings: tuple[tuple[str, Any], ...]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for name, value in set(settings) - set(current_settings()):
            stack.enter_context(getattr(jax, name)(value))
        yield


def with_settings(function: Callable[..., Any]) -> Callable[..., Any]:
    """Bind the caller's settings to `function`, for another thread."""
    settings = current_settings()

    def bound(*args: Any) -> Any:
        with applying(settings):
            return function(*args)

    return bound
