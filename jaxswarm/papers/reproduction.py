"""Running a paper's experimental section."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import jax
import pandas as pd

from jaxswarm.analysis.report.own_files import check_free
from jaxswarm.core.checks import whole_number
from jaxswarm.papers.catalogue import PAPERS, find_paper
from jaxswarm.papers.explanation import NOTICE, explained, fit_rows, miss_totals
from jaxswarm.papers.outcome import Outcome, claim_rows
from jaxswarm.papers.paper import Paper
from jaxswarm.papers.programme import Programme
from jaxswarm.papers.report.page import QUICK_NOTICE, findings, report_files, write_reproduction
from jaxswarm.study.execution.cluster import is_leader
from jaxswarm.study.execution.run_cells import run_cells
from jaxswarm.study.grid.axes import as_list
from jaxswarm.study.results import Results
from jaxswarm.study.store.csv_text import csv_bytes


@dataclass(frozen=True, repr=False)
class Reproduction:
    """What `reproduce` found.

    Attributes:
        findings: A few sentences for each paper.
        verdicts: A row per published value, with `measured`, and for a mean its `verdict`.
        moved: The same rows for the tables that also ran with the optimum moved; no verdicts.
        claims: Whether each headline claim holds, in place and moved, and in how many of its
            `cases` it `passed`. Empty for a quick run.
        results: The trials. A cell that failed is named in its `failures`.
        fits: With `explain`, a row per published mean that has a fit, in place and moved, with
            both means and the fit's `effect`. Otherwise None.
        misses: With `explain`, each paper's misses: removed by a fit, of stand-ins, unexplained.
    """

    findings: tuple[str, ...]
    verdicts: pd.DataFrame
    moved: pd.DataFrame
    claims: pd.DataFrame
    results: Results
    fits: pd.DataFrame | None = None
    misses: pd.DataFrame | None = None

    def __repr__(self) -> str:
        return "\n".join(self.findings)


def _chosen_tables(papers: list[Paper], tables: int | Iterable[int] | None) -> list[list[int]]:
    if tables is None:
        return [list(paper.tables) for paper in papers]
    if len(papers) > 1:
        raise ValueError("each paper numbers its own tables; name one paper to choose among them")
    (paper,) = papers
    numbers = sorted({whole_number("table", number, 1) for number in as_list("tables", tables)})
    for number in set(numbers) - paper.tables.keys():
        known = ", ".join(map(str, paper.tables))
        raise ValueError(f"{paper.name} has no results in a table {number}; choose from {known}")
    return [numbers]


def _gathered(
    outcomes: list[Outcome], results: Results, quick: bool, explain: bool
) -> Reproduction:
    def cells(moved: bool) -> pd.DataFrame:
        parts = [each.cells(moved) for each in outcomes]
        return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)

    leads = [QUICK_NOTICE] * quick + list(map(findings, outcomes))
    verdicts, moved = cells(moved=False), cells(moved=True).drop(columns="verdict")
    fits = misses = None
    if explain:
        fits = fit_rows(outcomes)
        misses = miss_totals(outcomes, fits)
        leads += [NOTICE, *(explained(each, fits) for each in outcomes)]
    return Reproduction(tuple(leads), verdicts, moved, claim_rows(outcomes), results, fits, misses)


def reproduce(
    paper: str,
    out: str | os.PathLike[str] | None = None,
    *,
    tables: int | Iterable[int] | None = None,
    quick: bool = False,
    explain: bool = False,
    seed: int = 0,
    progress: bool | Callable[[float], None] = False,
) -> Reproduction:
    """Run a paper's experiments in float64, and set each result beside the published one.

    Args:
        paper: "jdsa", "gcsfla", "mssa", "lmwoa", "egolden_stsa" or "all".
        out: A folder for the trials, `verdicts.csv`, `moved.csv`, `claims.csv` and `report.html`.
            The same call carries on where an interrupted one stopped.
        tables: Table numbers of one paper. By default, all.
        quick: Run 5 trials on two problems of each table, labelled as such.
        explain: Also run the fits: departures from the texts that were chosen because they
            approach the published figures. They change no verdict or claim, and add `fits.csv`.
        seed: The seed of all trials.
        progress: Show a bar; or a function that is given the finished share.

    Example:
        >>> from jaxswarm.papers import reproduce
        >>> rows = reproduce("lmwoa", tables=4, quick=True).verdicts
        >>> rows.loc[4, ["function", "algorithm", "statistic", "verdict"]].tolist()
        ['sphere', 'lmwoa', 'mean', 'both_solved']
    """
    papers = list(PAPERS.values()) if str(paper).lower() == "all" else [find_paper(paper)]
    programmes = [Programme(each, bool(quick)) for each in papers]
    wanted = list(zip(programmes, _chosen_tables(papers, tables), strict=True))
    seed = whole_number("seed", seed, 0)
    explain = bool(explain)
    exports = ["verdicts", "moved", "claims", *["fits"] * explain]
    if out is not None:
        check_free(out, [*(f"{name}.csv" for name in exports), *report_files(papers, explain)])
    with jax.enable_x64(True):
        results = run_cells(
            [cell for each, numbers in wanted for cell in each.cells(numbers, seed, explain)],
            out,
            kind="reproduction",
            settings={"seed": seed, "size": "quick" if quick else "full"},
            accumulate=True,
            progress=progress,
        )
    outcomes = [Outcome(programme, numbers, results) for programme, numbers in wanted]
    found = _gathered(outcomes, results, bool(quick), explain)
    if out is not None and is_leader():
        beside = {f"{name}.csv": csv_bytes(getattr(found, name)) for name in exports}
        write_reproduction(outcomes, found.findings, found.fits, out, beside)
    return found
