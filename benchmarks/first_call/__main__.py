"""What a user waits for, as ratios within one run, each side in a fresh process.

It compares with the first release, so it needs the repository's history, and the `compare` extra.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.tables import machine, print_markdown

ROOT = Path(__file__).parents[2]
FIRST_RELEASE = "f5406c5"
FIVE = ("jdsa", "gc_sfla", "mssa", "lmwoa", "egolden_stsa")
DEMO = f"run -a {','.join(FIVE)} -f sphere,rastrigin --dim 30 --trials 30 --max-evals 80000"
SWARMS = ((30, 30, 5000), (4096, 500, 30), (256, 20_000, 15))

Timing = Callable[[], float]


class Bench:
    def __init__(self, scratch: Path) -> None:
        self._scratch, self.release = scratch, scratch / "release"
        self.release.mkdir()
        files = subprocess.check_output(["git", "archive", FIRST_RELEASE, "jaxswarm"], cwd=ROOT)
        subprocess.run(["tar", "x"], input=files, cwd=self.release, check=True)

    def _python(self, source: Path, cache: str, *arguments: object) -> str:
        variables = os.environ | {"PYTHONPATH": str(source), "JAXSWARM_CACHE_DIR": cache}
        variables.pop("PYTHONDONTWRITEBYTECODE", None)
        command = [sys.executable, *map(str, arguments)]
        return subprocess.check_output(command, env=variables, cwd=self._scratch, text=True)

    def probe(self, *arguments: object, source: Path = ROOT) -> Timing:
        script, cache = Path(__file__).with_name("probes.py"), str(self._scratch / "cache")
        return lambda: float(self._python(source, cache, script, *arguments).split()[-1])

    def demo(self, source: Path, warm: bool) -> float:
        fresh = tempfile.mkdtemp(dir=self._scratch)
        cache, began = str(self._scratch / "cache") if warm else fresh, time.perf_counter()
        self._python(source, cache, "-m", "jaxswarm", *DEMO.split(), "--out", f"{fresh}/out")
        return time.perf_counter() - began


def _warmed(timing: Timing) -> Timing:
    timing()
    return timing


def comparisons(bench: Bench, part: str) -> Iterator[tuple[str, Timing, Timing]]:
    probe, before = bench.probe, partial(bench.probe, source=bench.release)
    if part == "default":
        cached = _warmed(probe("default", "cached"))
        yield (
            "The default's first call, over evosax's CMA-ES",
            probe("default"),
            probe("evosax_cmaes"),
        )
        yield "The same, over release 0.1's", probe("default"), before("default")
        yield "Cached, over uncached", cached, probe("default")
        yield "Cached, over pycma", cached, probe("pycma")
        yield "Cached, over SciPy's differential evolution", cached, probe("scipy_de")
    if part == "first":
        for name in FIVE:
            yield (
                f"First call of {name}, over 0.1's of pso",
                probe("algorithm", name),
                before("algorithm", "pso"),
            )
        cached = _warmed(probe("algorithm", "jdsa", "cached"))
        yield "jdsa cached, over uncached", cached, probe("algorithm", "jdsa")
    if part == "demo":
        again = _warmed(partial(bench.demo, ROOT, True))
        yield (
            "The demo cached, over 0.1's uncached",
            again,
            partial(bench.demo, bench.release, False),
        )
    if part == "host":
        yield "A host objective: the default, over pycma", probe("host"), probe("pycma", 10)
    if part == "single":
        for swarm in SWARMS:
            sides = (probe("one_trial", who, *swarm) for who in ("evosax", "ours"))
            yield (
                "One PSO trial of {:,} x {:,}: evosax, over ours".format(*swarm),
                next(sides),
                next(sides),
            )
    if part == "warm":
        for name in ("gc_sfla", "mssa", "egolden_stsa"):
            yield (
                f"Warm {name}, over 0.1's",
                probe("algorithm", name, "warm"),
                before("algorithm", name, "warm"),
            )


def main() -> None:
    parts = ["default", "first", "demo", "host", "single", "warm"]
    parser = argparse.ArgumentParser("python -m benchmarks.first_call", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch))
        for part in options.parts:
            for title, first, second in comparisons(bench, part):
                pairs = [(first(), second()) for _ in range(options.rounds)]
                times = (statistics.median(side) for side in zip(*pairs, strict=True))
                rows.append((title, statistics.median(a / b for a, b in pairs), *times))
    print(f"{machine()}\n")
    print_markdown(pd.DataFrame(rows, columns=["time", "ratio", "first, s", "second, s"]))


if __name__ == "__main__":
    main()
