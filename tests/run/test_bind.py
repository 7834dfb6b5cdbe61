import chex
import jax
import numpy as np
import pytest

import jaxswarm as js
from tests.compiling import compilations

pytestmark = pytest.mark.colab
PROBLEM = js.benchmark("sphere", dim=3, shift=1)


@pytest.mark.moderate
def test_jit_vmap_and_scan_of_your_own():
    init, step = js.bind(js.PSO(), PROBLEM, max_iters=200)

    def run(key):
        keys = jax.random.split(key, 200)
        return jax.lax.scan(lambda state, key: (step(state, key), None), init(key), keys)[0]

    states = jax.jit(jax.vmap(run))(jax.random.split(jax.random.key(0), 4))
    np.testing.assert_allclose(states.best_x, np.tile(PROBLEM.minimizer, (4, 1)), atol=1e-3)
    assert (states.iteration.tolist(), states.nfev.tolist()) == ([200] * 4, [6030] * 4)
    assert states.violation.tolist() == [0] * 4


def test_a_new_binding_with_new_numbers_compiles_nothing():
    def objective(x, centre):
        return ((x - centre) ** 2).sum()

    counts = []
    for k in (1, 2):
        init, step = js.bind(js.PSO(social=k), js.Problem(objective, [-k], k, args=k), max_iters=k)
        with compilations() as compiled:
            step(init(k), k)
        counts.append(len(compiled))
    assert counts == [2, 0]


def test_a_step_takes_new_data_and_compiles_nothing():
    problem = js.Problem(
        lambda x, centre: ((x - centre) ** 2).sum(), [-9.0], 9.0, args=np.full(1, 90.0)
    )
    init, step = js.bind("random_search", problem, max_iters=5)
    first = init(0)
    step(first, 0)
    with compilations() as compiled:
        found = [step(first, 0, args=(np.full(1, c),)) for c in (-4.0, 4.0)]
    assert not compiled
    for centre, state in zip((-4, 4), found, strict=True):
        assert state.best_fun == pytest.approx((state.best_x[0] - centre) ** 2)
    scanned = jax.lax.scan(lambda s, c: (step(s, 0, args=c), None), first, np.full((1, 1), 4.0))[0]
    assert scanned.best_fun == pytest.approx(found[1].best_fun)
    longer = step(first, 0, args=(np.array([4.0, 4.0]),))
    assert longer.best_fun == pytest.approx(2 * found[1].best_fun)


def test_swapped_arguments_get_the_order():
    init, step = js.bind("pso", PROBLEM, max_iters=5)
    key = jax.random.key(0)
    with pytest.raises(TypeError, match=r"step\(state, key\)"):
        step(key, init(key))
    with pytest.raises(TypeError, match=r"bind\(algorithm, problem\)"):
        js.bind(PROBLEM, js.PSO())


@pytest.mark.moderate
def test_a_host_objective_with_and_without_jit():
    calls = []

    def objective(x):
        calls.append(x)
        return np.sum(x**2)

    problem = js.Problem(objective, [-5, -5], 5, host=True)
    init, step = js.bind(js.SFLA(population_size=10), problem, max_evals=25)
    first = init(0)
    replayed = step(first, 1)
    assert replayed.nfev == len(calls) > 10
    del calls[10:]
    called_back = jax.block_until_ready(jax.jit(step)(first, 1))
    assert called_back.nfev == len(calls)
    chex.assert_trees_all_close(replayed, called_back)
