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

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.evolution.cmaes import LARGEST_FULL_DIM
from jaxswarm.algorithms.operators.branches import pick
from jaxswarm.algorithms.operators.moves import length
from jaxswarm.algorithms.operators.selection import best_index, is_index
from jaxswarm.algorithms.portfolio import sharing
from jaxswarm.algorithms.portfolio.scales import is_range
from jaxswarm.algorithms.strategies.generation import Generation
from jaxswarm.core.search import Search
from jaxswarm.core.trig import cos_turns

_SUCCESS = 0.33
_AVERAGE_WINS = 0.6
_FIRST_PACE, _FASTEST_PACE, _PACE_RATE = 0.1, 0.5, 0.05
_WIDTH_RATE = 0.05
# By chance alone, both members win in a third of the pairs.
_FIRST_HUMP, _LAST_HUMP, _HUMP_RATE = 0.3, 0.12, 0.05
_NARROWING, _SCHEDULED_UNTIL, _AMPLE_GENERATIONS = 0.1, 0.3, 400
# Widths are in scales. Each rung is a quarter of the one above.
_RUNGS, _WIDEST = 8, 4096
_SCOUTING_SHARE, _MOST_SCOUTS = 0.03, 1000


class Scouting(NamedTuple):
    """What the scouts have found. The best of them stands in the average's place.

    Attributes:
        gains: The summed gains over the mean, by rung.
        lead: By how much the best scout is thought to be ahead of the mean.
        proof: The sum of that over its later evaluations.
    """

    is_on: Array
    gains: Array
    lead: Array
    proof: Array


class Mirrored(NamedTuple):
    """A Gaussian, and what steers it.

    Attributes:
        deviation: Each coordinate's, in scales.
        factor: A root of the correlations, for few variables.
        pace: The mean's step for a typical pair, in deviations.
        age: The generations since it began, or since scouting ended.
        hump: The share of recent pairs in which both members beat the mean.
        key_share: The share of the slopes' variance that is due to the key.
    """

    mean: Array
    average: Array
    deviation: Array
    factor: Array | None
    pace: Array
    age: Array
    scouting: Scouting
    hump: Array
    key_share: Array | None


def first_gaussian(x: Array, search: Search) -> Mirrored:
    zero = jnp.zeros((), x.dtype)
    factor = jnp.eye(len(x), dtype=x.dtype) if len(x) < LARGEST_FULL_DIM else None
    scouting = Scouting(zero == 0, jnp.zeros(_RUNGS, x.dtype), zero, zero)
    pace, key_share = zero + _FIRST_PACE, sharing.first_key_share(search)
    return Mirrored(x, x, jnp.ones_like(x), factor, pace, zero, scouting, zero, key_share)


def restarted(z: Array, search: Search) -> Mirrored:
    """A draw away from the best point, since a polished mean would beat all its members."""
    x = jnp.clip(search.best_x + _unit(search) * z, search.lower, search.upper)
    first = first_gaussian(x, search)
    return first._replace(scouting=first.scouting._replace(is_on=jnp.asarray(False)))


def _is_split(old: Mirrored, size: int, search: Search) -> Array | None:
    """None if it never is."""
    if old.key_share is None or size % sharing.GROUP:
        return None
    return sharing.is_split(old.key_share, old.age, search.dim) & ~old.scouting.is_on


