"""An accelerator's plan and forms, run on the CPU."""

import time

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.run.engine import memory

SPHERE = js.benchmark("sphere", 4, shift=1)
pytestmark = pytest.mark.filterwarnings("ignore:compiled code also calls")


@pytest.fixture(autouse=True)
def as_an_accelerator(monkeypatch):
    monkeypatch.setattr(memory, "is_cpu", lambda device: False)


def counted(batches, seconds=0.0):
    def on_host(x):
        batches.append(len(x))
        time.sleep(seconds)
        return np.sum(x**2, axis=-1)

    def fun(x):
        return jax.pure_callback(on_host, jnp.sum(x, axis=-1), x, vmap_method="expand_dims")

    return js.Problem(fun, [-1, -1], 1)


@pytest.mark.parametrize(
    "iterations", [1, *(pytest.param(n, marks=pytest.mark.slow) for n in (17, 33, 100, 257))]
)
def test_whole_blocks_add_at_most_an_eighth(iterations):
    batches = []
    assert js.minimize(counted(batches), "pso", max_iters=iterations).nit == iterations
    assert iterations <= len(batches) - 1 <= iterations * 9 / 8


@pytest.mark.moderate
def test_dear_steps_end_with_the_time():
    batches = []
    result = js.minimize(counted(batches, 0.25), "pso", max_seconds=1)
    # However slow the machine, the time cannot hold more steps than this.
    assert (result.status, len(batches) <= 7) == (js.Status.MAX_SECONDS, True)


@pytest.mark.slow
@pytest.mark.parametrize(("stop", "every"), [(5, 16), (16, 16), (7, 12), (3, 40)])
def test_a_resumed_run_keeps_its_callbacks_and_its_result(stop, every, tmp_path):
    run, seen = {"max_iters": 400, "trials": 3, "checkpoint": tmp_path / "run.npz"}, [stop]
    js.minimize(SPHERE, "pso", **run, callback=lambda result: result.nit[0] >= stop)
    resumed = js.minimize(
        SPHERE, "pso", **run, callback=lambda r: seen.append(int(r.nit[0])), callback_every=every
    )
    assert (seen[-1], np.diff(seen).max() <= every + 15) == (400, True)
    assert len(seen) >= 400 // every
    chex.assert_trees_all_close(resumed, js.minimize(SPHERE, "pso", max_iters=400, trials=3))
