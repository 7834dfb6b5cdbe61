"""Each algorithm's cost per evaluation as a multiple of PSO's, and the time of its first call.

30 trials on the built-in 30-D Rastrigin in float64, at the settings and budget of the paper in
which the algorithm appears. Each measurement stands between two of PSO, in one process.
"""

import argparse
import statistics
import time
from typing import Any

import jax
import numpy as np
import pandas as pd

import jaxswarm as js
from benchmarks.tables import machine, print_markdown
from jaxswarm.analysis.provenance import FOOTNOTE, shown_name

EVALUATIONS = {
    **dict.fromkeys(("jdsa", "dsa", "cdsa", "mde", "igsa_pso", "dist_abc", "adn_rsn_pso"), 80_000),
    **dict.fromkeys(("gc_sfla", "sfla", "apso", "dcpso", "abc", "gabc", "meabc"), 200_000),
    **dict.fromkeys(("cmaes", "portfolio"), 30_000),
    **dict.fromkeys(("lshade", "jso", "rdex"), 60_000),
}


def timed(name: str, problem: js.Problem) -> tuple[float, float]:
    """The seconds of a call, and the nanoseconds of each evaluation that it counted."""
    limit: dict[str, Any] = {"max_iters": 500}
    if name in EVALUATIONS:
        limit = {"max_evals": EVALUATIONS[name]}
    began = time.perf_counter()
    evaluations = np.sum(np.asarray(js.minimize(problem, name, trials=30, **limit).nfev))
    seconds = time.perf_counter() - began
    return seconds, 1e9 * seconds / evaluations


def measure(name: str, problem: js.Problem, rounds: int) -> dict[str, Any]:
    began = time.perf_counter()
    js.minimize(problem, name, max_evals=EVALUATIONS.get(name), target=1e300, trials=30)
    first_call = time.perf_counter() - began
    costs, ratios = [], []
    for _ in range(rounds):
        before, own, after = (timed(each, problem)[1] for each in ("pso", name, "pso"))
        costs.append(own)
        ratios.append(2 * own / (before + after))
    return {
        "algorithm": shown_name(name),
        "x PSO": round(statistics.median(ratios), 1),
        "ns an evaluation": round(statistics.median(costs)),
        "compiling, s": round(first_call, 1),
    }


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.costs", description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=list(js.ALGORITHMS))
    parser.add_argument("--function", default="rastrigin")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_enable_compilation_cache", False)
    problem = js.benchmark(options.function, 30)
    rows = {
        name: measure(name, problem, options.rounds)
        for name in dict.fromkeys(["pso", *options.algorithms])
    }
    print(f"{machine()}, JAX {jax.__version__}\n")
    print_markdown(pd.DataFrame(rows.values()))
    print(f"\n{FOOTNOTE}")


if __name__ == "__main__":
    main()
