"""The default optimizer."""

from functools import partial
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.evolution.cma_constants import default_population
from jaxswarm.algorithms.evolution.cmaes import LARGEST_FULL_DIM
from jaxswarm.algorithms.operators.branches import if_any_lane, only_if, pick
from jaxswarm.algorithms.operators.draws import first_points
from jaxswarm.algorithms.operators.selection import rows
from jaxswarm.algorithms.portfolio import cma_runs, descent, differential, restarts, stages, sweep
from jaxswarm.algorithms.portfolio.blocks import Block, Tried
from jaxswarm.algorithms.portfolio.stages import CMA, DE, SWEEPING, Stage
from jaxswarm.algorithms.portfolio.strategy import strategy_for
from jaxswarm.core.algorithm import Algorithm, Provenance, Run, with_attributes
from jaxswarm.core.search import Search

_SMALLEST_BLOCK = 8
_LARGEST_PROGRAM_DIM = 60
_MOST_CONDITIONS = 400
_DE_FROM = 1200
_POLISH_STEPS = 25


class Searches(NamedTuple):
    """The block that is evaluated next, the stage, the blocks swept, and the searches."""

    block: Block
    stage: Stage
    swept: Array
    descent: descent.Descent
    runs: cma_runs.Runs
    ring: differential.Ring | None

    def moved_to(self, x: Any) -> "Searches":
        """Every search starts from the run's best point, so only the pending block must go."""
        return self._replace(block=self.block._replace(mask=self.block.mask & False))


class Portfolio(Algorithm):
    """Four searches that take turns within one budget. It is the default of `minimize`:

        descent    BFGS on finite differences; under constraints, sequential quadratic programming
        sweep      a global search of each coordinate in turn, while that pays
        hopping    descents from the best point, shaken or redrawn, while that pays
        DE         differential evolution, given constraints, integers, or a large budget
        CMA-ES     in the shape in which DE ended, or else in wide and narrow runs

    They come in that order, with a descent after each sweep and at the end. A stage ends when it
    has converged or its share of the budget is spent, so a longer run is not the continuation of
    a shorter one. A run that stalls or is out of time ends with a short descent. No gradient is
    needed, and DE is compiled only for a run that uses it.

    On a noisy problem, or where the budget covers few gradients, it is an evolution strategy
    instead: `CMAES` for up to 30 variables, and `PGPE` for more.

    This combination is the library's own; `CMAES`, `PGPE` and `RDEx` cite their sources.

    Attributes:
        population_size: The points in a block. By default, 4 + floor(3 ln dim), and at least 8.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("rastrigin", dim=5, shift=1), max_evals=10_000)
        >>> bool(result.fun < 1e-8)
        True
    """

    name = "portfolio"
    provenance = Provenance.OWN
    min_population = 4
    needs_box = False
    revision = 2
    _uses_de: ClassVar[bool] = True

    population_size: int | None = None  # type: ignore[assignment]

    def init(self, search: Search) -> Searches:
        size = self.evaluations_per_iteration(search.dim)
        points = first_points(search, "start", 2, size)
        search.first_swarm(size, points[0])
        return Searches(
            block=Block(points[1], jnp.ones(size, bool)),
            stage=stages.new_stage(0, search),
            swept=jnp.zeros((), np.int32),
            descent=descent.new_descent(search.best_x, 1 + self._conditions(search), search),
            runs=cma_runs.first_runs(size, search),
            ring=differential.new_ring(size, search) if self._uses_de else None,
        )

    def step(self, old: Searches, search: Search) -> Searches:
        size, tried = len(old.block.x), self._evaluate(old, search)
        budget = size * search.planned_iterations(size)
        ends = stages.deadlines(budget / search.dim, self._uses_de)
        polishes = search.polish_iteration == 0
        stage = pick(polishes, stages.last_polish(search), stages.on_time(old.stage, ends, search))
        kind, end, whole = stage.kind, rows(ends, stage.number), jnp.ones(size, bool)

        def descend(_: Any) -> Any:
            # A trial that waited for the others to stall has run on without evaluations.
            last = old.descent._replace(lowest=jnp.where(polishes, jnp.inf, old.descent.lowest))
            return restarts.turn(last, stage, tried, search)

        def sample(_: Any) -> Any:
            blocks_left = (end - search.progress) * budget / size
            last_steps = old.ring and partial(differential.recent_steps, old.ring, search)
            runs, x = cma_runs.turn(
                old.runs, tried.cost, stage.is_new, blocks_left, last_steps, search
            )
            return runs, Block(x, whole)

        def evolve(state: Any) -> Any:
            span = jnp.maximum(end - stage.began, 1e-9)
            members = differential.members_at(
                state[0], span * budget, (search.progress - stage.began) / span
            )
            ring = differential.learn(state[0], tried, (kind == DE) & ~stage.is_new, members)
            ring, x, settled = differential.propose(ring, members, search)
            return ring, *pick(kind == DE, (Block(x, whole), settled), state[1:])

        block, swept = sweep.propose(old.swept, size, search), old.swept + (kind == SWEEPING)
        ended = (kind == SWEEPING) & (swept % sweep.blocks_per_line(size) == 0)
        down, block, ended = only_if(stage.descends, descend, (old.descent, block, ended))
        runs, block = only_if(kind == CMA, sample, (old.runs, block))
        ring = old.ring
        if ring is not None:
            ring, block, ended = if_any_lane(kind == DE, evolve, (ring, block, ended))
        stage, finished = stages.account(stage, ended, search)
        rests = finished | ((search.polish_iteration >= 0) & stage.is_last)
        return Searches(block._replace(mask=block.mask & ~rests), stage, swept, down, runs, ring)

    def positions(self, swarm: Searches) -> Array:
        return swarm.block.x

    def evaluations_per_iteration(self, dim: int) -> int:
        return self.population_size or max(default_population(dim), _SMALLEST_BLOCK)

    def working_set(self, dim: int) -> int:
        size = self.evaluations_per_iteration(dim)
        members = differential.capacity(size, dim) // 2 if self._uses_de else 4 * size
        return dim * (members + (dim if dim <= LARGEST_FULL_DIM else 0))

    def specialize(self, run: Run) -> Algorithm:
        evaluations = min(run.max_evals, run.max_iters * self.evaluations_per_iteration(run.dim))
        if strategy := strategy_for(run, evaluations, self.population_size):
            return strategy.specialize(run)
        uses_de = evaluations >= _DE_FROM * run.dim or run.constrained or run.has_integers
        reads = run.constrained and run.dim <= _LARGEST_PROGRAM_DIM
        return with_attributes(self, _uses_de=uses_de, reads_constraints=reads)

    def polish_iterations(self, dim: int) -> int:
        return _POLISH_STEPS * (1 + -(-dim // self.evaluations_per_iteration(dim)))

    def _conditions(self, search: Search) -> int:
        count = search.constraint_count if self.reads_constraints else 0
        return count if count <= _MOST_CONDITIONS else 0

    def _evaluate(self, old: Searches, search: Search) -> Tried:
        """A descent that follows the constraints needs its points left where they are."""
        record, follows = search.best_cost, len(old.descent.outputs) > 1
        exact = follows and old.stage.descends & ~old.stage.is_new
        (x, cost), value, excess = search.measure(*old.block, exact=exact)
        outputs = cost[:, None]
        if follows:
            outputs = jnp.column_stack([jnp.where(jnp.isfinite(cost), value, jnp.inf), excess])
        return Tried(x, cost, outputs, record)
