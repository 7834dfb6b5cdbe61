"""MSSA's third change: the best and the worst salp mutate, one coordinate at a time."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.operators.selection import (
    best_index,
    is_index,
    keep_better,
    mixed_rows,
    take,
    with_rows,
    worst_index,
)
from jaxswarm.algorithms.salps.ssa import SSA, SalpChain
from jaxswarm.core.algorithm import Provenance, Swarm
from jaxswarm.core.search import Search


def mutated_coordinates(x: Array, swarm: Swarm, food: Array, search: Search) -> Array:
    """(14) for all coordinates at once: none depends on what becomes of the others."""
    donor = search.random.integers("donor", x.shape, len(swarm.x))
    other = mixed_rows(swarm.x, donor)
    r1, r2 = search.random.uniform("r1", x.shape), search.random.uniform("r2", x.shape)
    return r1 * (food - x) + r2 * (other - x)


class MutatingExtremes(SalpChain):
    """The added phase of `SSAMutation`."""

    def step(self, swarm: Swarm, search: Search) -> Swarm:
        food = search.best_x
        swarm = super().step(swarm, search)
        chosen = jnp.stack([best_index(swarm.cost), worst_index(swarm.cost)])
        pair = take(swarm, chosen)
        proposed = mutated_coordinates(pair.x, swarm, food, search)

        def try_coordinate(pair: Swarm, j: Array) -> Swarm:
            mutant = jnp.where(is_index(j, search.dim), proposed, pair.x)
            return keep_better(pair, search.evaluate(mutant))

        pair = search.scan(try_coordinate, pair, jnp.arange(search.dim, dtype=np.int32), unroll=10)
        return Swarm(with_rows(swarm.x, chosen, pair.x), with_rows(swarm.cost, chosen, pair.cost))

    def evaluations_per_iteration(self, dim: int) -> int:
        return self.population_size + 2 * dim


class SSAMutation(MutatingExtremes, SSA):
    """`SSA` with only the mutation of `MSSA`.

    After the move, for the best and the worst salp and one coordinate j after another:

        x_j = r1*(g_j - x_j) + r2*(r_j - x_j), r a random salp; kept if better             (14)

    Readings: (14) is as printed, with no leading x_j, so it proposes values near the origin. r is
    drawn for each coordinate. g is the food before this iteration, as in the paper's list of
    steps. An iteration costs N + 2D evaluations. r1 and r2 are drawn anew for each coordinate, and
    r may be the salp itself; the paper says neither.

    Chen Lianxing and Mu Yongmin, doi:10.19734/j.issn.1001-3695.2020.09.0242, Table 2.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.SSAMutation(), max_iters=300)
        >>> bool(result.fun < 1e-6)
        True
    """

    name = "ssa_mutation"
    provenance = Provenance.PAPER
