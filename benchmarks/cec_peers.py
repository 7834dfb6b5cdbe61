"""Other libraries' optimizers on CEC2017 and CEC2022 in 10 dimensions, each with its defaults.

    python -m benchmarks.cec_peers FOLDER

They run on minionpy's C++ functions. The final errors are kept in FOLDER/cec_peers.json as
`{peer: {budget: {function: [error of each run]}}}`, and a second call runs only what is missing.
"""

import argparse
import contextlib
import json
import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import cma
import minionpy
import numpy as np
from scipy.optimize import dual_annealing

DIM = 10
BUDGETS = (1_000, 20_000)
RUNS = 10
FUNCTIONS = (
    *(f"cec2022_f{number}" for number in range(1, 13)),
    *(f"cec2017_f{number}" for number in range(1, 31) if number != 2),
)
_BOUNDS = [(-100.0, 100.0)] * DIM


class _BudgetSpentError(Exception):
    """Ends a peer that would run on."""


class Counted:
    """A function of a batch that keeps the lowest error among its first `budget` evaluations."""

    def __init__(self, name: str, budget: int) -> None:
        suite, number = name.upper().split("_F")
        self._function = getattr(minionpy, f"{suite}Functions")(int(number), DIM)
        self.budget, self.left, self.error = budget, budget, np.inf

    def __call__(self, points: Any) -> list[float]:
        values = self._function(points)
        if self.left > 0:
            self.error = min(self.error, min(values[: self.left]) - self._function.f_opt)
        self.left -= len(values)
        return values

    def until_spent(self, points: Any) -> list[float]:
        if self.left <= 0:
            raise _BudgetSpentError
        return self(points)


def _pycma(function: Counted, seed: int) -> None:
    """IPOP restarts from uniform points, with a first step of 0.3 of the box, as pycma advises."""
    start = partial(np.random.default_rng(seed).uniform, -100, 100, DIM)
    options = {"bounds": [-100, 100], "seed": seed, "verbose": -9}
    cma.fmin2(None, start, 60, options, restarts=20, parallel_objective=function.until_spent)


def _minion(optimizer: Any, function: Counted, seed: int) -> None:
    optimizer(function, _BOUNDS, maxevals=function.budget, seed=seed).optimize()


def _dual_annealing(function: Counted, seed: int) -> None:
    dual_annealing(lambda x: function.until_spent([x.tolist()])[0], _BOUNDS, rng=seed)


PEERS: dict[str, Callable[[Counted, int], None]] = {
    "rdex": partial(_minion, minionpy.RDEX),
    "arrde": partial(_minion, minionpy.ARRDE),
    "dual_annealing": _dual_annealing,
    "pycma": _pycma,
}


def final_error(peer: str, name: str, budget: int, seed: int) -> float:
    """The lowest error that one run finds within the budget."""
    function = Counted(name, budget)
    with contextlib.suppress(_BudgetSpentError):
        PEERS[peer](function, seed)
    return float(function.error)


def final_errors(
    folder: Path, peer: str, budget: int, names: Iterable[str] = FUNCTIONS, runs: int = RUNS
) -> dict[str, list[float]]:
    """Each function's errors for the seeds 1 to `runs`, from the folder where it has them."""
    path = Path(folder) / "cec_peers.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    stored = json.loads(path.read_text()) if path.exists() else {}
    known = stored.setdefault(peer, {}).setdefault(str(budget), {})
    wanted = {}
    for name in names:
        errors = known.setdefault(name, [])
        if seeds := range(len(errors) + 1, runs + 1):
            errors += [final_error(peer, name, budget, seed) for seed in seeds]
            # A reader never sees half a file.
            draft = path.with_suffix(f".{os.getpid()}.tmp")
            draft.write_text(json.dumps(stored))
            draft.replace(path)
        wanted[name] = errors[:runs]
    return wanted


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where the errors are kept")
    parser.add_argument("--runs", type=int, default=RUNS)
    options = parser.parse_args()
    for budget in BUDGETS:
        for peer in PEERS:
            errors = list(final_errors(options.folder, peer, budget, runs=options.runs).values())
            mean = np.exp(np.mean(np.log(np.maximum(errors, 1e-8))))
            print(f"{peer}, {budget:,} evaluations: geometric mean error {mean:.3g}", flush=True)


if __name__ == "__main__":
    main()
