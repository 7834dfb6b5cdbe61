"""Derivatives of a solution, against closed forms."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxswarm as js

pytestmark = pytest.mark.colab
A = np.array([[2.0, 1.0], [0.5, 3.0], [1.0, -1.0]])
B = np.array([1.0, 2.0, 3.0])


def ridge(weight, b, upper=9.0, **options):
    """`weight` is captured, and `b` is an argument."""

    def loss(x, b):
        return jnp.sum((A @ x - b) ** 2) + weight * jnp.sum(x**2)

    problem = js.Problem(loss, jnp.full(2, -9.0), jnp.array([upper, 9.0]), args=(b,), **options)
    return js.minimize(problem, "pso", max_iters=300)


def exact(weight, b, upper=None):
    gram = A.T @ A + weight * jnp.eye(2)
    x = jnp.linalg.solve(gram, A.T @ b)
    if upper is not None:
        x = jnp.array([upper, ((A.T @ b)[1] - gram[1, 0] * upper) / gram[1, 1]])
    return x, jnp.sum((A @ x - b) ** 2) + weight * jnp.sum(x**2)


def solution(*data):
    result = ridge(*data)
    return result.x, result.fun


@pytest.mark.moderate
@pytest.mark.parametrize(
    ("differentiate", "data"),
    [(jax.jacrev, (0.5, B)), (jax.jacfwd, (0.5, B)), (jax.jacrev, (0.5, B, 0.2))],
)
def test_x_and_fun_follow_the_data_and_a_bound_that_holds(differentiate, data):
    found, wanted = (
        jax.jit(differentiate(f, tuple(range(len(data)))))(*data) for f in (solution, exact)
    )
    for a, b in zip(jax.tree.leaves(found), jax.tree.leaves(wanted), strict=True):
        np.testing.assert_allclose(a, b, atol=1e-5)


@pytest.mark.moderate
def test_maximising_many_trials_and_a_second_derivative():
    def top(c):
        problem = js.Problem(lambda x: c * x[0] - jnp.exp(x[0]), [-3.0], 3.0, maximize=True)
        return js.minimize(problem, "pso", max_iters=200, trials=2).x.mean()

    assert jax.jit(jax.hessian(top))(2.0) == pytest.approx(-1 / 4, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "part", "what"),
    [
        ({"integer": True}, lambda r: r.x[0], "integers"),
        ({"constraints": lambda x, b: x[0]}, lambda r: r.fun, "constraints"),
        ({}, lambda r: r.history.fun[0], "the history"),
    ],
)
def test_elsewhere_it_asks_for_stop_gradient_which_then_serves(options, part, what):
    with pytest.raises(TypeError, match=f"{what}.*stop_gradient"):
        jax.grad(lambda w: part(ridge(w, B, **options)))(0.5)
    value, slope = jax.value_and_grad(
        lambda w: w * jax.lax.stop_gradient(part(ridge(w, B, **options)))
    )(0.5)
    assert slope == pytest.approx(2 * value)


@pytest.mark.slow
def test_a_kink_is_refused():
    def median(c):
        problem = js.Problem(lambda x: jnp.abs(x[0] - c), [-3.0], 3.0)
        return js.minimize(problem, "pso", max_iters=50).x[0]

    with pytest.raises(TypeError, match=r"not smooth.*stop_gradient"):
        jax.grad(median)(1.0)
