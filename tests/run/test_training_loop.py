"""The loop as people write it."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

import jaxswarm as js
from tests.marks import quick_and_slow


def bowl(x):
    return jnp.sum((x - 3) ** 2, axis=-1)


START = js.Problem.around(bowl, np.zeros(4), 0.1)


@pytest.mark.moderate
def test_a_finished_state_says_so_and_can_be_extended(tmp_path):
    def to_the_end(state):
        while not state.done:
            points, state = ask(state)
            state = tell(state, bowl(points))
        return state

    init, ask, tell = js.ask_tell("open_es", START, max_iters=20)
    first = to_the_end(init(0))
    longer = to_the_end(first.extend(iters=200))
    assert (first.iteration, longer.iteration) == (20, 220)
    assert bowl(longer.x) < 0.01 < 1 < bowl(first.x)
    js.save_state(tmp_path / "state.npz", first)
    init, ask, tell = js.ask_tell("open_es", START, max_iters=220)
    again = to_the_end(js.load_state(tmp_path / "state.npz", init(0)))
    np.testing.assert_allclose(again.x, longer.x)


@pytest.mark.moderate
def test_done_ends_a_compiled_loop_by_any_limit():
    for limit in ({"max_evals": 100}, {"target": 20.0}):
        init, step = js.bind("snes", START, **limit)
        state = jax.lax.while_loop(lambda s: ~s.done, lambda s, step=step: step(s, 0), init(0))
        assert state.nfev == 100 if "max_evals" in limit else 10 < state.best_fun <= 20


@pytest.mark.moderate
@pytest.mark.parametrize(
    ("name", "limit", "counts"),
    [
        ("open_es", "max_iters", (20, 400)),
        ("de", "max_evals", (500, 9000)),
        pytest.param(None, "max_evals", (40, 900), marks=pytest.mark.slow),
    ],
)
def test_a_finished_checkpoint_goes_on_with_more_budget(tmp_path, name, limit, counts):
    problem = js.Problem.around(bowl, np.zeros(4), 0.1 if name != "de" else 1)
    options = {"checkpoint": tmp_path / "run.npz", "history_size": 16, "trials": 2}
    first, longer = (js.minimize(problem, name, **{limit: n}, **options) for n in counts)
    assert np.all((longer.nit if limit == "max_iters" else longer.nfev) == counts[1])
    assert np.all(longer.fun <= np.minimum(first.fun, 0.01))
    nfev, fun, _ = longer.history
    assert np.all(np.diff(nfev) >= 0)
    assert np.all(np.diff(fun) <= 0)
    assert np.all(fun[:, 0] == first.history.fun[:, 0])
    with pytest.raises(ValueError, match=limit):
        js.minimize(problem, name, **{limit: counts[0]}, **options)


@pytest.mark.moderate
@pytest.mark.parametrize("name", quick_and_slow(["pgpe"], ["open_es", "snes", "cmaes"]))
def test_the_deviation_is_that_of_the_next_points(name):
    problem = js.Problem.around(None, np.zeros(2), np.array([0.1, 5.0]))
    init, ask, tell = js.ask_tell(js.ALGORITHMS[name](population_size=2000), problem, max_iters=9)
    state = init(0)
    for _ in range(3):
        state = tell(state, bowl(ask(state)[0]))
    np.testing.assert_allclose(state.deviation, np.std(ask(state)[0], axis=0), rtol=0.1)


@pytest.mark.moderate
def test_a_result_has_the_deviation_and_each_generation_s_mean():
    batches, told = [], []

    def recorded(x):
        batches.append(-bowl(x))
        return batches[-1]

    problem = js.Problem.around(
        recorded, np.zeros(4), 0.1, host=True, vectorized=True, maximize=True
    )
    result = js.minimize(
        problem, "open_es", max_iters=6, callback=lambda r: told.append(r.history.mean[-1])
    )
    np.testing.assert_allclose(result.history.mean, np.mean(batches, axis=1))
    np.testing.assert_allclose(told, result.history.mean[1:])
    np.testing.assert_allclose(result.deviation, np.full(4, 0.1))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).history.mean[1:], told)
    plain = js.minimize(START, "random_search", max_iters=2)
    assert (plain.deviation, plain.history.mean) == (None, None)


@pytest.mark.moderate
@pytest.mark.parametrize("shaping", ["raw", "standardised"])
def test_fitness_shaping_follows_its_formula(shaping):
    strategy = js.OpenES(optimizer=optax.sgd(1.0), fitness_shaping=shaping)
    init, ask, tell = js.ask_tell(strategy, START)
    state = tell(init(0), np.zeros(64))
    points = np.asarray(ask(state)[0])
    values = np.asarray(bowl(points))
    weights = (values - values.mean()) / (1 if shaping == "raw" else values.std())
    np.testing.assert_allclose(tell(state, values).swarm.mean, -weights @ points / 64 / 0.1**2)
    with pytest.raises(ValueError, match="'ranks'"):
        js.SNES(fitness_shaping="rank")


@pytest.mark.slow
def test_cma_es_can_share_a_key_in_each_generation():
    noisy = js.Problem.around(
        lambda x, key: bowl(x) + 10 * jax.random.normal(key), np.zeros(4), noisy=True
    )
    shared, apart = (
        bowl(js.minimize(noisy, js.CMAES(shared_noise=way, restarts=False), max_evals=1500).x)
        for way in ("population", "none")
    )
    assert shared < 1e-8 < 0.01 < apart


@pytest.mark.parametrize(
    "name", ["pso", "open_es", *(pytest.param(n, marks=pytest.mark.slow) for n in ("abc", None))]
)
@pytest.mark.moderate
def test_a_run_whose_values_all_tie_says_so(name):
    flat = js.Problem(lambda x: 1.0 * (x[0] > 9), np.zeros(2), 1)
    with pytest.warns(RuntimeWarning, match="all tied"):
        result = js.minimize(flat, name, max_evals=700)
    assert result.tied
    assert "tied" in result.message


@pytest.mark.moderate
def test_so_do_a_study_and_ask_and_tell():
    flat = js.Problem(lambda x: 1.0 * (x[0] > 9), np.zeros(2), 1, name="flat")
    with pytest.warns(RuntimeWarning, match="pso on .*flat.* all tied"):
        js.study.run_study(js.study.Study("pso", flat, trials=2, max_iters=2))
    optimizer = js.AskTell(flat, "pso", max_iters=0)
    with pytest.warns(RuntimeWarning, match="all tied"):
        optimizer.tell(np.ones(len(optimizer.ask())))


@pytest.mark.slow
def test_the_default_widens_until_values_differ():
    for scale in (0.003, 0.03, 3.0):
        problem = js.Problem.around(
            lambda x, key: 1.0 * (x[0] > 0.3), np.zeros(200), scale, noisy=True, maximize=True
        )
        result = js.minimize(problem, max_evals=3000, trials=4)
        assert np.all((result.fun == 1) & ~result.tied)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["optimizer", "schedule"])
def test_vmap_over_what_an_optimizer_or_a_schedule_captures(kind):
    def train(rate):
        schedule = optax.cosine_decay_schedule(10 * rate, 100)
        given = (
            {"optimizer": optax.adam(rate)} if kind == "optimizer" else {"learning_rate": schedule}
        )
        return js.minimize(START, js.OpenES(**given), max_iters=100).fun

    np.testing.assert_allclose(jax.vmap(train)(jnp.array([0.001, 0.01]))[1], train(0.01))


@pytest.mark.moderate
def test_without_jit_the_objective_sees_numbers():
    seen = []

    def loss(x):
        seen.append(float(x.at[0].add(1)[0]))
        return bowl(x)

    problem = js.Problem(loss, np.zeros(2), 1)
    with jax.disable_jit():
        assert js.minimize(problem, "pso", max_evals=60).nfev == len(seen)
        init, step = js.bind("pso", problem)
        assert step(init(0), 0).nfev == 60 == len(seen) - 60


@pytest.mark.moderate
def test_flax_serializes_a_state():
    serialization = pytest.importorskip("flax.serialization")
    init, ask, tell = js.ask_tell("open_es", START, max_iters=9)
    state = tell(init(0), np.arange(64))
    again = serialization.from_bytes(init(1), serialization.to_bytes(state))
    np.testing.assert_array_equal(ask(again)[0], ask(state)[0])
