import numpy as np
import pytest
from scipy import optimize

import jaxswarm as js

OPTIONS = {"algorithm": js.DE(population_size=20), "maxfev": 2000}


def bowl(x, centre=0.0):
    return np.sum((x - centre) ** 2)


def solve(**arguments):
    defaults = {"bounds": optimize.Bounds(-3, 3), "options": OPTIONS}
    return optimize.minimize(bowl, [2.5, 0], method=js.scipy_method, **(defaults | arguments))


@pytest.mark.slow
def test_the_default_returns_an_optimize_result():
    result = solve(args=(1.0,), bounds=[(-3, 3)] * 2, options={}, tol=1e-9)
    assert isinstance(result, optimize.OptimizeResult)
    assert (result.success, result.status, result.message) == (True, 0, "stalled")
    np.testing.assert_allclose(result.x, 1, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x, least: x[0] - least, "args": (1.0,)},
        [{"type": "eq", "fun": lambda x: x[0] + 2 * x[1] - 2}],
        optimize.LinearConstraint([[1, 1], [1, -1]], [2, 1], [2, np.inf]),
        optimize.NonlinearConstraint(lambda x: x[0] * x[1] + x[0], 1, 5),
    ],
)
@pytest.mark.filterwarnings("ignore:Equality and inequality")
def test_constraints_agree_with_slsqp(constraints):
    expected = optimize.minimize(bowl, [2.5, 0], method="SLSQP", constraints=constraints)
    result = solve(constraints=constraints, options=OPTIONS | {"seed": 0})
    assert (result.fun, result.maxcv) == (pytest.approx(expected.fun, abs=2e-3), 0)


@pytest.mark.moderate
def test_both_kinds_of_callback():
    points = []
    assert solve(callback=points.append).nit == len(points)

    def stop(intermediate_result):
        if intermediate_result.nit == 3:
            raise StopIteration

    result = solve(callback=stop)
    assert (result.nit, result.success) == (3, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(0, 1), (2, 1)]}, "coordinate 1|upper bound"),
        ({"constraints": {"type": "less", "fun": bowl}}, "'eq' or 'ineq'"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve(**arguments)


@pytest.mark.moderate
def test_an_unknown_option_is_only_warned_of():
    with pytest.warns(optimize.OptimizeWarning, match="did you mean 'maxfev'"):
        assert solve(options=OPTIONS | {"maxfevs": 1}).nfev == 2000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bounds", "wanted"),
    [(None, [40, 40]), ([(0, None), (None, 7)], [40, 7]), ([(-3, 3), (-np.inf, np.inf)], [3, 40])],
)
def test_bounds_may_be_missing(bounds, wanted):
    result = solve(args=(40.0,), bounds=bounds, options={"maxfev": 600})
    np.testing.assert_allclose(result.x, wanted, atol=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"rng": None},
        {"rng": np.random.default_rng(1)},
        {"seed": np.random.RandomState(1)},
        {"maxiter": np.inf},
    ],
)
@pytest.mark.moderate
def test_scipys_usual_options(options):
    assert solve(options=OPTIONS | options).fun < 1e-6


def test_each_hop_is_another_search():
    ends, options = [], OPTIONS | {"maxfev": 60}
    method = {"method": js.scipy_method, "bounds": [(-3, 3)] * 2, "options": options}
    optimize.basinhopping(
        bowl, [2.5, 0], 4, minimizer_kwargs=method, callback=lambda x, f, _: ends.append(f), rng=0
    )
    assert len(set(ends)) == len(ends)


def test_maxcv_is_the_largest_violation():
    impossible = [{"type": "INEQ", "fun": lambda x, by=by: -by} for by in (1.0, 2.0)]
    result = solve(constraints=impossible, options=OPTIONS | {"maxfev": 40})
    assert (result.success, result.maxcv) == (False, 2)
