import subprocess
import sys

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jax.experimental.ode import odeint

import jaxswarm as js
from tests.compiling import compilations


def distance(x, centre):
    return jnp.sum((x - centre) ** 2)


def bowl(centre=1.0, dim=3, **options):
    return js.Problem(distance, np.full(dim, -5.0), 5.0, args=(centre,), **options)


@pytest.mark.moderate
def test_trials_add_a_leading_axis_and_keep_their_streams():
    one, few, many = (js.minimize(bowl(), "pso", max_iters=5, trials=n) for n in (None, 3, 37))
    assert (one.x.shape, one.fun.shape, many.x.shape) == ((3,), (), (37, 3))
    np.testing.assert_allclose(few.x, many.x[:3], rtol=1e-9)
    np.testing.assert_allclose(one.x, many.x[0], rtol=1e-9)
    assert len(set(many.fun.tolist())) == 37
    assert "trials: 37" in repr(many)
    assert "used all iterations" in one._repr_html_()


@pytest.mark.slow
def test_two_processes_agree_in_an_empty_read_only_folder_and_touch_nothing(tmp_path):
    script = """
import logging, os, sys, jax
before = dict(jax.config.values), dict(os.environ), logging.root.handlers[:], logging.root.level
import jaxswarm as js
result = js.minimize(js.benchmark("rastrigin", dim=4), "pso", max_iters=3, trials=8, seed=0)
settings = {name: jax.config.values[name] for name in before[0]}
assert before == (settings, dict(os.environ), logging.root.handlers, logging.root.level)
assert not {"pandas", "matplotlib", "typer", "rich", "jinja2"} & sys.modules.keys()
print(*result.fun.tolist())
"""
    tmp_path.chmod(0o555)
    command = [sys.executable, "-c", script]
    first, second = (subprocess.check_output(command, cwd=tmp_path, text=True) for _ in range(2))
    assert first == second
    assert len(set(first.split())) == 8
    assert not list(tmp_path.iterdir())


def test_new_numbers_and_data_compile_nothing():
    for k in range(1, 4):
        problem = js.Problem(distance, np.full(2, -5 * k), 5.0, args=(np.full(2, k / 2),))
        with compilations() as compiled:
            result = js.minimize(problem, js.PSO(social=k), max_evals=3000 * k, seed=k, trials=2)
        assert k == 1 or not compiled
        np.testing.assert_allclose(result.x, k / 2, atol=0.1)


def test_stopping_rules_hold_for_each_trial():
    reached = jax.device_get(js.minimize(bowl(), "pso", max_iters=500, target=1e-6, trials=3))
    assert np.all((reached.status == js.Status.TARGET) & (reached.fun <= 1e-6))
    assert np.all(reached.nfev == 30 * (reached.nit + 1))
    assert np.all((reached.history.fun > 1e-6) | (reached.history.nfev == reached.nfev[:, None]))
    assert len(set(reached.nit)) > 1
    flat = js.minimize(bowl(), "pso", max_iters=500, stall_iters=7, stall_tol=1e9, trials=3)
    assert (flat.nit.tolist(), flat.message) == ([7] * 3, "3 stalled")
    assert js.minimize(bowl(), "pso", trials=3).nfev.tolist() == [30_000] * 3


def test_a_callback_sees_each_iteration_and_can_stop_the_run():
    seen = []

    def watch(result):
        seen.append((result.nit.tolist(), result.status.tolist()))
        return len(seen) == 3

    result = js.minimize(bowl(), "pso", max_iters=50, trials=3, callback=watch, callback_every=2)
    assert seen == [([k] * 3, [js.Status.RUNNING] * 3) for k in (2, 4, 6)]
    assert result.status.tolist() == [js.Status.CALLBACK] * 3
    watched = js.minimize(bowl(), "pso", max_iters=50, trials=3, callback=lambda result: None)
    chex.assert_trees_all_equal(watched, js.minimize(bowl(), "pso", max_iters=50, trials=3))


def test_progress_ends_at_one_and_is_quiet_in_a_log(capsys):
    shares = []
    js.minimize(bowl(), "pso", max_iters=50, trials=3, progress=shares.append)
    js.minimize(bowl(), "pso", max_iters=50, trials=3, progress=True)
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert capsys.readouterr() == ("", "")


@pytest.mark.moderate
def test_the_history_is_bounded_and_holds_positions_only_on_request():
    problem, algorithm = bowl(dim=100), js.PSO(population_size=100)
    short, long = (js.minimize(problem, algorithm, max_iters=n) for n in (100, 10_000))
    assert short.history.nfev.tolist() == list(range(100, 10_200, 100))
    assert long.history.fun.shape == (256,)
    assert (long.history.nfev[-1], long.history.positions) == (long.nfev, None)
    assert np.all(np.diff(long.history.nfev) > 0)
    kept = js.minimize(bowl(), "woa", max_iters=40, keep_positions=True, history_size=8)
    assert kept.history.positions.shape == (8, 30, 3)
    assert np.min(np.sum((kept.history.positions[0] - 1) ** 2, axis=1)) == pytest.approx(
        kept.history.fun[0]
    )


def test_a_start_larger_than_the_swarm_is_evaluated_whole():
    x0 = np.linspace([-4, -4, -4], [1, 1, 1], 9)
    result = js.minimize(bowl(), js.DE(population_size=4), x0=x0, max_iters=0)
    assert (result.fun, result.nfev) == (0, 9)


@pytest.mark.filterwarnings("ignore:the traced objective does not depend")
@pytest.mark.moderate
def test_a_noisy_objective_gets_a_new_key_for_each_point():
    problem = js.Problem(lambda x, key: jax.random.uniform(key), [0.0], 1.0, noisy=True)
    lowest = np.asarray(js.minimize(problem, "abc", max_evals=200, trials=300).fun)
    # The least of 200 uniform numbers has the mean and nearly the deviation 1/201.
    assert abs(lowest.mean() * 201 - 1) < 4 / np.sqrt(300)


