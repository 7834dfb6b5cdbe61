import itertools
from types import SimpleNamespace

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

import jaxswarm as js
from jaxswarm.algorithms.operators import draws, moves, selection
from jaxswarm.core.random import Random, fold, key_words

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("size", [1, 30, 300])
def test_orders_match_numpy_with_ties_and_infinities(size):
    cost = np.where(RNG.random(size) < 0.2, np.inf, RNG.integers(0, 9, size))
    order = np.argsort(cost, kind="stable")
    cost = jnp.asarray(cost)
    assert selection.best_first(cost).tolist() == order.tolist()
    assert selection.ranks(cost).tolist() == np.argsort(order).tolist()
    assert (selection.best_index(cost), selection.worst_index(cost)) == (order[0], order[-1])
    assert selection.running_minimum(cost).tolist() == np.minimum.accumulate(cost).tolist()


def test_partners_are_distinct_and_uniform():
    search = SimpleNamespace(random=Random(fold(key_words(0), 0)))
    chosen = np.column_stack(draws.partners(search, "r", jnp.full(24_000, 2), 5, 3))
    triples, counts = np.unique(chosen, axis=0, return_counts=True)
    assert set(map(tuple, triples)) == set(itertools.permutations([0, 1, 3, 4], 3))
    assert stats.chisquare(counts).pvalue > 1e-4


@pytest.mark.parametrize("gain_shape", [(), (9, 1), (9, 4)])
def test_chain_matches_a_loop(gain_shape):
    previous, gain, offset = (
        RNG.normal(size=4),
        RNG.normal(size=gain_shape),
        RNG.normal(size=(9, 4)),
    )
    chained = moves.chain(jnp.asarray(previous), gain, jnp.asarray(offset))
    for row, factor, term in zip(chained, np.broadcast_to(gain, (9, 4)), offset, strict=True):
        previous = factor * previous + term
        np.testing.assert_allclose(row, previous)


@pytest.mark.moderate
def test_distances_and_sigma():
    x = RNG.normal(size=(7, 3))
    np.testing.assert_allclose(moves.distances(jnp.asarray(x)), cdist(x, x), atol=1e-7)
    assert draws.mantegna_sigma(jnp.asarray(1.5)) == pytest.approx(0.6965745)


def test_pso_does_not_stick_to_the_walls_when_the_optimum_is_near_them():
    problem = js.benchmark("sphere", dim=30, shift=1)
    assert js.minimize(problem, "pso", max_evals=50_000, trials=30).fun.max() < 1e-3
