"""Time the same job on the device that JAX finds, beside evosax if that is installed."""

import argparse
import importlib.util
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd

import jaxswarm as js
from benchmarks.gpu import jobs
from benchmarks.tables import print_markdown


def _ours(name: str, trials: int) -> int:
    result = js.minimize(jobs.problem(), name, max_iters=jobs.ITERATIONS, trials=trials)
    return int(np.sum(np.asarray(result.nfev), dtype=np.int64))


def _theirs(name: str, trials: int) -> Callable[[], int]:
    run = jax.jit(jobs.peer_trials(name, trials))
    return lambda: np.asarray(run(jax.random.key(0))).size * jobs.ITERATIONS * jobs.PEER_MEMBERS


def _row(name: str, run: Callable[[], int]) -> dict[str, Any]:
    seconds = []
    for _ in range(3):
        began, evaluations = time.perf_counter(), run()
        seconds.append(time.perf_counter() - began)
    first, warm = seconds[0], min(seconds[1:])
    rate = evaluations / warm / 1e6
    return {
        "algorithm": name,
        "first call, s": first,
        "warm, s": warm,
        "million evaluations/s": rate,
    }


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.gpu.timed", description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=[*jobs.FIVE, "pso", "de", "portfolio"])
    parser.add_argument("--trials", type=int, default=jobs.TRIALS)
    options = parser.parse_args()
    devices = jax.devices()
    print(f"{len(devices)} x {devices[0].device_kind}, JAX {jax.__version__}\n")
    rows = [_row(name, partial(_ours, name, options.trials)) for name in options.algorithms]
    if importlib.util.find_spec("evosax"):
        rows += [_row(name, _theirs(name, options.trials)) for name in jobs.PEERS]
    print_markdown(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
