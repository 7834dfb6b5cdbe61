"""The order of the searches, and when each must give way to the next."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.operators.branches import pick
from jaxswarm.algorithms.operators.selection import rows
from jaxswarm.core.search import Search

POLISHING, HOPPING, SWEEPING, DE, CMA = range(5)

_EVALUATIONS_PER_VARIABLE = (100, 300, 1000, 2000, 10_000)
# Each stage, and for each of those budgets the share of it by which the stage ends.
_STAGES = (
    (POLISHING, (0.90, 0.50, 0.20, 0.08, 0.03)),
    (SWEEPING, (0.00, 0.60, 0.35, 0.15, 0.06)),
    (POLISHING, (0.00, 0.75, 0.50, 0.20, 0.10)),
    (HOPPING, (0.00, 0.50, 0.55, 0.25, 0.20)),
    (DE, (0.80, 0.80, 0.80, 0.76, 0.70)),
    (CMA, (0.90, 0.92, 0.96, 0.98, 0.95)),
    (POLISHING, (0.98, 0.98, 0.99, 0.99, 0.97)),
    (SWEEPING, (0.99, 0.99, 0.99, 0.99, 0.99)),
    (POLISHING, (2.00,) * 5),
    (HOPPING, (2.00,) * 5),
)
_KINDS = np.array([kind for kind, _ in _STAGES], np.int32)
_LAST = len(_STAGES) - 1
# The descents, and the lines, in a row that may gain nothing.
_HOPPING_PATIENCE, _SWEEPING_PATIENCE = 6, 2
# A smaller relative gain only polishes what was found before.
_REAL_GAIN = 1e-6


class Stage(NamedTuple):
    """Where a trial is in the stages.

    Attributes:
        number: The stage.
        is_new: Whether it has yet to propose anything.
        began: The progress at which it began.
        misses: Descents or lines in a row that gained nothing.
        record: The best cost when the latest of those began.
    """

    number: Array
    is_new: Array
    began: Array
    misses: Array
    record: Array

    @property
    def kind(self) -> Array:
        return rows(jnp.asarray(_KINDS), self.number)

    @property
    def descends(self) -> Array:
        return self.kind <= HOPPING

    @property
    def is_last(self) -> Array:
        return self.number == _LAST


def new_stage(number: Array | int, search: Search) -> Stage:
    number = jnp.asarray(number, np.int32)
    return Stage(number, jnp.asarray(True), search.progress, 0 * number, search.best_cost)


def last_polish(search: Search) -> Stage:
    return new_stage(_LAST - 1, search)


def deadlines(evaluations_per_variable: Array, uses_de: bool) -> Array:
    """Between two of the listed budgets, a share is linear in the budget's logarithm."""
    shares = np.array([ends for _, ends in _STAGES]) * (uses_de | (_KINDS != DE))[:, None]
    knots = np.log(_EVALUATIONS_PER_VARIABLE)
    passed = jnp.clip((jnp.log(evaluations_per_variable) - knots[:-1]) / np.diff(knots), 0, 1)
    return shares[:, 0] + jnp.sum(np.diff(shares) * passed, axis=1)


def on_time(stage: Stage, ends: Array, search: Search) -> Stage:
    """This stage if it has time left, or else the first later one that has."""
    numbers = np.arange(len(_STAGES), dtype=np.int32)
    is_open = (numbers >= stage.number) & (ends > search.progress)
    first = jnp.min(jnp.where(is_open, numbers, _LAST))
    return pick(first > stage.number, new_stage(first, search), stage)


def account(stage: Stage, ended: Array, search: Search) -> tuple[Stage, Array]:
    """Note whether a descent, a line or a population has `ended`, and whether the stage has too."""
    gained = search.best_cost < stage.record - _REAL_GAIN * jnp.abs(search.best_cost)
    misses = jnp.where(ended, jnp.where(gained, 0, stage.misses + 1), stage.misses)
    record = jnp.where(ended, search.best_cost, stage.record)
    patience = jnp.where(stage.kind == HOPPING, _HOPPING_PATIENCE, _SWEEPING_PATIENCE)
    is_single = (stage.kind == POLISHING) | (stage.kind == DE)
    finished = ended & (is_single | (misses >= patience)) & ~stage.is_last
    going_on = Stage(stage.number, jnp.asarray(False), stage.began, misses, record)
    return pick(finished, new_stage(stage.number + 1, search), going_on), finished
