"""How the time of a run changes with one thing at a time.

The base is 30 trials of 100 iterations on the built-in 30-D Rastrigin, in float64 and warm.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import pandas as pd

import jaxswarm as js
from benchmarks.tables import machine, print_markdown

ALGORITHMS = ("pso", "jdsa", "gc_sfla", "mssa", "lmwoa", "egolden_stsa")
CHANGES: dict[str, dict[str, Any]] = {
    "one trial": {"trials": None},
    "float32": {"x64": False},
    "10 x dimension": {"dim": 300},
    "10 x population": {"crowd": 10},
    "10 x iterations": {"iterations": 1000},
}


def seconds(action: Callable[[], Any]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def run(
    name: str,
    trials: int | None = 30,
    x64: bool = True,
    dim: int = 30,
    crowd: int = 1,
    iterations: int = 100,
) -> None:
    usual = js.ALGORITHMS[name]()
    algorithm = usual.replace(population_size=crowd * usual.population_size)
    with jax.enable_x64(x64):
        problem = js.benchmark("rastrigin", dim)
        js.minimize(problem, algorithm, max_iters=iterations, trials=trials).fun.tolist()


def growth(name: str, rounds: int) -> dict[str, Any]:
    base, row = partial(run, name), dict[str, Any](algorithm=name)
    base()
    row["base, ms"] = 1000 * statistics.median(seconds(base) for _ in range(rounds))
    for label, change in CHANGES.items():
        brief: dict[str, Any] = change | {"iterations": 1}
        run(name, **brief)
        changed = partial(run, name, **change)
        row[label] = statistics.median(seconds(changed) / seconds(base) for _ in range(rounds))
    return row


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.scaling", description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=ALGORITHMS)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    print(f"{machine()}, JAX {jax.__version__}\n")
    print_markdown(pd.DataFrame(growth(name, options.rounds) for name in options.algorithms))


if __name__ == "__main__":
    main()
