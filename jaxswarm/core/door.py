"""The one way to the objective: bounds, integers, constraints, the budget and the best point."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.core.arrays import int_dtype
from jaxswarm.core.constraints import is_ordinary, rank_cost
from jaxswarm.core.objective import Measured, measure
from jaxswarm.core.random import fold
from jaxswarm.core.tape import Request, Tape, replay
from jaxswarm.core.task import Task

_NOISE_STREAM = np.uint32(0x6E6F6973)
_WORD = 32


class Ledger(NamedTuple):
    """A trial's count and its best point. Without constraints, the cost is the signed value.

    Attributes:
        tally: Within a step that needs them, the sum and the number of its ordinary costs.
    """

    nfev: Array
    best_x: Array
    best_cost: Array
    best_value: Array | None
    best_violation: Array | None
    tally: Array | None = None


class Allowance(NamedTuple):
    """Evaluation ends at this count, or once the best cost is this low."""

    max_evals: Any
    target_cost: Any


def centre(task: Task) -> Array:
    return task.lower + (task.upper - task.lower) / 2 if task.start is None else task.start


def open_ledger(task: Task) -> Ledger:
    worst = jnp.asarray(jnp.inf, task.lower.dtype)
    constrained = task.definition.constrained
    return Ledger(
        nfev=jnp.zeros((), int_dtype()),
        best_x=round_integers(task, centre(task)),
        best_cost=worst,
        best_value=task.definition.sign * worst if constrained else None,
        best_violation=worst if constrained else None,
    )


def clip_to_box(task: Task, x: Array) -> Array:
    """Clip; a NaN coordinate fails the comparison and lands on its lower bound."""
    x = jnp.where(x > task.lower, x, task.lower)
    return jnp.where(x < task.upper, x, task.upper)


def round_integers(task: Task, x: Array) -> Array:
    return x if task.integer is None else jnp.where(task.integer, jnp.round(x), x)


def remaining(ledger: Ledger, allowance: Allowance) -> Array:
    """How many more evaluations may be counted."""
    solved = ledger.best_cost <= allowance.target_cost
    return jnp.where(solved, 0, allowance.max_evals - ledger.nfev)


def _running_count(mask: Array) -> Array:
    """`cumsum`, which is slow on a CPU; a mask that fits one word needs only a count of bits."""
    if len(mask) > _WORD:
        return jnp.cumsum(mask, dtype=np.int32)
    place = lax.iota(np.uint32, len(mask))
    word = jnp.sum(mask.astype(np.uint32) << place, dtype=np.uint32)
    return lax.population_count(word << (_WORD - 1 - place)).astype(np.int32)


def _admit(count: int, mask: Array | None, left: Array) -> Array:
    """Which points are evaluated: the unmasked ones, in order, while the budget lasts."""
    if mask is None or count == 1:
        within = lax.iota(left.dtype, count) < left
        return within if mask is None else within & mask
    return mask & (_running_count(mask) <= left)


def best_index(cost: Array, axis: int = -1) -> Array:
    """`argmin` for costs without NaN, as two plain reductions."""
    lowest = cost == jnp.min(cost, axis, keepdims=True)
    index = lax.broadcasted_iota(np.int32, cost.shape, axis % cost.ndim)
    return jnp.min(jnp.where(lowest, index, cost.shape[axis] - 1), axis)


def _record(ledger: Ledger, measured: Measured, cost: Array, live: Array) -> Ledger:
    winner, lowest = best_index(cost), jnp.min(cost)
    improved = lowest < ledger.best_cost

    def kept(batch: Array, best: Array | None) -> Any:
        if best is None:
            return None
        row = batch[0] if len(batch) == 1 else batch.at[winner].get(mode="promise_in_bounds")
        return jnp.where(improved, row, best)

    tally, ordinary = ledger.tally, is_ordinary(cost)
    if tally is not None:
        tally += jnp.stack([jnp.sum(jnp.where(ordinary, cost, 0)), jnp.sum(ordinary)])
    return Ledger(
        nfev=ledger.nfev + jnp.sum(live, dtype=ledger.nfev.dtype),
        best_x=kept(measured.x, ledger.best_x),
        best_cost=jnp.where(improved, lowest, ledger.best_cost),
        best_value=kept(measured.value, ledger.best_value),
        best_violation=kept(measured.violation, ledger.best_violation),
        tally=tally,
    )


class Passage(NamedTuple):
    """What stays fixed while a step passes points through the door."""

    task: Task
    allowance: Allowance
    words: Array
    # Stands in for the task's functions: `source(request, nested) -> Measured`.
    source: Any = None
    # Whether the step is inside a loop or a branch of its own.
    nested: bool = False


def noise_words(passage: Passage, ledger: Ledger, count: int) -> Any:
    """Key words for each point of the next batch."""
    if not passage.task.definition.noisy:
        return np.zeros((count, 2), np.uint32)
    batch = fold(passage.words ^ _NOISE_STREAM, ledger.nfev)
    return jax.vmap(fold, (None, 0))(batch, jnp.arange(count))


def evaluate(
    passage: Passage, ledger: Ledger, tape: Tape | None, request: Request
) -> tuple[Ledger, Tape | None, Measured, Array]:
    """Evaluate the rows of `request.x`; return them as the algorithm should keep them, with costs.

    A point that is masked or past the budget costs inf, is not counted, cannot become the best
    and never reaches a host objective. The request's mask and noise may be None.
    """
    task, count = passage.task, len(request.x)
    x = clip_to_box(task, request.x.astype(task.lower.dtype))
    live = _admit(count, request.live, remaining(ledger, passage.allowance))
    noise = noise_words(passage, ledger, count) if request.noise is None else request.noise
    request = Request(round_integers(task, x), noise, live, request.exact)
    if tape is not None:
        tape, measured, live = replay(tape, request)
    elif passage.source is not None:
        measured = passage.source(request, passage.nested)
    else:
        measured = measure(task, request.x, noise, request.exact)
    signed = -measured.value if task.definition.maximize else measured.value
    cost = jnp.where(live, rank_cost(signed, measured.violation), jnp.inf)
    # Members keep the fractions of integer variables, so that small moves can add up.
    x = measured.x if task.integer is None else jnp.where(task.integer, x, measured.x)
    return _record(ledger, measured, cost, live), tape, measured._replace(x=x, value=signed), cost
