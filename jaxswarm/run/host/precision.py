"""Host objectives are searched in float64, whatever JAX's setting, which stays as it was."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

import jax

from jaxswarm.core.arrays import float_dtype

_users_x64: ContextVar[bool | None] = ContextVar("users_x64", default=None)


def users_x64() -> bool:
    """JAX's x64 setting as the user has it, also inside `host_precision`."""
    outer = _users_x64.get()
    return float_dtype().itemsize == 8 if outer is None else outer


@contextlib.contextmanager
def host_precision(x64: bool = True) -> Iterator[None]:
    """A search for a host objective runs in float64. The user's own code keeps its setting."""
    token = _users_x64.set(users_x64())
    try:
        with jax.enable_x64(x64):
            yield
    finally:
        _users_x64.reset(token)


@contextlib.contextmanager
def users_precision() -> Iterator[None]:
    x64, token = users_x64(), _users_x64.set(None)
    try:
        with jax.enable_x64(x64):
            yield
    finally:
        _users_x64.reset(token)
