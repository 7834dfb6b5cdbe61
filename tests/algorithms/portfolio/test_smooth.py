"""The default's descents: budgets, sizes and starts on both sides of every change of form."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize

import jaxswarm as js

pytestmark = pytest.mark.slow


def centre(dim):
    return np.random.default_rng(dim).uniform(-3, 3, dim)


def ellipsoid(dim, offset=0.0):
    weights, best = np.linspace(1, 100, dim), centre(dim)
    return js.Problem(lambda x: offset + weights @ (x - best) ** 2, np.full(dim, -5.0), 5.0)


def test_a_good_start_is_refined_and_one_more_evaluation_changes_little():
    problem, x0 = ellipsoid(100), centre(100) + 0.1 * np.cos(np.arange(100))
    assert js.minimize(problem, max_evals=4000, x0=x0).fun < 1e-4
    for budget in (1000, 4999, 5000):
        assert js.minimize(problem, max_evals=budget, x0=x0).fun < problem(x0) / 10
        assert js.minimize(problem, max_evals=budget).fun < 1e4 * 0.01 ** (budget / 1500)


@pytest.mark.exhaustive
def test_more_budget_is_never_much_worse():
    problem = js.benchmark("rosenbrock", 4, shift=1, rotate=1)
    budgets = (40, 80, 160, 299, 301, 400, 500, 599, 601, 1200, 3999, 4001, 6000)
    errors = [np.median(js.minimize(problem, max_evals=n, trials=7).fun) + 1e-6 for n in budgets]
    assert np.max(np.divide(errors[1:], errors[:-1])) < 10
    assert errors[-1] < 2e-6


@pytest.mark.parametrize("offset", [0, -1e4, 1e4])
def test_a_constant_does_not_end_the_descent(offset):
    assert js.minimize(ellipsoid(40, offset), max_evals=8000).fun - offset < 1e-6


def test_a_long_valley_is_followed_as_far_as_by_lbfgsb():
    turn, x0 = np.linalg.qr(np.random.default_rng(0).normal(size=(200, 200)))[0], centre(200)
    values = []

    def rosenbrock(x):
        z = turn @ x + 1
        return (100 * (z[1:] - z[:-1] ** 2) ** 2 + (1 - z[:-1]) ** 2).sum()

    def recorded(x):
        values.append(rosenbrock(x))
        return values[-1]

    optimize.minimize(recorded, x0, method="L-BFGS-B", options={"maxfun": 40_000})
    found = js.minimize(js.Problem(rosenbrock, np.full(200, -5.0), 5), max_evals=40_000, x0=x0)
    assert found.fun < 3 * min(values[:40_000])


@pytest.mark.parametrize("assets", [60, 61, 200])
def test_least_variance_agrees_with_slsqp(assets):
    rng = np.random.default_rng(assets)
    loadings, gains = 0.1 * rng.normal(size=(assets, 5)), rng.uniform(0.02, 0.15, assets)
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.01, 0.1, assets))
    wanted = optimize.minimize(
        lambda x: x @ covariance @ x,
        np.full(assets, 1 / assets),
        jac=lambda x: 2 * covariance @ x,
        bounds=[(0, 1)] * assets,
        constraints=optimize.LinearConstraint([gains, gains**0], [0.12, 1], [np.inf, 1]),
        method="SLSQP",
        tol=1e-14,
    )
    problem = js.Problem(
        lambda x: x @ covariance @ x,
        np.zeros(assets),
        1,
        constraints=lambda x: 0.12 - gains @ x,
        equalities=lambda x: x.sum() - 1,
    )
    found = js.minimize(problem, max_evals=10_000)
    assert found.success
    assert found.fun == pytest.approx(wanted.fun, rel=0.01)


def test_a_descent_along_a_curved_constraint_has_feasible_points_on_the_way():
    target = centre(20)
    problem = js.Problem(
        lambda x: jnp.sum((x - target) ** 2), np.full(20, -5.0), 5, constraints=lambda x: x @ x - 1
    )
    for budget in (620, 700, 900):
        found = js.minimize(problem, max_evals=budget, trials=4)
        np.testing.assert_allclose(found.fun, (np.linalg.norm(target) - 1) ** 2, rtol=1e-3)


@pytest.mark.parametrize("digits", [7, 5, 3])
def test_differences_widen_past_rounding(digits):
    plain = ellipsoid(12)
    weights, best = np.linspace(1, 100, 12), centre(12)

    def printed(x):
        return float(f"{weights @ (x - best) ** 2:.{digits}g}")

    problem = js.Problem(printed, plain.lower, plain.upper, host=True)
    assert js.minimize(problem, max_evals=3000).fun < 1e-3


def test_a_box_that_spans_decades_is_drawn_in_logarithms():
    best = np.array([3e-5, 2e3, 0.4, 7e-3])

    def wells(x):
        gaps = jnp.log10(x / best)
        return jnp.sum(1 - jnp.exp(-4 * gaps**2))

    found = js.minimize(js.Problem(wells, np.full(4, 1e-7), 1e6), max_evals=6000, trials=6)
    assert np.median(found.fun) < 1e-6


@pytest.mark.parametrize("budget", [1, 7, 57, 700])
def test_counts_are_exact_also_under_jit_and_vmap(budget):
    def solve(best):
        problem = js.Problem(lambda x: jnp.sum((x - best) ** 2), np.full(3, -5.0), 5)
        return js.minimize(problem, max_evals=budget).nfev

    assert np.all(jax.jit(jax.vmap(solve))(jnp.arange(2.0)) == budget)
