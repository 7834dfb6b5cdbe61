"""Kudela's test for centre bias (arXiv:2301.01984), and the test that moves the box too."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from jaxswarm.analysis.plots.rankings import BIAS_THRESHOLD, plot_bias
from jaxswarm.analysis.report.blocks import Figure, Section, Table
from jaxswarm.analysis.report.page import write_page
from jaxswarm.analysis.report.standard import report_sections
from jaxswarm.analysis.statistics.cells import CONTENDER, contender_labels
from jaxswarm.analysis.statistics.descriptive import mean
from jaxswarm.core.checks import whole_number
from jaxswarm.core.problem import Problem
from jaxswarm.problems import benchmark
from jaxswarm.problems.suite import sharing_programs
from jaxswarm.study.execution.cluster import is_leader
from jaxswarm.study.execution.run_cells import run_cells
from jaxswarm.study.grid.algorithm_axis import contenders
from jaxswarm.study.grid.cell import Cell
from jaxswarm.study.grid.prepared_cell import check_dimension_fits
from jaxswarm.study.results import Results, some_trials, warn_of_failures
from jaxswarm.study.store.csv_text import write_csv

FUNCTIONS = (
    *("sphere", "schwefel_2_22", "schwefel_1_2", "schwefel_2_21", "rosenbrock", "step"),
    *("quartic_noise", "schwefel_2_26", "rastrigin", "ackley", "griewank"),
    *("penalized_1", "penalized_2"),
)
FLOOR = 1e-8

# By the label in `shift`: how many box widths the optimum moves, and how many the box.
_MOVES = {"": (0.0, 0.0), "optimum": (-0.1, 0.0), "box": (10.0, 10.0)}
_COLUMNS = ["algorithm", "ratio", "biased", "box_ratio", "box_biased", "moved_error"]
_METHOD = (
    "ratio: the geometric mean, over the classic F1 to F13, of the mean error with the optimum "
    "moved by a tenth of the box's width over the mean error with it in place. box_ratio: the same "
    "with box and optimum moved together by ten widths. moved_error: the geometric mean of the "
    "errors with the optimum moved. Errors are floored at 1e-8, and a ratio above 10 is biased."
)


class Audit(NamedTuple):
    """A row per algorithm, and the trials behind the rows."""

    table: pd.DataFrame
    results: Results


def _moved(function: str, dim: int, optimum_by: float, box_by: float) -> Problem:
    usual = benchmark(function, dim)
    width = usual.upper - usual.lower
    lower, upper = (side + box_by * width for side in (usual.lower, usual.upper))
    return benchmark(function, dim, shift=optimum_by * width, lower=lower, upper=upper)


def mean_errors(trials: pd.DataFrame) -> pd.DataFrame:
    """Floored, with a row per contender and function, and a column per move."""
    errors = trials.assign(error=trials["best"] - trials["optimum"])
    means = errors.groupby([*CONTENDER, "provenance", "function", "shift"], sort=False)["error"]
    wide = means.agg(mean).clip(lower=FLOOR).unstack("shift", sort=False)
    return wide.reindex(columns=list(_MOVES))


def _ratios(errors: pd.DataFrame) -> pd.DataFrame:
    """A contender with a failed cell has no row."""
    with np.errstate(invalid="ignore"):
        logs = errors.apply(np.log)
        logs = pd.DataFrame(
            {
                "ratio": (logs["optimum"] - logs[""]).fillna(0),
                "box_ratio": (logs["box"] - logs[""]).fillna(0),
                "moved_error": logs["optimum"],
            }
        )
    grouped = logs[errors.notna().all(axis=1)].groupby([*CONTENDER, "provenance"], sort=False)
    table = grouped.mean()[grouped.size() == len(FUNCTIONS)].apply(np.exp).reset_index()
    table["biased"] = table["ratio"] > BIAS_THRESHOLD
    table["box_biased"] = table["box_ratio"] > BIAS_THRESHOLD
    return table[[*_COLUMNS, "setting", "provenance"]]


def audit_findings(table: pd.DataFrame) -> list[str]:
    names = contender_labels(table)

    def listed(rows: pd.Series, ratio: str) -> str:
        pairs = zip(names[rows], table[ratio][rows], strict=True)
        return ", ".join(f"{name} ({value:.2g})" for name, value in pairs) or "none"

    return [
        f"Biased toward the centre: {listed(table['biased'], 'ratio')}.",
        f"Not biased: {listed(~table['biased'], 'ratio')}.",
        f"Hurt when the box moves with the optimum: {listed(table['box_biased'], 'box_ratio')}.",
    ]


def _write_report(found: Audit, errors: pd.DataFrame, out: Path) -> None:
    table, results = found
    sections = [Section("Failures", results.failures)]
    if len(table):
        shown = table.assign(algorithm=contender_labels(table))[_COLUMNS]
        marks = shown[["biased", "box_biased"]].map({True: "biased", False: ""}.get)
        detail = errors.set_axis(["in place", "optimum moved", "box moved"], axis=1).reset_index()
        detail = detail.assign(algorithm=contender_labels(detail)).drop(
            columns=["setting", "provenance"]
        )
        items: list[Table | Figure] = [
            Figure("bias", "Growth of the error", partial(plot_bias, shown)),
            Table("audit", "Ratios", shown, _METHOD, classes=marks),
            Table("audit-errors", "Mean errors on each function", detail, folded=True),
        ]
        sections += [Section("Centre bias", items), *_moved_sections(results)]
    write_page(out, "Audit of centre bias", audit_findings(table), sections, results.about)


def _moved_sections(results: Results) -> list[Section]:
    """The usual report, on the trials in which the centre gives no help."""
    moved = some_trials(results, np.flatnonzero(results.trials["shift"] == "optimum"), shift="")
    return [
        Section(f"{section.title}, with the optimum moved", section.items)
        for section in report_sections(moved)
    ]


def run_audit(
    algorithms: Any, out: str | os.PathLike[str] | None, progress: Any, **terms: int
) -> Audit:
    """`terms` are the `trials`, `max_evals`, `dim` and `seed` of `audit`."""
    terms = {name: whole_number(name, value, int(name != "seed")) for name, value in terms.items()}
    trials, dim = terms.pop("trials"), terms["dim"]
    with jax.enable_x64(True):
        rivals = contenders(algorithms)
        for rival in rivals:
            check_dimension_fits(rival.algorithm, dim)
        problems = [_moved(name, dim, *move) for name in FUNCTIONS for move in _MOVES.values()]
        moves = list(_MOVES) * len(FUNCTIONS)
        cells = [
            Cell(
                rival.algorithm,
                problem,
                trials,
                seed=terms["seed"],
                max_evals=terms["max_evals"],
                labels=rival.labels | {"shift": move},
            )
            for problem, move in zip(sharing_programs(problems), moves, strict=True)
            for rival in rivals
        ]
        results = run_cells(
            cells, out, kind="audit", settings=terms, accumulate=True, progress=progress
        )
    errors = mean_errors(results.trials)
    found = Audit(_ratios(errors), results)
    if out is not None and is_leader():
        write_csv(found.table, Path(out) / "audit.csv")
        _write_report(found, errors, Path(out))
    return found


def audit(
    algorithms: Any,
    out: str | os.PathLike[str] | None = None,
    *,
    trials: int = 20,
    max_evals: int = 50_000,
    dim: int = 30,
    seed: int = 0,
    progress: bool | Callable[[float], None] = False,
) -> pd.DataFrame:
    """Measure, in float64, how much each algorithm owes to an optimum at the centre of the box.

    Args:
        algorithms: One or several, in any form that a `Study` takes.
        out: A folder for the trials, `audit.csv` and `report.html`. The same call resumes it.
        trials: Runs on each of 13 functions, in each of three places.
        max_evals: Evaluations in a trial.
        dim: The number of variables.
        seed: The seed of all trials.
        progress: Show a bar; or a function that is given the finished share.

    Returns:
        A row per algorithm. `ratio` is how many times its error grows when the optimum moves by
        a tenth of the box, and `biased` says if that exceeds 10. `box_ratio` and `box_biased`
        are for moving the box with it. `moved_error` is the typical error with the optimum moved.
        An algorithm that fails gives a `RuntimeWarning` and no row.
    """
    table, results = run_audit(
        algorithms, out, progress, trials=trials, max_evals=max_evals, dim=dim, seed=seed
    )
    warn_of_failures(results)
    return table
