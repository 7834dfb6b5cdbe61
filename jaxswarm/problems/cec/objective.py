"""The one objective that computes any CEC function from its recipe."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap

from jaxswarm.core.arrays import once
from jaxswarm.problems.cec.basic import FORMULAS, Group, weighted_sum
from jaxswarm.problems.cec.recipe import Recipe
from jaxswarm.problems.objective import Objective, read_point


def _row(array: Array, index: Array) -> Array:
    return lax.dynamic_index_in_dim(array, index, keepdims=False, allow_negative_indices=False)


def _add_part(columns: Array, recipe: Recipe, part: Array, values: Array) -> Array:
    owner, weights = _row(recipe.owners, part), _row(recipe.weights, part)
    moved = columns - _row(recipe.shifts, owner)[:, None]
    # Accelerators would otherwise multiply in less than single precision.
    z = jnp.matmul(_row(recipe.matrices, part), moved, precision="highest")
    linear, squares = weighted_sum(weights, z), jnp.sum(z**2, axis=0)

    def apply(formula: Any, z: Array, *rest: Array) -> Array:
        # Sliced inside the branch, the rows are not copied.
        return formula(Group(z[:-1], z[1:], *rest))

    branches = [partial(apply, formula) for formula in FORMULAS]
    size = _row(recipe.sizes, part)
    value = lax.switch(_row(recipe.formulas, part), branches, z, weights, size, linear, squares)
    return lax.dynamic_update_index_in_dim(values, _row(values, owner) + value, owner, 0)


def _blend(columns: Array, recipe: Recipe, values: Array) -> Array:
    """A composition: each component counts for more, the nearer its shift is."""
    tiny = float(np.finfo(columns.dtype).tiny)
    squares = jnp.sum((columns[:, None] - recipe.shifts.T[:, :, None]) ** 2, axis=0)
    sharpness = recipe.sharpness[:, None]
    # At a shift its component is alone, and where all weights vanish they are equal.
    # The floor on the distance is high enough that the slope there does not overflow.
    nearness = jnp.exp(-sharpness * squares) * lax.rsqrt(jnp.maximum(squares, tiny**0.6)) + tiny
    weights = once(jnp.where(sharpness > 0, nearness, 0))
    heights = recipe.factors[:, None] * values + recipe.biases[:, None]
    return jnp.sum(weights / jnp.sum(weights, axis=0) * heights, axis=0)


@partial(jax.jit, static_argnames="reversible")
def _batch_values(points: Array, recipe: Recipe, reversible: bool = False) -> Array:
    """Only a loop of fixed length is `reversible`; it runs the unused parts too, which add 0."""
    columns = points.T
    count = len(recipe.formulas) if reversible else recipe.part_count
    zeros = jnp.zeros((len(recipe.shifts), len(points)), points.dtype)
    values = lax.fori_loop(0, count, partial(_add_part, columns, recipe), zeros)
    is_blend = recipe.sharpness[1] > 0
    return recipe.optimum + lax.cond(
        is_blend, partial(_blend, columns, recipe), lambda v: v[0], values
    )


@custom_vmap
def _merging_batches(points: Array, recipe: Recipe) -> Array:
    return _batch_values(points, recipe)


@_merging_batches.def_vmap
def _merged(size: int, batched: Any, points: Array, recipe: Recipe) -> tuple[Array, bool]:
    """However many `vmap`s surround it, their points become the columns of one matrix."""
    if any(batched[1]):
        axes = jax.tree.map(lambda is_batched: 0 if is_batched else None, tuple(batched))
        return jax.vmap(_batch_values, axes)(points, recipe), True
    flat = points.reshape(-1, points.shape[-1])
    return _merging_batches(flat, recipe).reshape(points.shape[:-1]), True


@jax.custom_jvp
def _values(points: Array, recipe: Recipe) -> Array:
    return _merging_batches(points, recipe)


@_values.defjvp
def _slopes(primals: Any, tangents: Any) -> tuple[Array, Array]:
    return jax.jvp(partial(_batch_values, reversible=True), primals, tangents)


@jax.jit
def _value(x: Array, recipe: Recipe) -> Array:
    cast = (a.astype(x.dtype) if jnp.issubdtype(a.dtype, np.floating) else a for a in recipe)
    return _values(x[None], Recipe(*cast))[0]


class CecObjective(Objective):
    """`fun(x, *recipe)`. All are equal, so the functions of one dimension share their programs."""

    switches = True

    def __init__(self, recipe: Recipe) -> None:
        super().__init__("cec", tuple(recipe))

    def __call__(self, x: Any, *args: Any) -> Array:
        recipe = Recipe(*(args or self.default_args))
        return _value(read_point("CEC function", x, recipe.shifts.shape[-1]), recipe)
