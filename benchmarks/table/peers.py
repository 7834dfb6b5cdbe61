"""The part of the table that a peer also has: `peers.py NAME` prints its seconds on one core.

pygmo has these five functions in C++. mealpy runs two trials of each, scaled to all 30.
"""

import sys
import time
from typing import Any

import numpy as np

TRIALS, MEMBERS, DIM, EVALUATIONS = 30, 30, 30, 15_000
ALGORITHMS = ("pso", "gwo")
_ITERATIONS, _ROOTS = EVALUATIONS // MEMBERS - 1, np.sqrt(np.arange(1, DIM + 1))


def _ackley(x: Any) -> Any:
    funnel = np.exp(-0.2 * np.sqrt(np.mean(x * x)))
    return 20 + np.e - 20 * funnel - np.exp(np.mean(np.cos(2 * np.pi * x)))


FUNCTIONS: dict[str, tuple[float, Any]] = {
    "rosenbrock": (30, lambda x: np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2)),
    "schwefel_2_26": (500, lambda x: -np.sum(x * np.sin(np.sqrt(np.abs(x))))),
    "rastrigin": (5.12, lambda x: np.sum(x * x - 10 * np.cos(2 * np.pi * x) + 10)),
    "ackley": (32, _ackley),
    "griewank": (600, lambda x: np.sum(x * x) / 4000 - np.prod(np.cos(x / _ROOTS)) + 1),
}


def with_pygmo(algorithm: str, function: str, seed: int) -> None:
    import pygmo

    problem = getattr(pygmo, function.partition("_")[0])(DIM)
    method = getattr(pygmo, algorithm)(gen=_ITERATIONS, seed=seed)
    pygmo.algorithm(method).evolve(pygmo.population(problem, MEMBERS, seed=seed))


def with_mealpy(algorithm: str, function: str, seed: int) -> None:
    import mealpy

    (bound, formula), name = FUNCTIONS[function], algorithm.upper()
    box = mealpy.FloatVar(lb=[-bound] * DIM, ub=[bound] * DIM)
    model = getattr(getattr(mealpy, name), f"Original{name}")(epoch=_ITERATIONS, pop_size=MEMBERS)
    model.solve({"obj_func": formula, "bounds": box, "minmax": "min", "log_to": None}, seed=seed)


if __name__ == "__main__":
    trial, count = {"pygmo": (with_pygmo, TRIALS), "mealpy": (with_mealpy, 2)}[sys.argv[1]]
    __import__(sys.argv[1])
    began = time.perf_counter()
    for algorithm in ALGORITHMS:
        for function in FUNCTIONS:
            for seed in range(count):
                trial(algorithm, function, seed)
    print((time.perf_counter() - began) * TRIALS / count)
