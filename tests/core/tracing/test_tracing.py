"""The function that is solved is the one that the user has now, and tracing does not change it."""

import multiprocessing
import types
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxswarm as js
from jaxswarm.core.preparation import traced
from jaxswarm.core.problem import task_of
from jaxswarm.run.engine.batch import run_on_threads
from jaxswarm.study import Study, run_study
from tests.compiling import compilations

pytestmark = pytest.mark.colab
WEIGHT = 0.1
TIMES = np.linspace(0, 10, 30)
DECAY = 250 * np.exp(-0.4 * TIMES) + 12


def blend(x):
    return WEIGHT * jnp.sum(x**2) + (1 - WEIGHT) * jnp.sum((x - 1) ** 2)


def solve(fun, **options):
    problem = js.Problem(fun, [-5.0], 5.0, **options)
    return float(js.minimize(problem, "pso", max_iters=150).x[0])


def test_a_changed_global_is_followed_by_every_way_in(monkeypatch):
    problem = js.Problem(blend, [-5.0], 5.0)
    init, step = js.bind("pso", problem)
    for weight in (0.1, 0.9):
        monkeypatch.setitem(globals(), "WEIGHT", weight)
        assert js.minimize(problem, "pso", max_iters=150).x == pytest.approx(1 - weight, abs=1e-5)
        state = init(0)
        assert state.best_fun == pytest.approx(blend(state.best_x))
    assert step(state, 0).best_fun <= state.best_fun


def test_new_lambdas_and_new_captured_data_compile_nothing():
    model = types.SimpleNamespace(centre=np.array([1.0]))
    assert solve(
        lambda x: jnp.sum(jax.nn.relu(x - model.centre) + (x - model.centre) ** 2)
    ) == pytest.approx(1, abs=1e-4)
    with compilations() as compiled:
        model.centre[0] = -2
        found = solve(lambda y: jnp.sum(jax.nn.relu(y - model.centre) + (y - model.centre) ** 2))
    assert (found, compiled) == (pytest.approx(-2, abs=1e-4), [])


def test_a_study_follows_captured_data():
    centre = np.zeros(1)
    problem = js.Problem(lambda x: jnp.sum(x**2 + centre), [-5.0], 5.0)
    study = Study("pso", problem, trials=2, max_iters=150)
    for centre[0] in (1, 7):
        assert run_study(study)["best"].tolist() == pytest.approx([centre[0]] * 2)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda c: jax.jit(lambda x: x - c),
        lambda c: lambda x: jax.pure_callback(lambda v: v - c, x, x, vmap_method="sequential"),
    ],
)
def test_data_hidden_in_an_inner_function_counts(wrap):
    def definition(inner):
        return traced(task_of(js.Problem(lambda x: jnp.sum(inner(x)), [0.0, 0.0], 1))).fun

    assert definition(wrap(np.ones(2))) != definition(wrap(np.zeros(2)))


def test_a_schedule_and_an_own_algorithm_follow_their_globals(monkeypatch):
    class Visitor(js.Algorithm):
        population_size: int = 1
        place: float = 0.0

        def step(self, swarm, search):
            return search.evaluate(jnp.full((1, 1), self.place + self.extra()))

        def extra(self):
            return SHIFT

    problem, algorithm = js.Problem(lambda x: -x[0], [-1e6], 5.0), Visitor(place=lambda t: WEIGHT)
    for weight, shift in ((1.0, 0.0), (2.0, 0.0), (2.0, 1.0)):
        monkeypatch.setitem(globals(), "WEIGHT", weight)
        monkeypatch.setitem(globals(), "SHIFT", shift)
        assert js.minimize(problem, algorithm, max_iters=1).x == weight + shift


SHIFT = 0.0


