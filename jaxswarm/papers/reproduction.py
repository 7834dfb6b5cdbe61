"""Running a paper's experimental section."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import jax
import pandas as pd

from jaxswarm.analysis.report.own_files import check_free
from jaxswarm.core.checks import whole_number
from jaxswarm.papers.catalogue import PAPERS, find_paper
from jaxswarm.papers.outcome import CLAIM_COLUMNS, Outcome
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
        claims: Whether each headline claim holds, in place and moved. Empty for a quick run.
        results: The trials. A cell that failed is named in its `failures`.
    """

    findings: tuple[str, ...]
    verdicts: pd.DataFrame
    moved: pd.DataFrame
    claims: pd.DataFrame
    results: Results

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


def _gathered(outcomes: list[Outcome], results: Results, quick: bool) -> Reproduction:
    def cells(moved: bool) -> pd.DataFrame:
        parts = [each.cells(moved) for each in outcomes]
        return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)

    claims = [row for each in outcomes for row in each.claims()]
    return Reproduction(
        (QUICK_NOTICE,) * quick + tuple(map(findings, outcomes)),
        cells(moved=False),
        cells(moved=True).drop(columns="verdict"),
        pd.DataFrame(claims, columns=CLAIM_COLUMNS),
        results,
    )


def reproduce(
    paper: str,
    out: str | os.PathLike[str] | None = None,
    *,
    tables: int | Iterable[int] | None = None,
    quick: bool = False,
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
    exports = ["verdicts", "moved", "claims"]
    if out is not None:
        check_free(out, [*(f"{name}.csv" for name in exports), *report_files(papers)])
    with jax.enable_x64(True):
        results = run_cells(
            [cell for programme, numbers in wanted for cell in programme.cells(numbers, seed)],
            out,
            kind="reproduction",
            settings={"seed": seed, "size": "quick" if quick else "full"},
            accumulate=True,
            progress=progress,
        )
    outcomes = [Outcome(programme, numbers, results) for programme, numbers in wanted]
    found = _gathered(outcomes, results, bool(quick))
    if out is not None and is_leader():
        beside = {f"{name}.csv": csv_bytes(getattr(found, name)) for name in exports}
        write_reproduction(outcomes, out, beside)
    return found
