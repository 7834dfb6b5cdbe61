"""The default optimizer."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.evolution.cma_constants import default_population
from jaxswarm.algorithms.evolution.cma_update import sample
from jaxswarm.algorithms.evolution.cmaes import LARGEST_FULL_DIM
from jaxswarm.algorithms.operators.branches import only_if, pick
from jaxswarm.algorithms.portfolio import breeding, descent, sampling, schedule, sweep
from jaxswarm.algorithms.portfolio.schedule import BREEDING, DESCENT, SAMPLING, SWEEP
from jaxswarm.core.algorithm import Algorithm, Provenance, Swarm
from jaxswarm.core.search import Search

_SMALLEST_BLOCK = 8
_SWEEP_AT = 0.5
_POLISH_AT = 0.96


class Searches(NamedTuple):
    """The latest points, each search's state, and the progress at the last step."""

    x: Array
    descent: descent.Descent
    runs: sampling.Runs
    brood: breeding.Brood
    sweep: sweep.Sweep
    schedule: schedule.Schedule
    progress: Array


class Portfolio(Algorithm):
    """Four searches that share one budget. It is the default of `minimize`::

        descent    L-BFGS on finite differences: first of all, then from new starts, and last
        sampling   CMA-ES, in runs as wide as the budget allows and narrow ones at the best point
        breeding   L-SHADE, given constraints, integers, or a large budget
        sweep      a global search of each coordinate, after each wide run, while it pays

    An iteration gives one block of points to one search. The one that last improved the best
    point gets a larger share. The sizes of runs and populations follow the budget, so a longer
    run is not the continuation of a shorter one. No gradient is needed.

    This combination is the library's own; `CMAES` and `LSHADE` cite their sources.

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

    population_size: int | None = None  # type: ignore[assignment]

    def init(self, search: Search) -> Searches:
        size = self.evaluations_per_iteration(search.dim)
        return Searches(
            x=search.first_swarm(size).x,
            descent=descent.new_descent(search.best_x, search.best_cost),
            runs=sampling.first_runs(search),
            brood=breeding.new_brood(size, search),
            sweep=sweep.resting_sweep(size, search),
            schedule=schedule.first_schedule(size, search),
            progress=search.progress,
        )

    def step(self, old: Searches, search: Search) -> Searches:
        size, best = len(old.x), Swarm(search.best_x, search.best_cost)
        turn = schedule.whose_turn(old.schedule, old.sweep.patience > 0)
        budget = _budget(search)
        weight = schedule.breeding_weight(old.schedule, budget, search.dim)
        share = schedule.shares(old.schedule, old.descent.leads, weight)
        blocks_left = (1 - search.progress) * budget / (size * (1 + weight))

        fresh = search.uniform_points("fresh", size)
        drawn = sample(old.runs.gaussian, size, search)
        trials, rates = breeding.propose(old.brood, fresh, search)
        block = (jnp.where(turn == SAMPLING, drawn.x, trials), jnp.ones(size, bool))
        block = pick(turn == DESCENT, descent.propose(old.descent, fresh, search), block)
        points, mask = only_if(
            turn == SWEEP, lambda _: sweep.propose(old.sweep, size, search), block
        )
        tried = search.evaluate(points, mask)

        line = Swarm(points, tried.cost)
        new = Searches(
            x=jnp.where(mask[:, None], tried.x, old.x),
            descent=only_if(
                turn == DESCENT, lambda s: descent.learn(s, tried, search), old.descent
            ),
            runs=only_if(
                turn == SAMPLING,
                lambda s: sampling.learn(s, drawn, tried.cost, blocks_left, search),
                old.runs,
            ),
            brood=only_if(
                turn == BREEDING,
                lambda s: breeding.learn(s, tried, rates, budget, search),
                old.brood,
            ),
            sweep=only_if(
                turn == SWEEP, lambda s: sweep.learn(s, line, mask, best, search), old.sweep
            ),
            schedule=schedule.account(old.schedule, turn, share, tried.cost, best.cost),
            progress=search.progress,
        )
        return _hand_over(old, new, turn, search)

    def evaluations_per_iteration(self, dim: int) -> int:
        return self.population_size or max(default_population(dim), _SMALLEST_BLOCK)

    def working_set(self, dim: int) -> int:
        members = breeding.capacity(self.evaluations_per_iteration(dim), dim)
        return dim * (2 * members + (dim if dim <= LARGEST_FULL_DIM else 0))


def _budget(search: Search) -> Array:
    """The evaluations that the whole run will have, judging by the share that is spent."""
    return search.nfev / jnp.maximum(search.progress, 1e-9)


def _hand_over(old: Searches, new: Searches, turn: Array, search: Search) -> Searches:
    """Start the sweeps and the descents that are due."""

    def reached(progress: float) -> Array:
        return (old.progress < progress) & (new.progress >= progress)

    wide_run_ended = (turn == SAMPLING) & old.runs.is_wide & (new.runs.gaussian.collected == 0)
    swept = (turn == SWEEP) & (new.sweep.patience == 0)
    polish = swept | reached(_POLISH_AT)
    over = (turn == DESCENT) & descent.is_over(new.descent)
    cost = jnp.where(polish, search.best_cost, jnp.inf)
    steps = schedule.polishing_steps(len(new.x), search.dim)
    return new._replace(
        descent=only_if(
            polish | over, lambda _: descent.new_descent(search.best_x, cost), new.descent
        ),
        sweep=sweep.woken(new.sweep, wide_run_ended | reached(_SWEEP_AT)),
        schedule=new.schedule._replace(
            urgent=jnp.where(polish, steps, ~over * new.schedule.urgent)
        ),
    )
