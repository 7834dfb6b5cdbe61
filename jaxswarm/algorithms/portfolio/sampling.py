"""Runs of CMA-ES that are sized to the budget: wide ones, and narrow ones in between."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.evolution import cma_update
from jaxswarm.algorithms.evolution.cma_constants import MOST_BLOCKS
from jaxswarm.algorithms.evolution.cma_restarts import (
    Watch,
    is_spent,
    new_watch,
    observe,
)
from jaxswarm.algorithms.evolution.cma_update import Gaussian, Sample, new_gaussian
from jaxswarm.algorithms.evolution.cmaes import CMAES, LARGEST_FULL_DIM
from jaxswarm.algorithms.operators.branches import pick
from jaxswarm.core.search import Search

_FIRST_BLOCKS = 8
_NARROW_BLOCKS = 4
_NARROW_SHARE = 0.3
# The first run starts at a good point, so it can be narrower than those from uniform points.
_FIRST_SIGMA = 0.12


class Runs(NamedTuple):
    """The current run, and what decides the next.

    Attributes:
        gaussian: The run's distribution.
        watch: The watch on it.
        is_wide: Whether it began as a search of the whole box.
        wide_blocks: The blocks in a generation of the latest wide run.
        narrow_credit: The blocks that narrow runs may spend before the next wide one.
    """

    gaussian: Gaussian
    watch: Watch
    is_wide: Array
    wide_blocks: Array
    narrow_credit: Array


def first_runs(search: Search) -> Runs:
    gaussian = new_gaussian(search.best_x, _FIRST_SIGMA, 1, search.dim > LARGEST_FULL_DIM, search)
    return Runs(gaussian, new_watch(), jnp.asarray(True), gaussian.blocks, jnp.zeros(()))


def _affordable(blocks_left: Array, most: Array | int, dim: int) -> Array:
    """The most blocks in a generation that leave a run enough generations to converge."""
    return jnp.clip(blocks_left / (50 + 6 * dim), 1, most).astype(np.int32)


def _restart(runs: Runs, blocks_left: Array, search: Search) -> Runs:
    wider = _affordable(blocks_left, jnp.minimum(2 * runs.wide_blocks, MOST_BLOCKS), search.dim)
    is_wide = (runs.narrow_credit <= 0) & (wider >= jnp.minimum(runs.wide_blocks, _FIRST_BLOCKS))
    sigma = jnp.where(is_wide, CMAES.sigma, _FIRST_SIGMA * 0.01 ** search.random.uniform("sigma"))
    start = jnp.where(is_wide, search.uniform_points("restart"), search.best_x)
    blocks = jnp.where(is_wide, wider, jnp.minimum(wider, _NARROW_BLOCKS))
    return runs._replace(
        gaussian=new_gaussian(start, sigma, blocks, runs.gaussian.factor is None, search),
        watch=new_watch(),
        is_wide=is_wide,
        wide_blocks=jnp.where(is_wide, wider, runs.wide_blocks),
    )


def learn(runs: Runs, drawn: Sample, cost: Array, blocks_left: Array, search: Search) -> Runs:
    """Take in a block, and start the next run if this one is spent."""
    # The budget is unknown until the first step, so the first run is sized here.
    is_first = runs.is_wide & (runs.gaussian.collected == 0) & (runs.wide_blocks == 1)
    blocks = jnp.where(
        is_first, _affordable(blocks_left / 2, _FIRST_BLOCKS, search.dim), runs.gaussian.blocks
    )
    gaussian = cma_update.learn(
        runs.gaussian._replace(blocks=blocks), drawn, cost, runs.gaussian.collected, search
    )
    runs = Runs(
        gaussian=gaussian,
        watch=observe(runs.watch, cost, search),
        is_wide=runs.is_wide,
        wide_blocks=jnp.where(is_first, blocks, runs.wide_blocks),
        narrow_credit=runs.narrow_credit + jnp.where(runs.is_wide, _NARROW_SHARE, -1),
    )
    spent = is_spent(runs.watch, gaussian, len(cost), search)
    return pick(spent, _restart(runs, blocks_left, search), runs)
