"""A smooth map of all space onto the box, so that CMA-ES needs no bounds and no penalty.

It is the identity inside, a parabola within a margin of each bound, and mirrored beyond. An
optimum on a bound becomes a smooth minimum. The idea is that of pycma's `BoundTransform`.
"""

import jax.numpy as jnp
from jax import Array

from jaxswarm.core.search import Search

_MARGIN = 0.02
_MARGIN_IN_SCALES = 0.1


def _margin(search: Search) -> tuple[Array, Array]:
    """The margin's width, and the same with 1 in place of 0, to divide by."""
    margin = _MARGIN * search.width
    if not search.has_box:
        margin = jnp.minimum(margin, _MARGIN_IN_SCALES * search.scale)
    return margin, jnp.where(margin > 0, margin, 1)


def scale_in_widths(search: Search) -> Array:
    return search.scale / jnp.where(search.width > 0, search.width, 1)


def into_box(free: Array, search: Search) -> Array:
    """The point of the box that `free` stands for. Inner coordinates keep every digit."""
    margin, unit = _margin(search)
    if not search.has_box:
        # One side may be so far away that measuring from it would lose every digit.
        def inward(beyond: Array) -> Array:
            depth = jnp.abs(beyond / unit + 1)
            return margin * jnp.where(depth < 2, depth * depth / 4, depth - 1)

        below, above = free - search.lower, search.upper - free
        folded = jnp.where(
            below < above, search.lower + inward(below), search.upper - inward(above)
        )
        return jnp.where(jnp.minimum(below, above) > margin, free, folded)
    half_period = 1 / _MARGIN + 2
    place = (free - search.lower) * (1 / unit) + 1
    place = jnp.abs(place - 2 * half_period * jnp.round(place * (0.5 / half_period)))
    depth = jnp.minimum(place, half_period - place)
    inset = margin * jnp.where(depth < 2, depth * depth / 4, depth - 1)
    folded = jnp.where(place < half_period / 2, search.lower + inset, search.upper - inset)
    inner = (free > search.lower + margin) & (free < search.upper - margin)
    return jnp.where(inner, free, folded)


def out_of_box(x: Array, search: Search) -> Array:
    """The inverse of `into_box`."""
    margin, unit = _margin(search)
    below, above = (x - search.lower) / unit, (search.upper - x) / unit
    outset = margin * (2 * jnp.sqrt(jnp.clip(jnp.minimum(below, above), 0, 1)) - 1)
    return jnp.where(
        below < 1, search.lower + outset, jnp.where(above < 1, search.upper - outset, x)
    )
