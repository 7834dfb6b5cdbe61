"""jSO and RDEx against minionpy's, and the blocks in which they evaluate."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.stats import mannwhitneyu

import jaxswarm as js
from jaxswarm.algorithms.operators.live_members import best_first_of_few, evaluate_first

RUNS, BUDGET, NUMBERS = 30, 20_000, (4, 5, 10, 11, 20, 29)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "theirs"), [("jso", "jSO"), ("rdex", "RDEX")])
def test_errors_are_distributed_as_minionpys(name, theirs):
    minionpy = pytest.importorskip("minionpy")
    wins = []
    for number in NUMBERS:
        problem = js.benchmark(f"cec2017_f{number}", 10)
        ours = js.minimize(problem, name, max_evals=BUDGET, trials=RUNS, seed=number).fun
        function, box = minionpy.CEC2017Functions(number, 10), [(-100, 100)] * 10
        peers = [
            getattr(minionpy, theirs)(function, box, maxevals=BUDGET, seed=seed).optimize().fun
            for seed in range(RUNS * number, RUNS * (number + 1))
        ]
        test = mannwhitneyu(np.round(peers, 6), np.round(ours, 6))
        assert test.pvalue > 0.01 / len(NUMBERS), problem.name
        wins.append(test.statistic / RUNS**2)
    # The chance that a run of ours beats one of theirs. Its standard error is 0.03.
    assert np.mean(wins) == pytest.approx(0.5, abs=0.09)


class FirstMembers(js.Algorithm):
    size: float = 0

    def step(self, swarm, search):
        return evaluate_first(search, 3 * swarm.x, self.size)


def test_blocks_evaluate_each_live_member_once():
    problem = js.Problem(lambda x: jnp.sum(x**2), -np.ones(2), 1.0)

    def stepped(size):
        init, step = js.bind(FirstMembers(population_size=40, size=size), problem, max_iters=2)
        return init(0).swarm.x, step(init(0), 0)

    sizes = [4, 16, 33, 40]
    starts, states = jax.device_get(jax.jit(jax.vmap(stepped))(np.array(sizes, float)))
    assert states.nfev.tolist() == [40 + size for size in sizes]
    for size, start, x, cost in zip(sizes, starts, *states.swarm, strict=True):
        clipped = np.clip(3 * start[:size], -1, 1)
        np.testing.assert_allclose(x[:size], clipped)
        np.testing.assert_allclose(cost[:size], np.sum(clipped**2, axis=1))
        assert np.all(cost[size:] == np.inf)


def test_the_short_sort_is_a_stable_argsort():
    head = np.random.default_rng(0).integers(0, 9, 20)
    tails = [np.full(40, np.inf), np.arange(8, 48), np.arange(40), np.arange(50, 10, -1)]
    order = jax.jit(best_first_of_few)
    for cost in (np.concatenate([head, tail]).astype(float) for tail in tails):
        np.testing.assert_array_equal(order(cost), np.argsort(cost, kind="stable"))
