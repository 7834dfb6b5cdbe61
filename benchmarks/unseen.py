"""The default beside its peers on CEC2017 and CEC2022, in 10 dimensions.

    python -m benchmarks.unseen FOLDER

FOLDER keeps the peers' errors, which take a quarter of an hour the first time. The default's
constants were chosen on the odd-numbered functions, so the even ones are reported apart.
"""

import argparse
from pathlib import Path

import jax
import numpy as np
import pandas as pd

import jaxswarm as js
from benchmarks.cec_peers import BUDGETS, DIM, FUNCTIONS, PEERS, RUNS, final_errors
from benchmarks.tables import print_markdown

TARGETS = np.logspace(2, -8, 51)


def our_errors(name: str, budget: int, runs: int) -> np.ndarray:
    problem = js.benchmark(name, DIM)
    return (
        np.asarray(js.minimize(problem, max_evals=budget, trials=runs, seed=1).fun)
        - problem.optimum
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where the peers' errors are kept")
    parser.add_argument("--runs", type=int, default=RUNS)
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    is_odd = np.array([int(name.rpartition("f")[2]) % 2 == 1 for name in FUNCTIONS])
    rows = []
    for budget in BUDGETS:
        errors = {
            "default": np.array([our_errors(name, budget, options.runs) for name in FUNCTIONS])
        }
        for peer in PEERS:
            found = final_errors(options.folder, peer, budget, runs=options.runs)
            errors[peer] = np.array(list(found.values()))
        logs = {
            name: np.log(np.maximum(each, TARGETS[-1])).mean(axis=1)
            for name, each in errors.items()
        }
        for solver, each in errors.items():
            row = {"evaluations": f"{budget:,}", "solver": solver}
            for half, chosen in (("odd", is_odd), ("even", ~is_odd)):
                row[f"error, {half}"] = np.exp(logs[solver][chosen].mean())
                row[f"targets, {half}"] = f"{np.mean(each[chosen, :, None] <= TARGETS):.3f}"
            wins = np.sum(logs[solver] < logs["default"] - np.log(2))
            rows.append(
                row | {"wins by 2x": "" if solver == "default" else f"{wins} of {len(FUNCTIONS)}"}
            )
    print_markdown(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
