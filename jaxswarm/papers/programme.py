"""From a paper's tables to the cells that must run. Equal runs of two tables are one."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from jaxswarm.algorithms import ALGORITHMS
from jaxswarm.core.algorithm import Algorithm
from jaxswarm.core.problem import Problem
from jaxswarm.papers.fits import FITS, Fit
from jaxswarm.papers.paper import Paper
from jaxswarm.papers.published_values import published_rows
from jaxswarm.problems import benchmark
from jaxswarm.study.grid.cell import Cell

SHIFT_SEED = 1
QUICK_TRIALS = 5
QUICK_PROBLEMS = 2

_LIMITS = {"evals": "max_evals", "iters": "max_iters", "target": "target"}


class Run(NamedTuple):
    """The labels of one cell. `setting` holds its limits and any swept hyperparameter."""

    algorithm: str
    function: str
    dim: int
    setting: str
    shift: str


@dataclass(frozen=True)
class Programme:
    """A paper at full size, or its quick version."""

    paper: Paper
    quick: bool = False

    @property
    def trials(self) -> int:
        return QUICK_TRIALS if self.quick else self.paper.trials

    @cached_property
    def printed(self) -> pd.DataFrame:
        """The published rows that it covers."""
        rows = published_rows(self.paper.name)
        if not self.quick:
            return rows
        places = rows.groupby(["function", "dim"], sort=False).ngroup()
        kept = places.groupby(rows["table"]).rank(method="dense") <= QUICK_PROBLEMS
        return rows[kept | (rows["function"] == "")]

    def source(self, table: int) -> int:
        """The table whose trials `table` rests on."""
        return self.paper.tables[table].runs_of or table

    def runs(self, table: int, moved: bool = False) -> dict[tuple[str, int, str, str], Run]:
        """By function, dimension, algorithm and published setting."""
        table = self.source(table)
        keys = self.printed.loc[
            self.printed["table"] == table, ["function", "dim", "algorithm", "setting"]
        ]
        shift = str(SHIFT_SEED) if moved else ""
        return {
            (function, int(dim), algorithm, setting): Run(
                algorithm, function, int(dim), self._setting(table, dim, setting), shift
            )
            for function, dim, algorithm, setting in keys.itertuples(index=False)
        }

    def placements(self, table: int) -> tuple[bool, ...]:
        """The values of `moved` at which a table's trials run."""
        return (False, True) if self.paper.tables[self.source(table)].moved else (False,)

    def cells(self, tables: Iterable[int], seed: int, explain: bool = False) -> list[Cell]:
        """With `explain`, a fit also runs wherever its algorithm has a published mean."""
        placed = [(table, moved) for table in tables for moved in self.placements(table)]
        runs = dict.fromkeys(run for each in placed for run in self.runs(*each).values())
        has_means = set(self.printed["table"][self.printed["statistic"] == "mean"])
        fitted = dict.fromkeys(
            run
            for table, moved in placed
            for run in self.runs(table, moved).values()
            if explain and table in has_means and run.algorithm in FITS
        )
        return [
            *(self._cell(run, ALGORITHMS[run.algorithm], seed) for run in runs),
            *(self._cell(run, FITS[run.algorithm], seed) for run in fitted),
        ]

    def _setting(self, table: int, dim: int, printed: str) -> str:
        experiment = self.paper.tables[table]
        evals = (dim == 2 and experiment.max_evals_2d) or experiment.max_evals
        limits = {"evals": evals, "iters": self.paper.max_iters}
        parts = [printed, *(f"{name}={count}" for name, count in limits.items() if count)]
        return ", ".join(filter(None, parts))

    @cached_property
    def _problems(self) -> dict[tuple[str, int, str], Problem]:
        places = self.printed[["function", "dim"]].dropna().drop_duplicates()
        problems = {}
        for function, dim in places.itertuples(index=False):
            lower, upper = self.paper.boxes.get(function, (None, None))
            for shift in (None, SHIFT_SEED):
                problem = benchmark(function, int(dim), shift=shift, lower=lower, upper=upper)
                problems[function, int(dim), str(shift or "")] = problem
        return problems

    def _cell(self, run: Run, kind: type[Algorithm], seed: int) -> Cell:
        terms = dict(part.split("=") for part in run.setting.split(", "))
        limits: dict[str, Any] = {
            argument: float(terms.pop(name)) for name, argument in _LIMITS.items() if name in terms
        }
        hyperparameters: dict[str, Any] = {name: float(value) for name, value in terms.items()}
        hyperparameters |= self.paper.hyperparameters.get(run.algorithm, {})
        algorithm = kind(**hyperparameters)
        if isinstance(algorithm, Fit) and "max_evals" in limits:
            limits["max_evals"] = algorithm.budget(int(limits["max_evals"]))
        return Cell(
            algorithm,
            self._problems[run.function, run.dim, run.shift],
            self.trials,
            seed=seed,
            labels={"setting": run.setting, "shift": run.shift, "paper": self.paper.name},
            **limits,
        )