def _with_the_mean(is_split: Array | None, pairs: int) -> Any:
    """Which pairs of a group have the key of its mean."""
    return np.ones(pairs, bool) if is_split is None else ~is_split | (np.arange(pairs) < pairs // 2)


def _unit(search: Search) -> Array:
    return search.scale * is_range(search)


def _widest(search: Search) -> Array:
    room = search.width / jnp.where(search.scale > 0, search.scale, jnp.inf)
    return jnp.minimum(0.4 * room, _WIDEST)


def _width(rung: Any, search: Search) -> Array:
    return jnp.max(_widest(search)) * jnp.exp(-np.log(4) * jnp.asarray(rung, search.lower.dtype))


def _by_group(cost: Array) -> tuple[Array, Array, Array]:
    """The costs of the mean and of the average; and of the pairs, as (side, group, pair)."""
    size = sharing.group_size(len(cost))
    sides = cost.reshape(-1, size)[:, : size - size % 2].reshape(-1, size // 2, 2)
    return sides[:, :1, 0], sides[:, :1, 1], jnp.moveaxis(sides[:, 1:], 2, 0)


def _sureness(pairs: int, search: Search) -> Array:
    """With more pairs than variables, further pairs only confirm the direction."""
    return pairs / (pairs + jnp.sum(_unit(search) > 0).astype(search.lower.dtype))


def _gap(a: Array, b: Array) -> Array:
    """`a - b`, also where both are undefined."""
    return jnp.where(a == b, 0, a - b)


def _places(values: Array, among: Any = None) -> Array:
    """Each one's rank within its row, centred, from -1 to 1."""
    return jnp.mean(jnp.sign(_gap(values[..., None], values[:, None])), axis=-1, where=among)


def _gains(cost: Array) -> Array:
    """Each member's over its mean. One that cannot be measured counts as 0, or as all but inf."""
    centre, average, pairs = _by_group(cost)
    members = jnp.concatenate([jnp.stack([average] * 2), pairs], axis=2)
    return jnp.clip(_gap(centre, members), -1e30, 1e30)


def generation(old: Mirrored, size: int, search: Search) -> Generation:
    draws, scouts = sharing.group_size(size) // 2, old.scouting.is_on
    is_split = _is_split(old, size, search)
    jitter = old.age * 0.618 % 1 - 0.5
    signs = np.array([[1], [-1]], old.mean.dtype)

    def rungs(numbers: Any) -> Array:
        pair = numbers - numbers // draws - 1 + old.age.astype(np.int32) * (draws - 1)
        return pair % _RUNGS

    def widths(numbers: Any) -> Array:
        return jnp.where(scouts, _width(rungs(numbers) + jitter, search), 1)

    def shaped(z: Array) -> Array:
        return old.deviation * _unit(search) * (z if old.factor is None else z @ old.factor.T)

    def members(z: Array, numbers: Any) -> Array:
        is_probe = (numbers % draws == 0)[:, None, None]
        pairs = old.mean + signs * (widths(numbers)[:, None] * shaped(z))[:, None]
        return jnp.where(is_probe, jnp.stack([old.mean, old.average]), pairs)

    def weights(cost: Array) -> Any:
        ahead, behind = _by_group(cost)[2]
        fall, numbers = _gap(behind, ahead), np.arange(len(ahead) * draws)
        shift = jnp.sign(fall) * 0.85 * (1 + _places(jnp.abs(fall)))
        key = _with_the_mean(is_split, draws - 1)
        same_key = None if is_split is None else key == key[:, None]
        spread = -1.7 * _places(ahead / 2 + behind / 2, same_key)
        # Pairs that both lie on the walls of a curved valley would pull the mean off its floor.
        trusted = shift * jnp.maximum(1 + 0.9 * _sureness(fall.size, search) * spread, 0)
        shift, trusted, spread = (
            jnp.pad(each, ((0, 0), (1, 0))).ravel() for each in (shift, trusted, spread)
        )
        # While it scouts, the sum is the step to the best scout.
        gains = _gains(cost).reshape(2, -1)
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


def _scouted(old: Mirrored, cost: Array, step: Array, search: Search) -> Mirrored:
    gains, found = _gains(cost), old.scouting
    again, gains = jnp.mean(gains[0, :, 0]), jnp.maximum(gains[:, :, 1:], 0)
    pairs = jnp.arange(gains[0].size, dtype=np.int32) + old.age.astype(np.int32) * gains.shape[2]
    totals = found.gains + jnp.sum(gains, axis=0).ravel() @ is_index(pairs % _RUNGS, _RUNGS)
    scouts = (old.age + 1) * len(cost)
    done = scouts / jnp.minimum(_SCOUTING_SHARE * search.planned_iterations(1), _MOST_SCOUTS)
    # The last generations only test the best scout.
    lead, ends = (found.lead + again) / 2, (done >= 1) & (old.age > 0)
    is_better = (jnp.max(gains) > jnp.maximum(lead, 0)) & ((done < 0.8) | (old.age == 0))
    best = jnp.where(is_better, jnp.clip(old.mean + step, search.lower, search.upper), old.average)
    proof = jnp.where(is_better, 0, found.proof + again)
    found = Scouting(~ends, totals, jnp.where(is_better, jnp.max(gains), lead), proof)
    width = jnp.where(jnp.max(totals) > 0, _width(best_index(-totals), search), 1)
    start = jnp.where(proof > 0, best, old.mean)
    begun = old._replace(
        mean=start, average=start, deviation=width * old.deviation, age=0 * old.age
    )
    return pick(ends, begun, old._replace(average=best, age=old.age + 1))._replace(scouting=found)


def _reshaped(old: Mirrored, spread: Array, pairs: int, search: Search) -> tuple[Array, Any]:
    """The growth of each deviation, with the volume kept; and the next factor."""
    is_free = _unit(search) > 0
    count = jnp.maximum(jnp.sum(is_free), 1).astype(spread.dtype)
    rate = 0.07 * count**0.5 / (count + 0.3 * pairs)
    along = rate * (spread if old.factor is None else jnp.diag(spread))
    along = is_free * (along - jnp.sum(is_free * along) / count)
    growth = jnp.exp(jnp.clip(along, -0.5, 0.5))
    if old.factor is None:
        return growth, None
    # The correlations fade out toward the size at which they are no longer kept.
    rate *= jnp.minimum(2.0 / count, 1) * min(3 - 3 * search.dim / LARGEST_FULL_DIM, 1)
    across = rate * is_free * is_free[:, None] * (spread - jnp.diag(jnp.diag(spread)))
    factor = old.factor @ (jnp.diag(growth) + across)
    growth = length(factor)
    return growth, factor / growth[:, None]


def _success(cost: Array, judges: Any, sureness: Array) -> Array:
    centre, average, members = _by_group(cost)
    success, earlier = (
        jnp.mean((members < c) + (members == c) / 2, where=judges) for c in (centre, average)
    )
    # Gains keep it wide, so that it does not stop short; less so where the direction is unsure.
    return success + jnp.maximum(earlier - success, 0) * jnp.minimum(4 * sureness, 0.5)


def _scheduled(deviation: Array, time: Array, depth: Array, search: Search) -> Array:
    """Wide for long, to see past local minima, and at time 1 narrow enough to settle in one."""
    is_free = _unit(search) > 0
    typical = jnp.exp(jnp.mean(jnp.log(deviation), where=is_free))
    width = _NARROWING ** (depth * (time + time**6))
    return jnp.where(is_free, deviation * width / typical, deviation)


def _adapted(old: Mirrored, cost: Array, sums: Any, done: Array, search: Search) -> Mirrored:
    (centre, average, members), (direction, spread, halves) = _by_group(cost), sums
    is_split, sureness = _is_split(old, len(cost), search), _sureness(members[0].size, search)
    judges = _with_the_mean(is_split, members.shape[2])
    success = _success(cost, judges, sureness) / _SUCCESS
    # Where hardly a member is better, the Gaussian is too wide to step by.
    stride = old.pace * cos_turns(done / 4) * jnp.clip(success, 0.1, 1)
    wins = jnp.mean(jnp.where(average == centre, _AVERAGE_WINS, average < centre))
    pace = jnp.minimum(old.pace * jnp.exp(_PACE_RATE * (_AVERAGE_WINS - wins)), _FASTEST_PACE)

    hump = jnp.mean(jnp.all(members < centre, axis=0).astype(cost.dtype), where=judges)
    excess = jnp.maximum(old.hump - _FIRST_HUMP - done * (_LAST_HUMP - _FIRST_HUMP), 0)
    # With few variables the width moves faster than the average of the hump can follow.
    widening = jnp.minimum(success - 1, 1) - 5 * excess - sureness * hump
    # The mean must slide off a hump before the Gaussian is too narrow to feel the slope.
    widening = jnp.maximum(widening, jnp.minimum(success - 1, -0.25))
    pace = jnp.where(excess > 0, jnp.maximum(pace, _FIRST_PACE), pace)
    rate = jnp.maximum(jnp.maximum(_WIDTH_RATE, 0.4 * sureness), 2.5 / (5 + old.age))
    rate *= jnp.mean(judges.astype(cost.dtype)) ** 0.5
    growth, factor = _reshaped(old, spread, members[0].size, search)
    deviation = old.deviation * growth * jnp.exp(rate * widening)
    if search.x0 is None:
        # A run of few generations can afford only a share of the schedule.
        generations = search.planned_iterations(len(cost)).astype(cost.dtype)
        share = jnp.minimum(generations / _AMPLE_GENERATIONS, 1)
        time = done / (share * _SCHEDULED_UNTIL)
        deviation = jnp.where(time < 1, _scheduled(deviation, time, share, search), deviation)
        stride = jnp.where(time < 1, jnp.maximum(stride, share * old.pace), stride)
        pace = jnp.where(time < 1, old.pace, pace)

    key_share = old.key_share
    if key_share is not None and is_split is not None:
        key_share = jnp.where(is_split, sharing.measured(key_share, halves, len(cost)), key_share)
    window = jnp.minimum(0.3, 0.1 * (1 - done) / jnp.maximum(done, 1e-9)) * old.age
    return old._replace(
        mean=jnp.clip(old.mean + stride * (1 - sureness) * direction, search.lower, search.upper),
        average=old.average + (old.mean - old.average) / jnp.maximum(window, 2),
        deviation=jnp.clip(deviation, 1e-30, jnp.maximum(_widest(search), 1e-30)),
        factor=factor,
        pace=pace,
        age=old.age + 1,
        hump=old.hump + _HUMP_RATE * (hump - old.hump),
        key_share=key_share,
    )


def learn(old: Mirrored, cost: Array, sums: Any, done: Array, search: Search) -> Mirrored:
    """`done` is the share of its budget that is spent."""
    scouted = _scouted(old, cost, sums[0], search)
    return pick(old.scouting.is_on, scouted, _adapted(old, cost, sums, done, search))
