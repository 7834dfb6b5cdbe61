"""Where finite differences cannot work, the default is an evolution strategy."""

import math

from jaxswarm.algorithms.evolution.cma_constants import default_population
from jaxswarm.algorithms.evolution.cmaes import CMAES
from jaxswarm.algorithms.strategies.pgpe import PGPE
from jaxswarm.core.algorithm import Algorithm, Run

_LARGEST_ADAPTED_DIM = 30
_MOST_GRADIENTS_NEEDED = 500
_GENERATIONS, _ADAPTING_GENERATIONS_PER_VARIABLE = 800, 30
_FEWEST_MEMBERS, _MOST_MEMBERS = 16, 256
_MEMBERS_WITHOUT_A_COUNT = 64


def _members(run: Run, generations: int, fewest: int) -> int:
    """A power of two, so that similar budgets share a program."""
    if math.isinf(run.max_evals):
        return _MEMBERS_WITHOUT_A_COUNT
    wanted = 2 ** round(math.log2(max(run.max_evals / generations, 1)))
    return max(min(wanted, _MOST_MEMBERS), fewest)


def strategy_for(run: Run, evaluations: float, size: int | None) -> Algorithm | None:
    """None without noise, if the budget covers half as many gradients as there are variables."""
    if math.isinf(evaluations) and run.dim > 2 * _MOST_GRADIENTS_NEEDED:
        # A time alone is unlikely to cover so many gradients.
        evaluations = 0
    if not run.noisy and evaluations >= run.dim * min(run.dim / 2, _MOST_GRADIENTS_NEEDED):
        return None
    if run.dim > _LARGEST_ADAPTED_DIM:
        return PGPE(population_size=size or _members(run, _GENERATIONS, _FEWEST_MEMBERS))
    usual = default_population(run.dim)
    # A larger population averages the noise, and a restart would only lose the mean.
    many = _members(run, _ADAPTING_GENERATIONS_PER_VARIABLE * run.dim, usual)
    return CMAES(population_size=size or (many if run.noisy else usual), restarts=False)
