"""The one way to the objective: bounds, integers, constraints, the budget and the best point."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.core.arrays import by_platform, int_dtype, once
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
    size = mask.shape[-1]
    if size > _WORD:
        return jnp.cumsum(mask, axis=-1, dtype=np.int32)
    place = lax.iota(np.uint32, size)
    word = jnp.sum(mask.astype(np.uint32) << place, axis=-1, keepdims=True, dtype=np.uint32)
    return lax.population_count(word << (_WORD - 1 - place)).astype(np.int32)


def _admit(count: int, mask: Array | None, left: Array) -> Array:
    """Which points are evaluated: the unmasked ones, in order, while the budget lasts."""
    if mask is None or count == 1:
        within = lax.iota(left.dtype, count) < left
        return within if mask is None else within & mask
    return mask & (_running_count(mask) <= left)


def best_index(cost: Array, axis: int = -1) -> Array:
    """`argmin` for costs without NaN. A CPU does two plain reductions faster."""

    def in_two_passes() -> Array:
        lowest = cost == jnp.min(cost, axis, keepdims=True)
        index = lax.broadcasted_iota(np.int32, cost.shape, axis % cost.ndim)
        return jnp.min(jnp.where(lowest, index, cost.shape[axis] - 1), axis)

    return by_platform(
        cpu=in_two_passes, accelerator=lambda: lax.argmin(cost, axis % cost.ndim, np.int32)
    )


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


def _admit_tries(cost: Array, bar: Array, left: Array, target: Array) -> Array:
    """Which tries `evaluate` would count, if it were given one row after another."""
    turn, size = lax.iota(np.int32, len(cost))[:, None], cost.shape[1]
    reached = jnp.ones(cost.shape, bool)
    for earlier in range(len(cost) - 1):
        reached &= (turn <= earlier) | (cost[earlier] >= bar)
    solving = reached & (cost <= target)
    if size < _WORD:
        # One word holds a row's mask, and in its top bit whether the row reaches the target.
        place = lax.iota(np.uint32, size)
        bits = (reached.astype(np.uint32) << place) | (solving.astype(np.uint32) << (_WORD - 1))
        word = lax.reduce(bits, np.uint32(0), lax.bitwise_or, (1,))[:, None]
        counted = lax.population_count(word << (_WORD - 1 - place)).astype(np.int32)
        totals, solves = lax.population_count(word << 1).astype(np.int32), word >> (_WORD - 1) > 0
    else:
        counted = _running_count(reached)
        totals, solves = counted[:, -1], jnp.any(solving, axis=1)
    for earlier in range(len(cost) - 1):
        counted += jnp.where(turn > earlier, totals[earlier], 0)
        reached &= (turn <= earlier) | ~solves[earlier]
    return reached & (counted <= left)


def evaluate_tries(
    passage: Passage, ledger: Ledger, tries: Sequence[Array], bar: Array
) -> tuple[Ledger, Array, Array]:
    """`evaluate` for each of `tries` in turn, where none so far cost less than `bar`.

    Compiled code computes masked points anyway. So all go to the objective as one batch, and
    which of them count is worked out afterwards, with one round of bookkeeping.
    """
    task, allowance, shape = passage.task, passage.allowance, (len(tries), *tries[0].shape)
    x = once(jnp.concatenate([once(clip_to_box(task, points)) for points in tries]))
    request = Request(round_integers(task, x), np.zeros(2, np.uint32), None, False)
    if passage.source is None:
        measured = measure(task, request.x, request.noise)
    else:
        measured = passage.source(request, passage.nested)
    cost = once(rank_cost(task.definition.sign * measured.value, measured.violation))
    live = _admit_tries(
        cost.reshape(shape[:2]), bar, remaining(ledger, allowance), allowance.target_cost
    ).ravel()
    cost = jnp.where(live, cost, jnp.inf)
    x = measured.x if task.integer is None else jnp.where(task.integer, x, measured.x)
    return _record(ledger, measured, cost, live), x.reshape(shape), cost.reshape(shape[:2])