@pytest.mark.moderate
def test_vectorized_functions_and_a_scalar_variable():
    problem = js.Problem(
        lambda x: (x - 1) ** 2, -5.0, 5.0, constraints=lambda x: 2 - x, vectorized=True
    )
    result = js.minimize(problem, "de", max_iters=100)
    assert result.x.shape == ()
    assert 2 <= result.x < 2 + 1e-6


@pytest.mark.moderate
def test_a_curved_equality_with_unequal_ranges():
    problem = js.Problem(
        lambda x: x[0] * 1e6 + x[1] / 1e6,
        [-2e-6, -2e6],
        [2e-6, 2e6],
        equalities=lambda x: (x[0] * 1e6) ** 2 + (x[1] / 1e6) ** 2 - 1,
    )
    result = js.minimize(problem, "de", max_iters=100)
    assert (result.fun, result.violation) == (pytest.approx(-np.sqrt(2), abs=1e-3), 0)


@pytest.mark.moderate
def test_it_nests_under_jit_vmap_and_scan():
    def solve(centre, seed=0, inertia=0.7):
        closed = js.Problem(lambda x: distance(x, centre), jnp.full(3, centre - 4), centre + 3)
        return js.minimize(closed, js.PSO(inertia=inertia), max_iters=100, seed=seed)

    centres = jnp.array([1.0, 20.0])
    mapped = jax.vmap(solve)(centres, jax.random.split(jax.random.key(0)), jnp.array([0.6, 0.7]))
    _, scanned = jax.lax.scan(lambda _, centre: (None, solve(centre).x), None, centres)
    for x in (mapped.x, scanned):
        np.testing.assert_allclose(x, np.outer(centres, np.ones(3)), atol=1e-2)
    compiled = jax.jit(lambda problem: js.minimize(problem, "pso", max_iters=5, trials=3))(bowl())
    chex.assert_trees_all_close(compiled, js.minimize(bowl(), "pso", max_iters=5, trials=3))
    with pytest.raises(ValueError, match="callback needs the host"):
        jax.jit(lambda: js.minimize(bowl(), "pso", callback=print))()


@pytest.mark.slow
def test_it_nests_inside_another_objective():
    def worst_case(x):
        inner = js.Problem(lambda y: jnp.sum((x - y) ** 2), [-1.0], 3.0, maximize=True)
        return js.minimize(inner, "de", max_iters=20).fun

    result = js.minimize(js.Problem(worst_case, [-5.0], 5.0), "pso", max_iters=60)
    assert (result.x[0], result.fun) == pytest.approx((1, 4), abs=0.2)


@pytest.mark.moderate
def test_it_works_under_strict_promotion():
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        assert js.minimize(bowl(), "mssa", max_iters=3).nfev == 30 + 3 * 36


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_evals": 0}, "max_evals must be a whole number of at least 1"),
        ({"max_iters": 2.5}, "max_iters must be a whole number"),
        ({"trials": 0}, "trials"),
        ({"target": np.nan}, "target"),
        ({"executor": object()}, "host=True"),
        ({"algorithm": js.PSO(inertia=[0.5, 0.6])}, "one number"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        js.minimize(bowl(), **options)


def test_a_trial_that_cannot_fit_is_refused_at_once():
    with pytest.raises(MemoryError, match=r"needs about .* TB, and the limit is"):
        js.minimize(bowl(dim=100_000), js.PSO(population_size=10**8))


@pytest.mark.slow
@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    algorithm=st.sampled_from(
        [js.JDSA(population_size=3), js.GCSFLA(population_size=7, memeplexes=3), js.MSSA()]
    ),
    box=st.lists(
        st.tuples(st.floats(-1e9, 1e9, allow_subnormal=False), st.sampled_from([0, 1e-9, 1, 1e9])),
        min_size=3,
        max_size=3,
    ),
    budget=st.integers(1, 2000),
    seed=st.integers(0, 2**63),
)
def test_any_box_and_budget(algorithm, box, budget, seed):
    lower, width = np.array(box).T
    problem = js.Problem(distance, lower, lower + width, args=(1.0,))
    result = jax.device_get(js.minimize(problem, algorithm, max_evals=budget, seed=seed))
    assert (result.nfev, result.status) == (budget, js.Status.MAX_EVALS)
    assert np.all((result.x >= lower) & (result.x <= lower + width))
    assert result.fun == pytest.approx(np.sum((result.x - 1) ** 2))
    assert np.all(np.diff(result.history.fun) <= 0)


def decayed(rate):
    return odeint(lambda y, t: -rate * y, 1.0, jnp.array([0.0, 1.0]))[1]


def in_a_loop(rate):
    return jax.lax.while_loop(lambda c: c[0] < 1, lambda c: (1, jnp.exp(-rate)), (0, rate))[1]


def on_the_host(rate):
    return jax.pure_callback(lambda r: np.exp(-r), rate, rate, vmap_method="expand_dims")


@pytest.mark.slow
@pytest.mark.parametrize(("dim", "x64"), [(2, True), (2, False), (101, False)])
@pytest.mark.parametrize("decay", [decayed, in_a_loop, on_the_host])
def test_an_equality_needs_no_particular_mode_of_differentiation(decay, dim, x64):
    problem = js.Problem(jnp.sum, np.zeros(dim), 2, equalities=lambda x: decay(x[0]) - 0.5)
    with jax.enable_x64(x64):
        result = js.minimize(problem, "pso", max_iters=3)
    assert (result.success, result.x[0]) == (True, pytest.approx(np.log(2), abs=1e-3))