def test_matrices_are_multiplied_in_full_precision_unless_the_user_says_otherwise():
    def lowered():
        problem = js.Problem(lambda x: jnp.sum(np.ones((2, 2)) @ x), [0.0, 0.0], 1)
        init = js.bind("pso", problem)[0]
        return jax.jit(init).lower(jax.random.key(0)).as_text()

    assert "HIGHEST" in lowered()
    with jax.default_matmul_precision("bfloat16"):
        assert "HIGHEST" not in lowered()


def test_settings_reach_the_worker_threads():
    seen = []

    def look(item, stop):
        seen.append((jax.config.jax_default_matmul_precision, jax.config.jax_enable_x64))

    with jax.default_matmul_precision("bfloat16"), jax.enable_x64(False):
        run_on_threads(look, [0], 1)
    assert seen == [("bfloat16", False)]


def guarded_decay(x):
    try:
        return float(np.sum((x[0] * np.exp(-x[1] * TIMES) + x[2] - DECAY) ** 2))
    except Exception:
        return 1e10


@pytest.mark.parametrize(
    ("fun", "message"),
    [
        (guarded_decay, "`except` hid that.*host=True"),
        (lambda x: guarded_decay(x) + jnp.sum(x), "`except` hid that.*host=True"),
        (lambda x: np.sum(x) if isinstance(x, np.ndarray) else 0.0, "not depend on x.*host=True"),
        (lambda x: jnp.sum(x) + np.random.default_rng().normal(), "noisy=True"),
        (lambda x: jnp.sum(x * np.random.default_rng().normal(size=3)), "noisy=True"),
    ],
)
def test_a_function_that_tracing_changes_is_warned_of_each_time(fun, message):
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match=message) as caught:
            js.bind("pso", js.Problem(fun, 0, [1000, 5, 100]))
    assert caught[0].filename == __file__


def assigning(x):
    x[0] = 0
    return x.sum()


@pytest.mark.parametrize(
    ("fun", "cured"),
    [
        (assigning, True),
        (lambda x: x[x > 0].sum(), True),
        (lambda x: [1, 2][x[0].astype(int)], True),
        (lambda x: x.sum() + undefined, False),  # noqa: F821
        (lambda x: (x + jnp.ones(5)).sum(), False),
        (lambda x, missing: x.sum(), False),
    ],
)
def test_the_host_is_suggested_only_where_it_would_help(fun, cured):
    with pytest.raises((TypeError, NameError, ValueError)) as caught:
        js.bind("pso", js.Problem(fun, [0, 0], 1))
    assert (
        "host=True" in " ".join([str(caught.value), *getattr(caught.value, "__notes__", [])])
    ) == cured


FRAME = pd.DataFrame({"t": [1.0, 2.0], "y": [3.0, 6.0]})


@pytest.mark.parametrize(
    ("fun", "args"),
    [
        (lambda x, data: jnp.sum((x[0] * data["t"] - data.y) ** 2), FRAME.assign(site="a")),
        (lambda x, data: jnp.sum((x[0] * data["t"] - data["y"]) ** 2), FRAME),
        (lambda x, data: jnp.sum((x[0] * data[:, 0] - data[:, 1]) ** 2), FRAME),
        (lambda x, data: jnp.sum((x[0] * data.t.to_numpy() - data.y.values) ** 2), FRAME),
        (
            lambda x, size, name: jnp.sum(((x[0] - len(name)) * jnp.arange(1, size)) ** 2),
            (3, "abc"),
        ),
    ],
)
def test_frames_text_and_sizes_may_be_args(fun, args):
    with warnings.catch_warnings(action="error"):
        state = js.bind("pso", js.Problem(fun, [-5.0], 5.0, args=args))[0](0)
    assert state.best_fun == pytest.approx(5 * (state.best_x[0] - 3) ** 2)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_process_pool_takes_args():
    problem = js.Problem(np.dot, [1.0, 1.0], 2.0, args=(np.array([1.0, -1.0]),), host=True)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        result = js.minimize(problem, "pso", max_evals=600, executor=pool)
    assert result.fun == pytest.approx(-1)
