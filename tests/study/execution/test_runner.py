import threading

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.run.engine import fitting, memory
from jaxswarm.study.execution import clock
from jaxswarm.study.execution.run_cells import run_cells
from jaxswarm.study.grid.cell import Cell
from jaxswarm.study.store import collector
from tests.study.small import DIM, cell, host_problem, trials_run, watching_batches


def test_rows_come_by_cell_then_by_trial_with_labels_as_columns():
    cells = [cell(0.4, trials=3), cell(0.7, 1, trials=17), cell(trials=2, labels={"table": "IV"})]
    results = run_cells(cells, swept=["inertia"])
    trials = results.trials
    assert trials["trial"].tolist() == [*range(3), *range(17), *range(2)]
    assert trials["shift"].tolist() == [""] * 3 + ["1"] * 17 + [""] * 2
    assert trials["table"].tolist() == [""] * 20 + ["IV"] * 2
    assert trials["inertia"][:20].tolist() == [0.4] * 3 + [0.7] * 17
    assert set(trials["evaluations"]) == {600}
    assert set(trials["status"]) == {"max_evals"}
    assert not {"seconds", "compile_seconds"} & set(trials)
    assert results.timings["trials"].tolist() == [3, 17, 2]
    assert results.swept == ("inertia",)
    np.testing.assert_array_equal(results.history.fun[:, -1], trials["best"])


def test_trial_k_has_the_stream_of_minimize():
    asked = cell(0.6, 2, trials=17, seed=2**40 + 5)
    alone = js.minimize(asked.problem, asked.algorithm, max_evals=600, trials=17, seed=asked.seed)
    results = run_cells([cell(0.3, trials=5), asked])
    np.testing.assert_allclose(results.trials["best"][5:], alone.fun, rtol=1e-9)
    np.testing.assert_allclose(results.history.fun[5:], alone.history.fun, rtol=1e-9)
    best = results.best_points.iloc[1]
    assert best["trial"] == np.argmin(alone.fun)
    np.testing.assert_allclose(best["x"], alone.x[best["trial"]], rtol=1e-9)


