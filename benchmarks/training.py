"""Our strategies and the default beside evosax's, at equal evaluations, on held-out data.

Every strategy has the same population, first step size and start, and otherwise its library's
defaults; evosax's members share one key in each generation. The default is given the scale alone.
The seconds are those of all seeds, without compiling: ours as `trials`, evosax's under `vmap`.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import evosax.algorithms
import jax
import numpy as np
import optax
import pandas as pd

import jaxswarm as js
from benchmarks.tables import machine, print_markdown
from benchmarks.training_tasks import TASKS, Task

EVALUATIONS = {"pendulum": 51_200, "digits": 12_800}
POPULATION = 128
NAMESAKES = {"open_es": "Open_ES", "pgpe": "PGPE", "snes": "SNES"}
SOLVERS = ("default", *NAMESAKES, *NAMESAKES.values(), "Sep_CMA_ES")


def ours(name: str, task: Task, evaluations: int, seeds: int) -> Callable[[], Any]:
    problem = js.Problem.around(task.loss, task.model, scale=task.scale, noisy=True)
    algorithm = None if name == "default" else js.ALGORITHMS[name](population_size=POPULATION)
    # Stopping at once compiles the very program that is then timed.
    js.minimize(problem, algorithm, max_evals=evaluations, trials=seeds, max_iters=1)
    return lambda: js.minimize(problem, algorithm, max_evals=evaluations, trials=seeds).x


def theirs(name: str, task: Task, evaluations: int, seeds: int) -> Callable[[], Any]:
    options: dict[str, Any] = {}
    if name == "Open_ES":
        # Its default is plain descent at 1e-3, which barely moves; its examples use Adam.
        options = {
            "std_schedule": optax.constant_schedule(task.scale),
            "optimizer": optax.adam(task.scale / 2),
        }
    strategy = getattr(evosax.algorithms, name)(POPULATION, task.model, **options)
    settings = strategy.default_params
    settings = settings.replace(std_init=task.scale) if hasattr(settings, "std_init") else settings

    def generation(state: Any, key: jax.Array) -> tuple[Any, None]:
        asking, noise, telling = jax.random.split(key, 3)
        population, state = strategy.ask(asking, state, settings)
        values = jax.vmap(task.loss, (0, None))(population, noise)
        return strategy.tell(telling, population, values, state, settings)[0], None

    def train(key: jax.Array) -> Any:
        keys = jax.random.split(key, evaluations // POPULATION)
        return strategy.get_mean(
            jax.lax.scan(generation, strategy.init(key, task.model, settings), keys)[0]
        )

    keys = jax.random.split(jax.random.key(0), seeds)
    compiled = jax.jit(jax.vmap(train)).lower(keys).compile()
    return lambda: compiled(keys)


def measure(name: str, task: Task, evaluations: int, seeds: int) -> dict[str, Any]:
    is_ours = name == "default" or name in NAMESAKES
    run = (ours if is_ours else theirs)(name, task, evaluations, seeds)
    began = time.perf_counter()
    models = jax.block_until_ready(run())
    seconds = time.perf_counter() - began
    scores = np.asarray(jax.jit(jax.vmap(task.score))(models))
    return {
        "solver": name if is_ours else f"evosax {name}",
        "score": f"{scores.mean():.3g}",
        "range": f"{scores.min():.3g} to {scores.max():.3g}",
        "seconds": seconds,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=list(TASKS))
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--share", type=float, default=1.0, help="of the usual evaluations")
    options = parser.parse_args()
    print(f"{machine()}, JAX {jax.__version__}")
    for name in options.tasks:
        task, evaluations = TASKS[name](), round(options.share * EVALUATIONS[name])
        rows = {each: measure(each, task, evaluations, options.seeds) for each in options.solvers}
        for solver, row in rows.items():
            peer = rows.get(NAMESAKES.get(solver, ""))
            row["namesake's time over ours"] = (
                f"{peer['seconds'] / row['seconds']:.1f}" if peer else ""
            )
        print(f"\n{name}, {evaluations:,} evaluations\n")
        print_markdown(pd.DataFrame(rows.values()))


if __name__ == "__main__":
    main()
