"""The default under declared noise, whether or not the key is what makes it."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxswarm as js

pytestmark = pytest.mark.slow


def noise(x, key, is_keyed):
    """Noise that two points with one key share, or that they do not."""
    digits = jax.lax.bitcast_convert_type(jnp.sum(jnp.sin(x) * np.cos(np.arange(len(x)))), "uint32")
    return jax.random.normal(jax.random.fold_in(key, jnp.where(is_keyed, 0, digits.sum())))


@pytest.mark.parametrize("dim", [30, 31, 99, 100])
def test_a_good_start_is_kept_or_bettered(dim):
    weights, best = np.linspace(1, 100, dim), np.linspace(-3, 3, dim)
    x0 = best + np.cos(np.arange(dim)) * (0.125 / (weights @ np.cos(np.arange(dim)) ** 2)) ** 0.5

    def loss(x, key, size, is_keyed):
        return weights @ (x - best) ** 2 + size * noise(x, key, is_keyed)

    for size, is_keyed, most in ((1.0, True, 0.05), (0.01, False, 0.05), (0.3, False, 0.126)):
        problem = js.Problem(loss, np.full(dim, -5.0), 5, noisy=True, args=(size, is_keyed))
        found = js.minimize(problem, max_evals=4000, x0=x0, trials=6)
        assert np.median((found.x - best) ** 2 @ weights) <= most
        assert np.all(found.nfev == 4000)


@pytest.mark.parametrize("budget", [120, 450, 1000])
def test_the_right_option_among_other_variables(budget):
    space = {"a": js.Real(-5, 5), "b": js.Real(0, 1), "n": js.Integer(1, 9)}
    rng = np.random.default_rng(0)

    def cost(x, key):
        smooth = 0.1 * (x["a"] - 1) ** 2 + (x["b"] - 0.3) ** 2 + 0.05 * (x["n"] - 6) ** 2
        return smooth + (0.5, 2, 3, 2, 0)[x["kind"]] + 0.05 * rng.normal()

    problem = js.Problem.over(cost, space | {"kind": js.Choice(range(5))}, noisy=True, host=True)
    found = [js.minimize(problem, max_evals=budget, seed=seed) for seed in range(8)]
    assert sum(each.x["kind"] == 4 for each in found) >= 7
    assert np.median([each.fun for each in found]) < 0.1


@pytest.mark.parametrize("is_keyed", [True, False])
def test_bits_under_a_constraint_and_an_order(is_keyed):
    worth = np.linspace(1, 4, 20)
    bits = js.Problem(
        lambda x, key: 0.1 * noise(x, key, is_keyed) - worth @ x,
        np.zeros(20),
        1,
        integer=True,
        noisy=True,
        constraints=lambda x: x.sum() - 5,
    )
    found = js.minimize(bits, max_evals=5000, trials=6)
    assert np.all(found.success)
    assert np.median(found.x @ worth) > 0.99 * worth[-5:].sum()

    def misplaced(x, key):
        return jnp.sum(x["order"] != np.arange(10)) + 0.5 * noise(1.0 * x["order"], key, is_keyed)

    order = js.Problem.over(misplaced, {"order": js.Permutation(10)}, noisy=True)
    found = js.minimize(order, max_evals=5000, trials=6)
    assert np.sum(np.all(found.x["order"] == np.arange(10), axis=1)) >= 5


@pytest.mark.parametrize("size", [4, 9, 32])
def test_any_population_learns_a_rotated_ellipsoid(size):
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]

    def true(x):
        return np.logspace(0, 1 + (size > 4), 5) @ (turn @ (x - 1)) ** 2

    problem = js.Problem(
        lambda x, key: true(x) + jax.random.normal(key), np.full(5, -5.0), 5, noisy=True
    )
    found = js.minimize(problem, js.Portfolio(population_size=size), max_evals=6000, trials=4)
    assert np.median(jax.vmap(true)(found.x)) < 1e-3


@pytest.mark.parametrize(("dim", "splits"), [(2, True), (4, True), (16, False)])
def test_more_keys_are_drawn_where_they_disagree_about_the_slope(dim, splits):
    def loss(x, key, tilt):
        keys.add(digits := tuple(np.asarray(jax.random.key_data(key)).tolist()))
        sample = np.random.default_rng(digits).normal(size=dim + 1)
        return np.sum((x - 1 - tilt * sample[1:]) ** 2) + sample[0]

    per_group = []
    for tilt in (0.0, 1.0):
        keys = set()
        problem = js.Problem(loss, np.full(dim, -5.0), 5, noisy=True, host=True, args=(tilt,))
        found = js.minimize(problem, js.Portfolio(population_size=16), max_evals=4000)
        assert np.mean((found.x - 1) ** 2) < 1e-4 + 0.25 * tilt
        per_group.append(len(keys) / (4000 / 16))
    # A quarter of the groups are split anyway, and the first and last points have their own keys.
    assert per_group[0] < 1.5
    assert (per_group[1] > per_group[0] + 0.4) == splits


@pytest.mark.parametrize("dim", [2, 3, 5])
@pytest.mark.parametrize("x0", [None, 0.0])
def test_it_ends_at_a_minimum_of_the_function_and_not_of_its_blur(dim, x0):
    def true(x, shape):
        valley = jnp.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)
        wells, sphere = 10 * jnp.sum((x * x - 1) ** 2), 30 * (jnp.sum(x * x) ** 0.5 - 1) ** 2
        return jnp.stack([valley, wells, sphere])[shape]

    def loss(x, key, shape, is_keyed):
        return true(x, shape) + 0.1 * noise(x, key, is_keyed)

    start = None if x0 is None else np.full(dim, x0)
    for shape, is_keyed in itertools.product(range(3), (True, False)):
        problem = js.Problem(loss, np.full(dim, -5.0), 5, noisy=True, args=(shape, is_keyed))
        found = js.minimize(problem, max_evals=10_000, x0=start, trials=8)
        assert np.median([true(x, shape) for x in found.x]) < 0.1
