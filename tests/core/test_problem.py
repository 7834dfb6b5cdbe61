import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.core.preparation import in_working_box
from jaxswarm.core.problem import task_of


def sphere(x):
    return jnp.sum(x**2)


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        ([0, -np.inf, 0], 1, "lower is -inf at coordinate 1"),
        (0, [1, 1, np.nan], "upper is nan at coordinate 2"),
        ([0, 2], [1, 1], r"above upper \(1.0\) at coordinate 1"),
        ([0, 0, 0], [1, 1], "coordinate 2; give equal lengths"),
        ([0], [1, 1], "coordinate 1; give equal lengths"),
        ({"w": np.array([[0, 0], [0, 9]])}, 1, r"coordinate 3 \(x\['w'\]\[1, 1\]\)"),
        ({"a": 0.0}, {"b": 1.0}, "structure"),
        ([], [], "at least one variable"),
    ],
)
def test_bad_bounds_name_the_coordinate(lower, upper, message):
    with pytest.raises(ValueError, match=message):
        js.Problem(sphere, lower, upper)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lower": None}, "lower must be numbers"),
        ({"upper": "5"}, "upper must be numbers"),
        ({"integer": [0, 1]}, "indices or a mask"),
        ({"integer": True, "lower": [0.2, 0], "upper": 0.8}, "no integer lies between"),
        ({"constraints": [sphere]}, "constraints must be one function"),
    ],
)
def test_other_bad_arguments(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        js.Problem(sphere, **({"lower": [0, 0], "upper": 1} | options))


@pytest.mark.parametrize(
    ("x0", "message"),
    [([0.5], "expected"), ([[0.5, 0.5, 0.5]], "expected"), ([0.5, 2], "coordinate 1, outside")],
)
def test_bad_starts(x0, message):
    with pytest.raises(ValueError, match=message):
        js.minimize(js.Problem(sphere, [0, 0], 1), "pso", x0=x0)


@pytest.mark.parametrize("host", [False, True])
@pytest.mark.parametrize("fun", [lambda x: x**2, lambda x: None, lambda x: (x[0], x[1])])
def test_wrong_return_shape_names_the_expected_one(fun, host):
    with pytest.raises(ValueError, match=r"a scalar, of shape \(\)"):
        js.minimize(js.Problem(fun, [0, 0], 1, host=host), "random_search", max_iters=1)


def test_a_vectorized_objective_must_keep_its_batch_axis():
    with pytest.raises(ValueError, match=r"one value per point, of shape \(30,\)"):
        js.minimize(js.Problem(sphere, [0, 0], 1, vectorized=True), "pso", max_iters=1)


@pytest.mark.parametrize(
    "fun",
    [lambda x: np.sum(np.sin(x)), lambda x: x[0] if x[0] > 0 else 0, lambda x: float(x[0])],
)
def test_an_untraceable_objective_suggests_the_host(fun):
    problem = js.Problem(fun, [0, 0], 1)
    with pytest.raises(TypeError, match="host=True"):
        js.minimize(problem, "pso", max_iters=1)
    with pytest.raises(TypeError, match="host=True"):
        js.bind("pso", problem)


def test_float32_bounds_round_inward():
    with jax.enable_x64(False):
        task = in_working_box(task_of(js.Problem(sphere, [-0.1, 0.7, 0.1], [0.1, 0.9, 0.1])))
        with pytest.raises(ValueError, match="overflows float32 at coordinate 0"):
            in_working_box(task_of(js.Problem(sphere, [-1e39], 1)))
    lower, upper = task.lower.astype(float), task.upper.astype(float)
    assert np.all(lower[:2] >= [-0.1, 0.7])
    assert np.all(upper[:2] <= [0.1, 0.9])
    assert lower[2] == upper[2] == np.float32(0.1)


def test_a_benchmarks_function_keeps_its_shift_in_a_new_problem():
    for shift in (1, 2):
        moved = js.benchmark("sphere", dim=2, shift=shift)
        result = js.minimize(js.Problem(moved.fun, moved.lower, moved.upper), "pso", max_iters=200)
        np.testing.assert_allclose(result.x, moved.minimizer, atol=1e-4)
