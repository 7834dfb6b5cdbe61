"""What an algorithm sees of its run."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.core import door
from jaxswarm.core.arrays import by_platform
from jaxswarm.core.budget import Budget, closing_iteration, progress
from jaxswarm.core.objective import Measured, objective_values, prepare
from jaxswarm.core.random import Random
from jaxswarm.core.tape import Request, Tape

_SCALE_PER_WIDTH = 0.2


class Swarm(NamedTuple):
    """Positions, a row per member, and their costs. Lower cost is better."""

    x: Array
    cost: Array


class Search:
    """The box, the clock, the random streams and the objective, for one call of `init` or `step`.

    Points are flat vectors and costs are minimised, whatever the problem's own shape and
    direction. The object only collects what its step does while JAX traces it; the step stays
    pure. To evaluate inside a loop or a branch, use `scan` or `when` in place of `jax.lax`.

    Attributes:
        lower: The lower bounds, of shape (dim,). An integer's range is almost 1/2 wider each way.
        upper: The upper bounds.
        dim: The number of variables.
        integer: A mask of the integer variables, or None.
        iteration: The number of finished iterations. It is the same in all trials of a batch.
        progress: The share of the budget spent before this iteration, from 0 to 1: the papers'
            t/T. With two limits, it follows the nearer one.
        random: Named random streams: `uniform`, `normal` and `integers`.
    """

    def __init__(
        self,
        passage: door.Passage,
        ledger: door.Ledger,
        tape: Tape | None,
        iteration: Array,
        budget: Budget,
        x0: Array | None = None,
    ) -> None:
        self._passage, self._ledger, self._tape, self._x0 = passage, ledger, tape, x0
        task = self._task = passage.task
        self.lower, self.upper, self.integer = task.lower, task.upper, task.integer
        self.dim: int = task.definition.layout.size
        self.iteration, self._budget = iteration, budget
        self.progress = progress(budget, iteration, ledger.nfev)
        self.random = Random(passage.words)

    @property
    def width(self) -> Array:
        """`upper - lower`. It is 0 for a fixed variable."""
        return self.upper - self.lower

    @property
    def start(self) -> Array:
        """The first point of `x0`, or the start of `Problem.around`, or the box's centre."""
        return door.centre(self._task) if self._x0 is None else self._x0[0]

    @property
    def scale(self) -> Array:
        """The size of a first step: the scale of `Problem.around`, or a fifth of the width."""
        if self._task.scale is None:
            return _SCALE_PER_WIDTH * self.width
        return jnp.minimum(self._task.scale, self.width)

    @property
    def best_x(self) -> Array:
        """The best point evaluated so far, this step's included."""
        return self._ledger.best_x

    @property
    def best_cost(self) -> Array:
        """The cost of `best_x`."""
        return self._ledger.best_cost

    @property
    def nfev(self) -> Array:
        """The evaluations counted so far."""
        return self._ledger.nfev

    def evaluate(self, x: Array, mask: Array | None = None) -> Swarm:
        """Evaluate points of shape (..., dim); return them, clipped to the box, and their costs.

        Costs are never NaN. A point whose value is not finite costs inf, and so does one that
        `mask` leaves out or that is past the budget; those two are not counted.
        """
        if x.shape[-1:] != (self.dim,):
            raise ValueError(f"evaluate expects points of shape (..., {self.dim}), got {x.shape}")
        batch = x.shape[:-1]
        flat_mask = None if mask is None else jnp.broadcast_to(mask, batch).ravel()
        measured, cost = self._measure(x.reshape(-1, self.dim), flat_mask)
        return Swarm(measured.x.reshape(x.shape), cost.reshape(batch))

    def uniform_points(self, name: str, *batch: int) -> Array:
        """Uniform points of the box, of shape (*batch, dim)."""
        return self.lower + self.random.uniform(name, (*batch, self.dim)) * self.width

    def first_swarm(self, size: int, x: Array | None = None) -> Swarm:
        """Evaluate the first population: the user's `x0`, then `x` or uniform points.

        Where that makes more than `size` points, the best `size` of them remain.
        """
        x = self.uniform_points("start", size) if x is None else x
        if self._x0 is not None:
            x = jnp.concatenate([self._x0, x[len(self._x0) :]])
        swarm = self.evaluate(x)
        if len(x) <= size:
            return swarm
        best = jnp.argsort(swarm.cost)[:size]
        return Swarm(swarm.x[best], swarm.cost[best])

    def scan(self, body: Callable[[Any, Any], Any], carry: Any, xs: Any, *, unroll: int = 1) -> Any:
        """Loop `carry = body(carry, x)` over the leading axis of `xs`; `body` may evaluate.

        Draws inside `body` are fresh in each round. On an accelerator, and with a small objective,
        `unroll` rounds stand side by side, where they share their kernels.
        """
        outer = self.random
        names: set[str] = set()

        def round_(state: Any, item: Any) -> tuple[Any, None]:
            (inner, self._ledger, self._tape), (index, x) = state, item
            self.random = outer._round(index)
            with self._nested():
                inner = body(inner, x)
            names.update(self.random._used)
            return (inner, self._ledger, self._tape), None

        rounds = jnp.arange(len(jax.tree.leaves(xs)[0]), dtype=jnp.uint32)

        def loop(carry: Any, together: int) -> Any:
            first = (carry, self._ledger, self._tape)
            last = lax.scan(round_, first, (rounds, xs), unroll=together)[0]
            carry, self._ledger, self._tape = last
            return carry

        carry = self._in_groups(loop, carry, unroll)
        outer._used.update(names)
        self.random = outer
        return carry

    def when(self, condition: Array, body: Callable[[Any], Any], carry: Any) -> Any:
        """Return `body(carry)` if `condition` holds, else `carry`; `body` may evaluate.

        The work is saved only if the condition is the same in all trials, like one on `iteration`.
        """

        def taken(state: Any) -> Any:
            inner, self._ledger, self._tape = state
            with self._nested():
                inner = body(inner)
            return inner, self._ledger, self._tape

        state = (carry, self._ledger, self._tape)
        carry, self._ledger, self._tape = lax.cond(condition, taken, lambda same: same, state)
        return carry

    @contextlib.contextmanager
    def scope(self, name: str) -> Iterator[None]:
        """Prefix the names of draws, so that one operator or algorithm can serve twice."""
        outer = self.random
        self.random = Random(outer._words, f"{outer._prefix}{name}/", outer._used)
        yield
        self.random = outer

    @property
    def _closing(self) -> Array:
        """Whether this step belongs to the polish that follows a stall or the end of the time."""
        return self.iteration >= closing_iteration()

    @property
    def _is_boxed(self) -> bool:
        """Whether the box says where to look, as that of `Problem.around` does not."""
        return self._task.scale is None

    @property
    def _is_noisy(self) -> bool:
        return self._task.definition.noisy

    def _planned_iterations(self, size: int) -> Array:
        """How many steps of `size` evaluations the budget holds. It is the same in all trials."""
        budget = self._budget
        share = jnp.maximum(budget.share_per_iteration, size * budget.share_per_evaluation)
        return 1 / jnp.maximum(share, 1e-9)

    def _ends_within(self, size: int) -> Array:
        """Whether the budget ends with this iteration, if it makes `size` evaluations."""
        budget = self._budget
        is_spent = budget.max_evals - self._ledger.nfev <= size
        return is_spent | (self.iteration + 1 >= budget.max_iters)

    def _first_points(self, name: str, *batch: int) -> Array:
        """Uniform points of the box, or if there is none, normal ones about the start."""
        if self._is_boxed:
            return self.uniform_points(name, *batch)
        return self.start + self.scale * self.random.normal(name, (*batch, self.dim))

    def _condition_count(self) -> int:
        """How many excesses `_measure` reports for a point."""
        task = self._task
        if task.definition.host:
            return task.definition.conditions
        return jax.eval_shape(lambda x: prepare(task, x, True).excess, self.lower[None]).shape[1]

    def _noise(self, count: int) -> Array:
        """Key words that no evaluation has used, for points that are to share them."""
        return door.noise_words(self._passage, self._ledger, count)

    def _measure(
        self, x: Array, mask: Array | None = None, noise: Array | None = None, exact: Any = False
    ) -> tuple[Measured, Array]:
        """`evaluate` for a matrix, with all that was measured. Values are signed like costs."""
        self._ledger, self._tape, measured, cost = door.evaluate(
            self._passage, self._ledger, self._tape, Request(x, noise, mask, exact)
        )
        return measured, cost

    def _by_platform(
        self, carry: Any, cpu: Callable[[Any], Any], accelerator: Callable[[Any], Any]
    ) -> Any:
        """One of two forms of `body(carry)`, which may evaluate a traced objective."""

        def form(body: Callable[[Any], Any]) -> Callable[[Any], Any]:
            def run(state: Any) -> Any:
                inner, self._ledger = state
                return body(inner), self._ledger

            return run

        state = (carry, self._ledger)
        carry, self._ledger = by_platform(state, cpu=form(cpu), accelerator=form(accelerator))
        return carry

    def _in_groups(self, loop: Callable[[Any, int], Any], carry: Any, together: int) -> Any:
        """`loop(carry, together)` on an accelerator with a small objective; else one at a time."""
        if together == 1 or not self._task.definition.is_light:
            return loop(carry, 1)
        return self._by_platform(carry, lambda c: loop(c, 1), lambda c: loop(c, together))

    @property
    def _may_split_batches(self) -> bool:
        """Whether nobody could tell if a batch were evaluated in parts."""
        definition = self._task.definition
        is_seen = definition.host or definition.noisy or definition.vectorized
        return not is_seen and self._passage.source is None

    def _first_better(self, tries: Sequence[Array], bar: Array) -> Swarm:
        """For each member, the first of its `tries` that costs less than `bar`, or else the last.

        A try counts only where the earlier ones failed.
        """
        definition = self._task.definition
        if definition.host or definition.noisy:
            results, failed = [], None
            for x in tries:
                results.append(self.evaluate(x, failed))
                failed = (results[-1].cost >= bar) & (True if failed is None else failed)
        else:
            self._ledger, x, cost = door.evaluate_tries(self._passage, self._ledger, tries, bar)
            results = list(map(Swarm, x, cost))
        x, cost = results.pop()
        for earlier in reversed(results):
            won = earlier.cost < bar
            x, cost = jnp.where(won[:, None], earlier.x, x), jnp.where(won, earlier.cost, cost)
        return Swarm(x, cost)

    @contextlib.contextmanager
    def _nested(self) -> Iterator[None]:
        outer, self._passage = self._passage, self._passage._replace(nested=True)
        yield
        self._passage = outer

    def _signed_objective(self) -> Callable[[Array], Array]:
        """The differentiable objective, with the next evaluation's noise. It counts nothing."""
        task = self._task
        if task.definition.host:
            raise ValueError("a gradient needs an objective that JAX can trace, not host=True")
        noise = self._noise(1)
        return lambda x: task.definition.sign * objective_values(task, x[None], noise)[0]

    def _charge(self, count: Array) -> None:
        """Count calls of `_signed_objective`, as far as the budget goes."""
        left = door.remaining(self._ledger, self._passage.allowance)
        spent = jnp.clip(count, 0, jnp.maximum(left, 0)).astype(left.dtype)
        self._ledger = self._ledger._replace(nfev=self.nfev + spent)

    def _repeat(self, times: Array, body: Callable[[Any], Any], carry: Any) -> Any:
        """Apply `body` up to `times` times, while the budget lasts. It takes no tape or draws."""

        def unfinished(loop: Any) -> Array:
            return (loop[0] < times) & (door.remaining(loop[2], self._passage.allowance) > 0)

        def round_(loop: Any) -> Any:
            done, inner, self._ledger = loop
            with self._nested():
                inner = body(inner)
            return done + 1, inner, self._ledger

        _, carry, self._ledger = lax.while_loop(unfinished, round_, (0, carry, self._ledger))
        return carry
