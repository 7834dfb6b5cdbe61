import json
import shutil
import subprocess
import sys
from pathlib import Path

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxswarm as js

SAMPLES = Path(__file__).parents[2] / "samples"
PROBLEM = js.benchmark("rastrigin", dim=2, shift=1)
JDSA = js.JDSA(population_size=4)
RUN = {"max_iters": 40, "trials": 3, "seed": 7}


def stop_at(iteration):
    return lambda result: result.nit.max() >= iteration


def stepped(state, step, first, last):
    for k in range(first, last):
        state = step(state, jax.random.key(k))
    return state


@pytest.mark.slow
def test_a_new_process_resumes_without_drift(tmp_path):
    script = """
import jax, jaxswarm as js
jax.config.update("jax_enable_x64", True)
problem, jdsa = js.benchmark("rastrigin", dim=2, shift=1), js.JDSA(population_size=4)
js.minimize(problem, jdsa, max_iters=40, trials=3, seed=7, checkpoint="run.npz",
            callback=lambda result: result.nit.max() >= 15)
init, step = js.bind(jdsa, problem, max_iters=40)
state = init(0)
for k in range(15):
    state = step(state, jax.random.key(k))
js.save_state("state.npz", state)
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    seen = []
    resumed = js.minimize(
        PROBLEM, JDSA, **RUN, checkpoint=tmp_path / "run.npz", callback=seen.append
    )
    assert len(seen) == 25
    chex.assert_trees_all_equal(resumed, js.minimize(PROBLEM, JDSA, **RUN))
    init, step = js.bind(JDSA, PROBLEM, max_iters=40)
    loaded = js.load_state(tmp_path / "state.npz", init(0))
    chex.assert_trees_all_equal(stepped(loaded, step, 15, 40), stepped(init(0), step, 0, 40))


def test_a_host_run_resumes_and_a_finished_one_searches_no_more(tmp_path):
    calls = []

    def objective(x):
        calls.append(x)
        return np.sum(x**2)

    def run(**options):
        problem = js.Problem(objective, [-5, -5], 5, host=True)
        return js.minimize(problem, "pso", max_evals=300, **options)

    run(checkpoint=tmp_path / "run.npz", callback=stop_at(4))
    resumed, again = (run(checkpoint=tmp_path / "run.npz") for _ in range(2))
    # Each resumption evaluates the stored best point once more, to recognise the objective.
    assert len(calls) == 300 + 2
    chex.assert_trees_all_equal(resumed, again, run())


@pytest.mark.moderate
def test_ctrl_c_saves_the_run(tmp_path):
    def interrupt(result):
        if result.nit.max() == 9:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        js.minimize(PROBLEM, JDSA, **RUN, checkpoint=tmp_path / "run.npz", callback=interrupt)
    seen = []
    js.minimize(PROBLEM, JDSA, **RUN, checkpoint=tmp_path / "run.npz", callback=seen.append)
    assert len(seen) == 31


@pytest.mark.parametrize(
    ("problem", "algorithm", "changes", "message"),
    [
        (PROBLEM, JDSA, {"seed": 8}, "seed"),
        (PROBLEM, JDSA, {"max_iters": 39}, "max_iters"),
        (PROBLEM, JDSA.replace(beta=10), {}, "beta was 30.0 and is now 10.0"),
        (js.benchmark("rastrigin", dim=2, shift=2), JDSA, {}, "problem args"),
    ],
)
def test_another_runs_checkpoint_is_left_alone(tmp_path, problem, algorithm, changes, message):
    path = tmp_path / "run.npz"
    js.minimize(PROBLEM, JDSA, **RUN, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        js.minimize(problem, algorithm, **(RUN | changes), checkpoint=path)
    assert path.read_bytes() == before


@pytest.mark.moderate
def test_an_edited_objective_is_noticed(tmp_path):
    options = {"max_iters": 2, "checkpoint": tmp_path / "run.npz"}
    js.minimize(js.Problem(lambda x: jnp.sum(x), [1, 1], 2), "random_search", **options)
    with pytest.raises(ValueError, match="now give other values"):
        js.minimize(js.Problem(lambda x: -jnp.sum(x), [1, 1], 2), "random_search", **options)


def test_damaged_foreign_and_newer_files_are_refused(tmp_path):
    like, path = js.bind(JDSA, PROBLEM)[0](0), tmp_path / "state.npz"
    js.save_state(path, like)
    whole = path.read_bytes()
    flipped = bytearray(whole)
    flipped[whole.index(np.asarray(like.best_x).tobytes())] ^= 1
    for content in (b"", b"notes", whole[: len(whole) // 2], flipped):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="damaged"):
            js.load_state(path, like)
    np.savez(path, header=json.dumps({"format": "jaxswarm state", "version": 99, "about": {}}))
    with pytest.raises(ValueError, match="upgrade jaxswarm"):
        js.load_state(path, like)
    with pytest.raises(ValueError, match="not a state"):
        js.load_state(SAMPLES / "checkpoint-v1.npz", like)
    with pytest.raises(ValueError, match="disagree"):
        js.load_state(SAMPLES / "state-v1.npz", js.bind("pso", PROBLEM)[0](0))


@pytest.mark.moderate
def test_version_1_samples_open_and_carry_on(tmp_path):
    path = shutil.copy(SAMPLES / "checkpoint-v1.npz", tmp_path)
    resumed = js.minimize(PROBLEM, JDSA, **RUN, checkpoint=path, callback=stop_at(5))
    unbroken = js.minimize(PROBLEM, JDSA, **RUN, callback=stop_at(5))
    chex.assert_trees_all_close(resumed, unbroken, rtol=1e-5)
    init, step = js.bind(JDSA, PROBLEM, max_iters=40)
    loaded = js.load_state(SAMPLES / "state-v1.npz", init(0))
    chex.assert_trees_all_close(
        stepped(loaded, step, 3, 4), stepped(init(0), step, 0, 4), rtol=1e-5
    )