def test_values_shifts_and_seeds_fill_the_same_batches():
    cells = [cell(w, s, 1, seed=n) for w in (0.4, 0.5, 0.6) for s in (None, 1) for n in range(7)]
    with watching_batches() as seen:
        results = run_cells(cells)
    (program,) = {program for program, _ in seen}
    assert len(seen) == -(-42 // program.plan.width)
    assert results.trials["best"].nunique() == 42


def test_budgets_and_boxes_share_the_program():
    narrow = js.benchmark("rastrigin", DIM, lower=-0.01, upper=0.01)
    cells = [
        cell(max_evals=95),
        cell(max_evals=None, max_iters=3),
        cell(target=1e3),
        Cell("pso", narrow, 4, max_evals=30),
    ]
    with watching_batches() as seen:
        results = run_cells(cells)
    assert len({program for program, _ in seen}) == 1
    assert results.trials["evaluations"][::4].tolist() == [95, 120, 30, 30]
    assert results.trials["status"][4:12:4].tolist() == ["max_iters", "target"]
    assert results.trials["best"][12:].max() < 0.1
    np.testing.assert_array_equal(results.history.nfev[:, -1], results.trials["evaluations"])


def test_identical_cells_run_once():
    with watching_batches() as seen:
        results = run_cells([cell(trials=n, labels={"table": n}) for n in (3, 5)])
    assert trials_run(seen) == 5
    assert results.trials["best"][:3].tolist() == results.trials["best"][3:6].tolist()


@pytest.mark.parametrize("before", [1, 7, 14])
def test_a_trial_is_bit_identicalin_any_lane_and_company(before):
    alone = run_cells([cell(trials=16, max_evals=6000)])
    shifted = run_cells([cell(0.3, 4, before, max_evals=6000), cell(trials=40, max_evals=6000)])
    np.testing.assert_array_equal(shifted.history.fun[before : before + 16], alone.history.fun)


@pytest.mark.moderate
def test_a_host_problem_is_called_on_this_thread_and_only_as_often_as_counted():
    threads = []

    def height(x):
        threads.append(threading.current_thread())
        return float(np.sum(x * x))

    problems = [host_problem(height), host_problem(lambda x: 7.0)]
    results = run_cells([Cell("pso", problem, 2, max_evals=70) for problem in problems])
    assert threads == [threading.current_thread()] * 140
    assert results.trials["best"][:2].max() < 1
    assert results.trials["best"][2:].tolist() == [7.0, 7.0]


def test_failing_cells_are_reported_and_the_others_run():
    untraceable = js.Problem(lambda x: float(x[0]), -np.ones(DIM), 1.0, name="plain")
    cells = [
        Cell("pso", untraceable, 2, max_evals=60),
        Cell("pso", host_problem(lambda x: 1 / 0), 2, max_evals=60),
        cell(),
    ]
    shares = []
    results = run_cells(cells, progress=shares.append)
    assert results.timings["trials"].tolist() == [0, 0, 4]
    assert "pso on plain (D=4): TypeError: JAX cannot trace" in results.failures[0]
    assert "pso on simulator (D=4): ZeroDivisionError" in results.failures[1]
    assert not any("\n" in failure for failure in results.failures)
    assert shares == sorted(shares)
    assert shares[-1] == 1


@pytest.mark.filterwarnings("ignore:compiled code also calls")
def test_a_cell_that_fails_while_running_spares_the_others_in_its_batch():
    def checked(level):
        if (level < 0).any():
            raise ArithmeticError("negative level")
        return level

    def fun(x, level):
        return jnp.sum(x * x) + jax.pure_callback(checked, level, level, vmap_method="expand_dims")

    problems = [js.Problem(fun, -np.ones(2), 1.0, args=level) for level in (1.0, -1.0, 2.0)]
    results = run_cells([Cell("random_search", problem, 2, max_iters=2) for problem in problems])
    assert results.timings["trials"].tolist() == [2, 0, 2]
    assert np.floor(results.trials["best"]).tolist() == [1, 1, 2, 2]
    assert len(results.failures) == 1


def test_a_thread_compiles_the_next_program_while_another_one_compiles(monkeypatch):
    both_compiling = threading.Barrier(2, timeout=30)

    def meet(*_):
        both_compiling.wait()
        raise LookupError("met")

    monkeypatch.setattr(memory, "worker_count", lambda: 2)
    monkeypatch.setattr(fitting, "Program", meet)
    cells = [cell(trials=60), Cell("de", js.benchmark("sphere", 2), 60)]
    assert [line[-16:] for line in run_cells(cells).failures] == ["LookupError: met"] * 2


def test_overlapping_tasks_share_the_time_on_the_wall(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(clock, "perf_counter", lambda: now[0])
    shared = clock.SharedClock()
    with shared.timing() as long:
        now[0] = 2
        with shared.timing() as short:
            now[0] = 8
            assert short() == 3
        now[0] = 9
        assert long() == 6


def test_many_histories_are_thinned_and_keep_both_ends(monkeypatch):
    full = run_cells([cell(trials=20)]).history
    monkeypatch.setattr(collector, "_MAX_RECORDS", 100)
    thin = run_cells([cell(trials=20)]).history
    assert thin.fun.shape == (20, 5)
    np.testing.assert_array_equal(thin.fun[:, [0, -1]], full.fun[:, [0, -1]])


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: [], ValueError, "nothing to run"),
        (lambda: [cell(trials=0)], ValueError, "trials must be"),
        (lambda: [cell(), cell(max_evals=0)], ValueError, "max_evals must be"),
        (lambda: [cell(seed=-1)], ValueError, "seed must lie"),
        (lambda: [cell(labels={"best": 1})], ValueError, "'best' cannot be"),
        (lambda: [cell(trials=10**13)], MemoryError, "need about .* TB, and the limit is"),
        (
            lambda: [Cell(js.PSO(population_size=10**12), js.benchmark("sphere"), 1)],
            MemoryError,
            "needs about .* TB, and the limit is",
        ),
    ],
)
def test_bad_requests_are_refused_before_a_folder_is_made(make, error, message, tmp_path):
    with pytest.raises(error, match=message):
        run_cells(make(), tmp_path / "out")
    assert not (tmp_path / "out").exists()
