"""The default beside multistart SLSQP on pygmo's CEC2006 problems, as plain Python functions.

A run succeeds with a feasible point within 1e-4 of the best known value; an equality holds within
1e-4. Problem 20 has no known feasible point and is left out. It needs the `compare` extra.
"""

import argparse
import contextlib
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
import pygmo
from scipy import optimize

import jaxswarm as js
from benchmarks.tables import print_markdown

NUMBERS = [number for number in range(1, 25) if number != 20]
TOLERANCE = 1e-4


class _EndedError(Exception):
    """The budget is spent, or the problem is solved."""


class Referee:
    """One run on one problem. It counts the calls of the objective and of the constraints."""

    def __init__(self, number: int, budget: int) -> None:
        definition = pygmo.cec2006(number)
        self._problem, self.budget = pygmo.problem(definition), budget
        self.lower, self.upper = self._problem.get_bounds()
        self.equalities, self.inequalities = self._problem.get_nec(), self._problem.get_nic()
        self._target = self._problem.fitness(definition.best_known())[0] + TOLERANCE
        self.evaluations, self.constraint_calls, self.solved = 0, 0, False

    def value(self, x: np.ndarray) -> float:
        if self.solved or self.evaluations == self.budget:
            raise _EndedError
        self.evaluations += 1
        value, equal, unequal = np.split(self._problem.fitness(x), [1, 1 + self.equalities])
        feasible = np.all(np.abs(equal) <= TOLERANCE) and np.all(unequal <= 0)
        self.solved = bool(feasible and value[0] <= self._target)
        return float(value[0])

    def equal(self, x: np.ndarray) -> np.ndarray:
        self.constraint_calls += 1
        return self._problem.fitness(x)[1 : 1 + self.equalities]

    def unequal(self, x: np.ndarray) -> np.ndarray:
        self.constraint_calls += self.equalities == 0
        return self._problem.fitness(x)[1 + self.equalities :]


def default(referee: Referee, seed: int) -> None:
    problem = js.Problem(
        referee.value,
        referee.lower,
        referee.upper,
        constraints=referee.unequal if referee.inequalities else None,
        equalities=referee.equal if referee.equalities else None,
        host=True,
    )
    js.minimize(problem, max_evals=referee.budget, seed=seed)


def slsqp(referee: Referee, seed: int) -> None:
    """From uniform points. Each equality is a band, and all are tightened, to end inside."""

    def slack(x: np.ndarray) -> np.ndarray:
        equal = referee.equal(x) if referee.equalities else np.zeros(0)
        return np.concatenate([-referee.unequal(x), TOLERANCE - equal, TOLERANCE + equal]) - 1e-9

    rng, bounds = np.random.default_rng(seed), optimize.Bounds(referee.lower, referee.upper)
    while True:
        optimize.minimize(
            referee.value,
            rng.uniform(referee.lower, referee.upper),
            method="SLSQP",
            bounds=bounds,
            constraints={"type": "ineq", "fun": slack},
            options={"maxiter": 300, "ftol": 1e-12},
        )


def summary(
    solver: Callable[[Referee, int], None], options: argparse.Namespace
) -> dict[str, object]:
    runs = [
        (n, Referee(n, options.max_evals), s) for n in options.problems for s in range(options.runs)
    ]
    for _, referee, seed in runs:
        with contextlib.suppress(_EndedError), warnings.catch_warnings(action="ignore"):
            solver(referee, seed)
    solved = [referee.evaluations for _, referee, _ in runs if referee.solved]
    calls = [r.constraint_calls / r.evaluations for _, r, _ in runs if r.equalities]
    return {
        "solver": solver.__name__,
        "solved": f"{len(solved)} of {len(runs)}",
        "median evaluations": round(np.median(solved)),
        "calls of the equalities per evaluation": "{:.1f} to {:.1f}, median {:.1f}".format(
            *np.quantile(calls, [0, 1, 0.5])
        )
        if calls
        else "",
        "missed": " ".join(f"g{number:02}" for number, referee, _ in runs if not referee.solved),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--max-evals", type=int, default=20_000)
    parser.add_argument("--runs", type=int, default=2)
    parser.add_argument("--problems", type=int, nargs="+", default=NUMBERS)
    options = parser.parse_args()
    js.enable_cache()
    print_markdown(pd.DataFrame([summary(solver, options) for solver in (default, slsqp)]))


if __name__ == "__main__":
    main()
