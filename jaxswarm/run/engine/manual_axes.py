"""Steps inside a user's `shard_map`, where JAX tracks which values vary between devices."""

from collections.abc import Callable
from typing import Any

import jax


def _varying_axes(leaf: Any) -> frozenset[Any]:
    if not isinstance(leaf, jax.core.Tracer):
        return frozenset()
    kind = getattr(jax.typeof(leaf), "manual_axis_type", None)
    return getattr(kind, "varying", frozenset())


def call_as_one(function: Callable[..., Any], *args: Any) -> Any:
    """`function(*args)`, all of whose outputs count as varying wherever one of its inputs does.

    Tracking each value would make every loop and branch of every algorithm declare its own.
    """
    axes = frozenset().union(*map(_varying_axes, jax.tree.leaves(args)))
    if not axes:
        return function(*args)
    try:
        # JAX has no public name for the switch.
        from jax._src.config import _check_vma
    except ImportError:
        raise TypeError("with this release of JAX, pass check_vma=False to shard_map") from None
    with _check_vma(False):
        outputs = function(*args)

    def varying(leaf: Any) -> Any:
        missing = tuple(axes - _varying_axes(leaf))
        return jax.lax.pcast(leaf, missing, to="varying") if missing else leaf

    return jax.tree.map(varying, outputs)
