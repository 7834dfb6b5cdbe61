"""One measurement in a fresh process: `probes.py NAME ARGUMENT...` prints its seconds.

Libraries are imported before the clock starts. It uses only released names.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

DIM, EVALUATIONS = 12, 5000
HOST_DIM = 10


def seconds(action: Callable[[], Any]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def fastest(action: Callable[[], Any], calls: int = 5) -> float:
    action()
    return min(seconds(action) for _ in range(calls))


def ellipsoid(x: Any) -> Any:
    return (np.arange(1, x.shape[-1] + 1) * (x - 1) ** 2).sum()


def library(x64: bool = False) -> Any:
    import jax

    import jaxswarm

    jax.config.update("jax_enable_x64", x64)
    jax.devices()
    assert jaxswarm.minimize is not None
    return jaxswarm


def default(cache: str = "") -> float:
    js = library()
    problem = js.Problem(ellipsoid, np.full(DIM, -5.0), 5.0)

    def call() -> None:
        if cache:
            js.enable_cache()
        float(js.minimize(problem, max_evals=EVALUATIONS).fun)

    return seconds(call)


def _evosax_loop(strategy: Any, start: Callable[[Any], Any], steps: int) -> Callable[[], Any]:
    import jax

    settings = strategy.default_params

    def step(state: Any, key: Any) -> tuple[Any, None]:
        x, state = strategy.ask(key, state, settings)
        x = x.clip(-5, 5)
        return strategy.tell(key, x, jax.vmap(ellipsoid)(x), state, settings)[0], None

    @jax.jit
    def run() -> Any:
        key = jax.random.key(0)
        state = strategy.init(key, *start(key), settings)
        return jax.lax.scan(step, state, jax.random.split(key, steps))[0].best_fitness

    return lambda: float(run())


def evosax_cmaes() -> float:
    from evosax.algorithms import CMA_ES

    library()
    start, size = np.zeros(DIM, np.float32), 11

    def call() -> None:
        _evosax_loop(CMA_ES(size, start), lambda key: (start,), EVALUATIONS // size)()

    return seconds(call)


def pycma(dim: str = str(DIM)) -> float:
    """Restarts keep it going until the budget is spent. The seconds are those of 5,000 calls."""
    import cma

    calls: list[Any] = []

    def counted(x: np.ndarray) -> float:
        calls.append(None)
        return float(ellipsoid(x))

    options = {"bounds": [-5, 5], "maxfevals": EVALUATIONS, "verbose": -9, "seed": 1}
    spent = seconds(lambda: cma.fmin2(counted, np.zeros(int(dim)), 2, options, restarts=9))
    return spent * EVALUATIONS / len(calls)


def scipy_de() -> float:
    from scipy.optimize import differential_evolution

    steps = EVALUATIONS // (15 * DIM)
    return seconds(lambda: differential_evolution(ellipsoid, [(-5, 5)] * DIM, maxiter=steps, rng=1))


def standard() -> float:
    js = library(x64=True)
    problem = js.Problem(ellipsoid, np.full(30, -5.0), 5.0)
    return fastest(lambda: js.minimize(problem, "pso", max_iters=500, trials=30).fun.tolist(), 40)


def host() -> float:
    js = library()
    problem = js.Problem(ellipsoid, np.full(HOST_DIM, -5.0), 5.0, host=True)
    return fastest(lambda: js.minimize(problem, max_evals=EVALUATIONS), 3)


def algorithm(name: str, mode: str = "first") -> float:
    """30 trials on the built-in 30-D Rastrigin: one iteration if first or cached, else 500."""
    js = library(x64=True)
    problem = js.benchmark("rastrigin", 30)

    def call() -> None:
        if mode == "cached":
            js.enable_cache()
        js.minimize(problem, name, max_iters=500 if mode == "warm" else 1, trials=30).fun.tolist()

    return fastest(call, 3) if mode == "warm" else seconds(call)


def one_trial(who: str, members: str, dim: str, iterations: str) -> float:
    import jax

    js, (size, width, steps) = library(), map(int, (members, dim, iterations))
    if who == "ours":
        problem, pso = (
            js.Problem(ellipsoid, np.full(width, -5.0), 5.0),
            js.PSO(population_size=size),
        )
        return fastest(lambda: float(js.minimize(problem, pso, max_iters=steps).fun), 3)
    from evosax.algorithms import PSO

    def start(key: Any) -> tuple[Any, Any]:
        x = jax.random.uniform(key, (size, width), minval=-5, maxval=5)
        return x, jax.vmap(ellipsoid)(x)

    return fastest(_evosax_loop(PSO(size, np.zeros(width, np.float32)), start, steps), 3)


if __name__ == "__main__":
    print(globals()[sys.argv[1]](*sys.argv[2:]))
