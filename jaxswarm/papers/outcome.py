"""What was found for one paper."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from jaxswarm.algorithms import ALGORITHMS
from jaxswarm.papers.evidence import Evidence, samples_by_run
from jaxswarm.papers.programme import Programme
from jaxswarm.papers.verdict import VERDICTS
from jaxswarm.study.results import Results

CELL_COLUMNS = [
    *("table", "function", "algorithm", "setting", "statistic", "published", "measured", "verdict"),
    *("paper", "label", "dim", "evaluations", "trials", "size", "provenance", "printed", "note"),
]
CLAIM_COLUMNS = [
    *("paper", "table", "claim", "holds", "evidence", "holds_moved", "evidence_moved"),
    *("passed", "cases", "passed_moved", "cases_moved"),
]

_FINDING = ("holds", "evidence", "passed", "cases")


class Outcome:
    """A paper's evidence by table and placement. A table with a failed cell is left out."""

    def __init__(self, programme: Programme, tables: Sequence[int], results: Results) -> None:
        self.programme, self.paper, self.results = programme, programme.paper, results
        samples = samples_by_run(results, self.paper.name)
        found = (
            Evidence(programme, table, moved, samples)
            for table in tables
            for moved in programme.placements(table)
        )
        self.evidence = {(each.table, each.moved): each for each in found if each.is_complete}

    def cells(self, moved: bool) -> pd.DataFrame:
        """Each published value beside the measured one."""
        parts = [each.cells for each in self.evidence.values() if each.moved == moved]
        if not parts:
            return pd.DataFrame(columns=CELL_COLUMNS)
        rows = pd.concat(parts)
        is_text = rows["statistic"].isin(["t_test", "win_tie_loss"])
        return rows.assign(
            published=rows["value"].mask(is_text, rows["printed"]),
            paper=self.paper.name,
            trials=self.programme.trials,
            size="quick" if self.programme.quick else "full",
            provenance=[str(ALGORITHMS[name].provenance) for name in rows["algorithm"]],
        )[CELL_COLUMNS]

    def verdict_counts(self, algorithm: str | None = None) -> dict[str, int]:
        rows = self.cells(moved=False)
        verdicts = (
            rows["verdict"]
            if algorithm is None
            else rows["verdict"][rows["algorithm"] == algorithm]
        )
        return {verdict: int((verdicts == verdict).sum()) for verdict in VERDICTS}

    def claims(self) -> list[dict[str, Any]]:
        """None in a quick run, whose few functions and trials could not settle them."""
        rows = []
        for claim in () if self.programme.quick else self.paper.claims:
            if (claim.table, False) in self.evidence:
                row: dict[str, Any] = {
                    "paper": self.paper.name,
                    "table": claim.table,
                    "claim": claim.text,
                }
                row |= {"holds_moved": None, "evidence_moved": ""}
                for moved, suffix in ((False, ""), (True, "_moved")):
                    if evidence := self.evidence.get((claim.table, moved)):
                        found = claim.check(evidence)
                        row |= {name + suffix: getattr(found, name) for name in _FINDING}
                rows.append(row)
        return rows


def claim_rows(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    rows = pd.DataFrame([row for each in outcomes for row in each.claims()], columns=CLAIM_COLUMNS)
    return rows.astype(dict.fromkeys(CLAIM_COLUMNS[-4:], "Int64"))


def with_shares(claims: pd.DataFrame, suffix: str = "") -> list[str]:
    """Each yes or no with its share of the cases, so that a near miss does not read as a rout."""
    rows = claims[[name + suffix for name in ("holds", "passed", "cases")]]
    return [
        "" if pd.isna(holds) else f"{'yes' if holds else 'no'}, {passed} of {cases}"
        for holds, passed, cases in rows.itertuples(index=False)
    ]
