"""The function that is solved is the one that the user has now, and tracing does not change it."""

import gc
import multiprocessing
import os
import subprocess
import sys
import tracemalloc
import types
import warnings
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxswarm as js
from jaxswarm.core.preparation import traced
from jaxswarm.core.problem import task_of
from jaxswarm.core.tracing import freshness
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


@pytest.mark.moderate
def test_a_changed_global_is_followed_by_every_way_in(monkeypatch):
    problem = js.Problem(blend, [-5.0], 5.0)
    init, step = js.bind("pso", problem)
    for weight in (0.1, 0.9):
        monkeypatch.setitem(globals(), "WEIGHT", weight)
        assert js.minimize(problem, "pso", max_iters=150).x == pytest.approx(1 - weight, abs=1e-5)
        state = init(0)
        assert state.best_fun == pytest.approx(blend(state.best_x))
    assert step(state, 0).best_fun <= state.best_fun


@pytest.mark.moderate
def test_new_lambdas_and_new_captured_data_compile_nothing():
    model = types.SimpleNamespace(centre=np.array([1.0]))
    assert solve(
        lambda x: jnp.sum(jax.nn.relu(x - model.centre) + (x - model.centre) ** 2)
    ) == pytest.approx(1, abs=1e-4)
    with compilations() as compiled:
        model.centre[0] = -2
        found = solve(lambda y: jnp.sum(jax.nn.relu(y - model.centre) + (y - model.centre) ** 2))
    assert (found, compiled) == (pytest.approx(-2, abs=1e-4), [])


@pytest.mark.moderate
def test_a_study_follows_captured_data():
    centre = np.zeros(1)
    problem = js.Problem(lambda x: jnp.sum(x**2 + centre), [-5.0], 5.0)
    study = Study("pso", problem, trials=2, max_iters=150)
    for centre[0] in (1, 7):
        assert run_study(study)["best"].tolist() == pytest.approx([centre[0]] * 2)


def recording_of(fun):
    return traced(task_of(js.Problem(lambda x: jnp.sum(fun(x)), [0.0, 0.0], 1))).fun


def in_a_callback(c):
    return lambda x: jax.pure_callback(lambda v: v - c, x, x, vmap_method="sequential")


@pytest.mark.filterwarnings("ignore:compiled code also calls")
@pytest.mark.parametrize(
    ("wrap", "is_input"),
    [
        (lambda c: jax.jit(lambda x: x - c), True),
        (lambda c: lambda x: jax.lax.map(jax.jit(lambda v: v - c), x), True),
        (lambda c: jax.checkpoint(jax.jit(lambda x: x - c)), False),
        (in_a_callback, False),
    ],
)
def test_data_in_an_inner_function_is_an_input_or_else_part_of_the_name(wrap, is_input):
    assert (recording_of(wrap(np.ones(2))) == recording_of(wrap(np.zeros(2)))) == is_input


def solved(x, trans):
    return jax.scipy.linalg.solve_triangular(np.triu(np.ones((2, 2))), x, trans=trans)


CALLBACKS = [partial(jax.pure_callback, f, vmap_method="sequential") for f in (np.sin, np.cos)]


def written_to_one(x, which):
    refs = [jax.new_ref(x), jax.new_ref(x)]
    refs[0][...] = 2 * x
    return refs[which][...]


@pytest.mark.filterwarnings("ignore:compiled code also calls")
@pytest.mark.parametrize(
    "fun",
    [
        solved,
        lambda x, which: [call(x, x) for call in CALLBACKS][which],
        lambda x, which: [jax.jit(call)(x, x) for call in CALLBACKS][which],
        written_to_one,
        lambda x, which: jnp.einsum(["ij,ij", "ij,ji"][which], *[jnp.outer(x, x + 1)] * 2),
        lambda x, which: jnp.searchsorted(x, x, side=["left", "right"][which]),
        lambda x, which: jnp.nonzero(x, size=2, fill_value=which)[0] + jnp.ldexp(x, 2),
        lambda x, which: jax.lax.custom_root(jnp.sin, x, lambda _, y: y + which, lambda _, y: y),
        lambda x, which: jnp.cumsum(x) if which else jax.lax.cumsum(x, reverse=True),
        lambda x, which: jax.random.normal(jax.random.key(0, impl=["rbg", None][which])) + x,
    ],
)
def test_functions_that_differ_in_one_detail_are_told_apart(fun):
    first, again, second = (recording_of(lambda x, k=k: fun(x, k)) for k in (0, 0, 1))
    assert first == again != second


def test_an_array_of_an_own_algorithm_is_an_input():
    table = np.ones(1)

    class Visitor(js.Algorithm):
        def step(self, swarm, search):
            return search.evaluate(0 * swarm.x + table)

    problem = js.Problem(lambda x: -x[0], [-1e6], 5.0)
    assert js.minimize(problem, Visitor(), max_iters=1).x == 1
    table[0] = 2
    with compilations() as compiled:
        assert (js.minimize(problem, Visitor(), max_iters=1).x, compiled) == (2, [])


def test_traces_that_can_never_be_used_again_do_not_pile_up(monkeypatch):
    data = np.ones(2**20)
    loss = jax.jit(lambda x: x[0] * data)
    monkeypatch.setattr(freshness, "_MOST_DEAD_BYTES", 3 * data.nbytes // 2)
    tracemalloc.start()
    with jax.enable_x64(False):
        for _ in range(20):
            recording_of(loss)
    gc.collect()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 8 * data.nbytes // 2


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
        (jax.jit(lambda x: guarded_decay(x) + jnp.sum(x)), "`except` hid that.*host=True"),
        (lambda x: jnp.sum(in_a_callback(0)(x)), "more than max_evals.*host=True"),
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


@pytest.mark.slow
def test_a_library_elsewhere_on_the_path_is_not_taken_for_the_users_code(tmp_path):
    (tmp_path / "jax").symlink_to(jax.__path__[0])
    code = "import jaxswarm as js; js.bind('pso', js.Problem(lambda x: x[x.argmax()], [0, 0], 1))"
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", code]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(tmp_path)}, check=True)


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


@pytest.mark.moderate
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_process_pool_takes_args():
    problem = js.Problem(np.dot, [1.0, 1.0], 2.0, args=(np.array([1.0, -1.0]),), host=True)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        result = js.minimize(problem, "pso", max_evals=600, executor=pool)
    assert result.fun == pytest.approx(-1)
