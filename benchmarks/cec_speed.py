"""The time of a CEC2017 table entry, here and in minionpy's C++, on the same cores.

An entry is one algorithm on every function, at 10,000 evaluations per variable. The competition
asks for 51 runs (`--runs 51`); the default is fewer. minionpy's own driver runs the algorithm and
the functions in C++, with a thread per core. It includes F2, so this does too. Our time includes
reading the data and compiling. Run `python -m benchmarks.cec_speed --help` for the options.
"""

import argparse
import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import jax
import minionpy
import numpy as np
import pandas as pd

import jaxswarm as js
from benchmarks.tables import machine, print_markdown
from jaxswarm.run.engine.memory import worker_count

THEIR_NAMES = {"jso": "jSO", "rdex": "RDEX", "lshade": "LSHADE"}
NUMBERS = np.arange(1, 31)


def with_jaxswarm(algorithm: str, dim: int, runs: int, max_evals: int) -> np.ndarray:
    """The best values, with a row per run and a column per function."""
    problems = (js.benchmark(f"cec2017_f{number}", dim) for number in NUMBERS)
    solve = partial(js.minimize, algorithm=algorithm, max_evals=max_evals, trials=runs)
    return np.transpose([solve(problem).fun for problem in problems])


@contextlib.contextmanager
def _output_to_stderr() -> Iterator[None]:
    """C++ prints its progress past `sys.stdout`, and would spoil the table."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def with_minionpy(algorithm: str, dim: int, runs: int, max_evals: int) -> np.ndarray:
    options = {"max_evals": max_evals, "nthreads": worker_count(), "dump_results": False}
    with _output_to_stderr():
        done = minionpy.run_benchmark("cec", runs, dim, THEIR_NAMES[algorithm], **options)
    return np.array(done.results)


def measure(run: Callable[..., np.ndarray], *entry: Any) -> dict[str, float]:
    """The error shows that both sides did the same work."""
    wall, processor = time.perf_counter(), time.process_time()
    errors = np.maximum(run(*entry) - 100 * NUMBERS, 1e-8)
    return {
        "Seconds": time.perf_counter() - wall,
        "Processor seconds": time.process_time() - processor,
        "Geometric mean error": float(np.exp(np.log(errors).mean())),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--algorithm", choices=THEIR_NAMES, default="jso")
    parser.add_argument("--dim", type=int, choices=(10, 30, 50, 100), default=10)
    parser.add_argument("--runs", type=int, default=26)
    parser.add_argument("--max-evals", type=int, help="10,000 per variable if not given")
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    max_evals = options.max_evals or 10_000 * options.dim
    entry = options.algorithm, options.dim, options.runs, max_evals
    theirs, ours = measure(with_minionpy, *entry), measure(with_jaxswarm, *entry)
    print(
        f"{options.algorithm}, D = {options.dim}, {len(NUMBERS)} functions, {options.runs} runs of "
        f"{max_evals:,} evaluations, {worker_count()} threads. {machine()}.\n"
    )
    rows = {f"minionpy {minionpy.__version__}": theirs, f"jaxswarm, JAX {jax.__version__}": ours}
    table = pd.DataFrame(rows).T.reset_index(names="Library")
    print_markdown(table.assign(Speed=theirs["Seconds"] / table["Seconds"]))


if __name__ == "__main__":
    main()
