"""`has_aux`."""

import jax.numpy as jnp
import numpy as np
import pytest

import jaxswarm as js

PSO = js.PSO(population_size=8)


@pytest.mark.parametrize("trials", [None, 3])
@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("host", [False, True])
@pytest.mark.moderate
def test_aux_is_that_of_the_result_s_point(host, vectorized, trials):
    points = []

    def loss(x):
        points.append(x.size // 2)
        return ((x - 1) ** 2).sum(axis=-1), {"twice": 2 * x}

    problem = js.Problem(loss, np.zeros(2), 3, has_aux=True, host=host, vectorized=vectorized)
    result = js.minimize(problem, PSO, max_evals=80, trials=trials)
    np.testing.assert_allclose(result.aux["twice"], 2 * result.x)
    assert not host or sum(points) == np.sum(result.nfev)


@pytest.mark.moderate
def test_it_serves_named_variables_residuals_and_a_resumed_run(tmp_path):
    def misfit(x):
        return np.array([x["n"] - 3, x["kind"] == "a"]), f"{x['kind']}{x['n']}"

    space = {"n": js.Integer(0, 5), "kind": js.Choice(["a", "b"])}
    problem = js.Problem.over(misfit, space, has_aux=True, residuals=True, host=True)
    assert problem({"n": 1, "kind": "a"}) == 5
    for _ in range(2):
        assert js.minimize(problem, PSO, max_evals=80, checkpoint=tmp_path / "run.npz").aux == "b3"


def test_a_pair_and_the_flag_belong_together():
    with pytest.raises(ValueError, match="has_aux=True"):
        js.minimize(js.Problem(lambda x: (x @ x, x), np.zeros(2), 1), PSO)
    with pytest.raises(TypeError, match=r"\(value, aux\)"):
        js.minimize(js.Problem(jnp.sum, np.zeros(2), 1, has_aux=True), PSO)
