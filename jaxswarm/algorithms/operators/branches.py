"""A branch that stays a branch under `vmap`."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap

T = TypeVar("T")


@custom_vmap
def most_in_any_lane(value: Array) -> Array:
    return value


@most_in_any_lane.def_vmap
def _across_lanes(size: int, batched: Any, value: Array) -> tuple[Array, bool]:
    return most_in_any_lane(jnp.max(value)), False


def pick(condition: Array, chosen: T, otherwise: T) -> T:
    """One of two pytrees, by a scalar condition."""
    return jax.tree.map(lambda a, b: b if a is b else jnp.where(condition, a, b), chosen, otherwise)


def if_any_lane(condition: Array, body: Callable[[T], T], carry: T) -> T:
    """`body(carry)` for all trials, unless none needs it. It must do the others no harm."""
    return lax.cond(most_in_any_lane(condition), body, lambda old: old, carry)


def only_if(condition: Array, body: Callable[[T], T], carry: T) -> T:
    """`body(carry)` if `condition` holds, else `carry`. `body` must not evaluate.

    Under `vmap`, `lax.cond` always runs its body. This skips it unless some trial needs it.
    """
    return if_any_lane(condition, lambda old: pick(condition, body(old), old), carry)
