"""What the strategies share: their state, and a generation that need not fit the memory."""

from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.algorithms.operators.branches import pick
from jaxswarm.algorithms.operators.draws import first_points
from jaxswarm.core.algorithm import Algorithm
from jaxswarm.core.checks import unknown_name
from jaxswarm.core.search import Search, evaluator_of

# A generation with more coordinates than this is drawn and evaluated in slices.
SLICE_ELEMENTS = 2**24
_INTEGER_FLOOR = 0.2
_SHARING = ("population", "pair", "none")


class Diagonal(NamedTuple):
    """A Gaussian's mean, its deviations in units of `search.scale`, and an optimizer's state."""

    mean: Array
    deviation: Array
    optimizer: Any

    def moved_to(self, x: Any) -> "Diagonal":
        return self._replace(mean=x)


class GaussianStrategy(Algorithm):
    """Members are `mean + deviation*z`. A subclass weighs them, and moves the Gaussian."""

    needs_box = False
    min_population = 2
    _mirrored: ClassVar[bool] = True

    population_size: int = 64
    shared_noise: str = "pair"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.shared_noise not in _SHARING:
            raise unknown_name("shared_noise", self.shared_noise, _SHARING)

    def init(self, search: Search) -> Diagonal:
        size = self._slice_size(search.dim, evaluator_of(search).task.one_batch)
        search.first_swarm(size, first_points(search, "start", size))
        # The luckiest of a few noisy draws is no better a start than the user's own.
        keeps_start = search.x0 is not None and (len(search.x0) == 1 or search.noisy)
        mean = search.start if keeps_start else search.best_x
        return Diagonal(mean, self._first_deviation(mean), self._first_optimizer(mean, search))

    def step(self, gaussian: Diagonal, search: Search) -> Diagonal:
        sigma = self._sigma(gaussian, search) * search.scale
        cost, (shift, spread) = self._generation(gaussian.mean, sigma, search)
        moved = self._update(gaussian, shift, spread, search)
        moved = moved._replace(mean=jnp.clip(moved.mean, search.lower, search.upper))
        return pick(jnp.any(jnp.isfinite(cost)), moved, gaussian)

    def distribution_mean(self, gaussian: Diagonal, search: Search) -> Array:
        return gaussian.mean

    def positions(self, gaussian: Diagonal) -> Array:
        return gaussian.mean[None]

    def working_set(self, dim: int) -> int:
        return self._slice_size(dim) * dim

    def _first_deviation(self, mean: Array) -> Array:
        return jnp.ones_like(mean)

    def _first_optimizer(self, mean: Array, search: Search) -> Any:
        return None

    def _sigma(self, gaussian: Diagonal, search: Search) -> Array:
        return gaussian.deviation

    def _weights(self, cost: Array) -> tuple[Array, Array | None]:
        """Each member's weight in the sum of z, and in that of z^2 - 1 if it is needed."""
        raise NotImplementedError

    def _update(self, gaussian: Diagonal, shift: Array, spread: Any, search: Search) -> Diagonal:
        """The next Gaussian, from those two sums."""
        raise NotImplementedError

    def _slice_size(self, dim: int, whole: bool = False) -> int:
        size = self.evaluations_per_iteration(dim)
        if whole or size * dim <= SLICE_ELEMENTS:
            return size
        slices = -(-size // max(SLICE_ELEMENTS // dim, 2))
        return 2 * -(-size // (2 * slices))

    def _generation(self, mean: Array, sigma: Array, search: Search) -> tuple[Array, Any]:
        """The costs and the two sums. A slice is drawn twice, so that none has to be kept."""
        total, size = (
            self.evaluations_per_iteration(search.dim),
            self._slice_size(search.dim, evaluator_of(search).task.one_batch),
        )
        signs = np.array([1, -1] if self._mirrored else [1], mean.dtype)
        rows, slices = -(-size // len(signs)), -(-total // size)
        streams, is_last = search.random, search.is_last(total)

        def draw(number: Any) -> Array:
            z = streams.fork(number).normal_matrix("again/z", rows, search.dim)
            if search.noisy:
                return z
            # The mean is usually better than any draw, so the last generation includes it.
            at_mean = is_last & (number == 0) & (np.arange(rows)[:, None] == 0)
            return jnp.where(at_mean, 0, z)

        def evaluate(z: Array, members: Any) -> Array:
            x = (mean + signs[:, None] * (sigma * z)[:, None]).reshape(-1, search.dim)[:size]
            mask = None if slices == 1 else members < total
            groups = {"pair": members // 2, "population": 0}.get(self.shared_noise)
            return search.evaluate(x, mask, groups).cost

        def sums(z: Array, weights: Any) -> Any:
            by_row = jax.tree.map(lambda each: each.reshape(rows, len(signs)), weights)
            shift = jnp.matmul(by_row[0] @ signs, z)
            if by_row[1] is None:
                return shift, None
            return shift, jnp.matmul(by_row[1].sum(axis=1), z * z) - by_row[1].sum()

        def padded_weights(cost: Array) -> Any:
            spare = (0, slices * rows * len(signs) - total)
            return jax.tree.map(lambda each: jnp.pad(each, spare), self._weights(cost))

        if slices == 1:
            cost = evaluate(z := draw(0), np.arange(size))
            return cost, sums(z, padded_weights(cost))

        def evaluate_slice(costs: Array, number: Array) -> Array:
            return costs.at[number].set(evaluate(draw(number), number * size + np.arange(size)))

        def add_slice(sofar: Any, part: Any) -> tuple[Any, None]:
            return jax.tree.map(jnp.add, sofar, sums(draw(part[0]), part[1])), None

        numbers, unknown = jnp.arange(slices), jnp.zeros((slices, size), mean.dtype)
        cost = search.scan(evaluate_slice, unknown, numbers).ravel()[:total]
        weights = jax.tree.map(lambda each: each.reshape(slices, size), padded_weights(cost))
        zeros = jax.tree.map(lambda _: jnp.zeros_like(mean), weights)
        return cost, lax.scan(add_slice, zeros, (numbers, weights))[0]


def within_reach(deviation: Array, search: Search) -> Array:
    """No wider than the box, and wide enough for an integer to change now and then."""
    unit = jnp.where(search.scale > 0, search.scale, 1)
    if search.integer is not None:
        deviation = jnp.maximum(deviation, search.integer * _INTEGER_FLOOR / unit)
    return jnp.minimum(deviation, jnp.maximum(search.width / unit, 1))
