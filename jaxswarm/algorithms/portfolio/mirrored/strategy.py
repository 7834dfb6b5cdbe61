"""An evolution strategy that measures its own width, shape and step.

A generation consists of groups that each share one key: the mean, a trailing average of the means,
and mirrored pairs about the mean. Costs are compared only under one key, so noise that comes with
the key cancels. Where keys disagree about the slope, `sharing` gives half of each group another.

    differences of pairs    move the mean
    sums of pairs           show curvature, and shape the Gaussian
    members against mean    set the width, so that a third are better; ties and noise widen it
    pairs against mean      narrow it if both members often win: the mean is then on a hump
    members against average keep it wider while the mean is gaining
    average against mean    sets the step: if the average mostly wins, the steps are mere jitter

First it scouts, with each pair at another width, and starts at the width that gains most. Without
a start from the user, it then narrows on a schedule before it follows its measurements.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.operators.branches import pick
from jaxswarm.algorithms.operators.selection import best_index, is_index
from jaxswarm.algorithms.portfolio.mirrored import sharing
from jaxswarm.algorithms.portfolio.mirrored.adaptation import adapted
from jaxswarm.algorithms.portfolio.mirrored.groups import (
    by_group,
    gains_of,
    gap,
    places,
    splits,
    sureness_of,
    with_the_mean,
)
from jaxswarm.algorithms.portfolio.mirrored.scouting import rung_width, scouted
from jaxswarm.algorithms.portfolio.mirrored.state import RUNGS, Mirrored, unit
from jaxswarm.algorithms.strategies.generation import Generation
from jaxswarm.core.search import Search


def generation(old: Mirrored, size: int, search: Search) -> Generation:
    draws, scouts = sharing.group_size(size) // 2, old.scouting.is_on
    is_split = splits(old, size, search)
    jitter = old.age * 0.618 % 1 - 0.5
    signs = np.array([[1], [-1]], old.mean.dtype)

    def rungs(numbers: Any) -> Array:
        pair = numbers - numbers // draws - 1 + old.age.astype(np.int32) * (draws - 1)
        return pair % RUNGS

    def widths(numbers: Any) -> Array:
        return jnp.where(scouts, rung_width(rungs(numbers) + jitter, search), 1)

    def shaped(z: Array) -> Array:
        return old.deviation * unit(search) * (z if old.factor is None else z @ old.factor.T)

    def members(z: Array, numbers: Any) -> Array:
        is_probe = (numbers % draws == 0)[:, None, None]
        pairs = old.mean + signs * (widths(numbers)[:, None] * shaped(z))[:, None]
        return jnp.where(is_probe, jnp.stack([old.mean, old.average]), pairs)

    def weights(cost: Array) -> Any:
        ahead, behind = by_group(cost)[2]
        fall, numbers = gap(behind, ahead), np.arange(len(ahead) * draws)
        shift = jnp.sign(fall) * 0.85 * (1 + places(jnp.abs(fall)))
        key = with_the_mean(is_split, draws - 1)
        same_key = None if is_split is None else key == key[:, None]
        spread = -1.7 * places(ahead / 2 + behind / 2, same_key)
        # Pairs that both lie on the walls of a curved valley would pull the mean off its floor.
        trusted = shift * jnp.maximum(1 + 0.9 * sureness_of(fall.size, search) * spread, 0)
        shift, trusted, spread = (
            jnp.pad(each, ((0, 0), (1, 0))).ravel() for each in (shift, trusted, spread)
        )
        # While it scouts, the sum is the step to the best scout.
        gains = gains_of(cost).reshape(2, -1)
        side = jnp.where(gains[0] >= gains[1], 1, -1) * widths(numbers)
        winner = best_index(jnp.where(numbers % draws == 0, jnp.inf, -jnp.max(gains, axis=0)))
        return (
            jnp.where(scouts, is_index(winner, len(numbers)) * side, trusted),
            spread,
            None if is_split is None else sharing.contrast(shift),
        )

    def sums(z: Array, by_draw: Any) -> Any:
        shift, spread, contrast = by_draw
        second = spread @ (z * z) if old.factor is None else (z.T * spread) @ z
        halves = None if contrast is None else sharing.contrast_sums(z, contrast)
        return shaped(shift @ z), second, halves

    group = sharing.group_size(size)
    fewest = group if is_split is None else group // 2

    def noise_group(numbers: Any) -> Any:
        return numbers // (group if is_split is None else jnp.where(is_split, fewest, group))

    return Generation(size, 2, members, noise_group, weights, sums, fewest)


def learn(old: Mirrored, cost: Array, sums: Any, done: Array, search: Search) -> Mirrored:
    """`done` is the share of its budget that is spent."""
    found = scouted(old, cost, sums[0], search)
    return pick(old.scouting.is_on, found, adapted(old, cost, sums, done, search))
