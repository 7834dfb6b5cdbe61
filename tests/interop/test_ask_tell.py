import chex
import numpy as np
import pytest

import jaxswarm as js
from tests.marks import quick_and_slow

BOX = (np.full(2, -5.0), 5.0)


def bowl(x):
    return np.sum((x - 1) ** 2, axis=-1)


@pytest.mark.parametrize("name", quick_and_slow(["pso"], ["jdsa", "abc", None]))
def test_it_visits_the_points_of_minimize(name):
    optimizer = js.AskTell(js.Problem(None, *BOX), name, max_evals=703, seed=3)
    told = []
    while not optimizer.done:
        values = bowl(optimizer.ask())
        optimizer.tell(values)
        told.extend(values)
        assert (optimizer.result.fun, optimizer.result.nfev) == (min(told), len(told))
    expected = js.minimize(js.Problem(bowl, *BOX, host=True), name, max_evals=703, seed=3)
    chex.assert_trees_all_equal(optimizer.result, expected)


def test_told_violations_count():
    optimizer = js.AskTell(js.Problem(None, *BOX), "pso", max_evals=4000)
    while not optimizer.done:
        x = optimizer.ask()
        optimizer.tell(bowl(x), violation=2 - x[:, 0])
    np.testing.assert_allclose(optimizer.result.x, [2, 1], atol=0.05)
    assert optimizer.result.violation == 0


def test_misuse_loses_nothing():
    optimizer = js.AskTell(js.Problem(None, *BOX), "pso", max_evals=30)
    with pytest.raises(RuntimeError, match=r"ask\(\) first"):
        optimizer.tell([1.0])
    x = optimizer.ask()
    with pytest.raises(ValueError, match="each of the 30 asked points"):
        optimizer.tell([1.0])
    np.testing.assert_array_equal(optimizer.ask(), x)
    optimizer.tell(bowl(x))
    assert optimizer.result.status == js.Status.MAX_EVALS
    with pytest.raises(RuntimeError, match="has ended"):
        optimizer.ask()
    with pytest.raises(ValueError, match="AskTell"):
        js.minimize(js.Problem(None, *BOX))
