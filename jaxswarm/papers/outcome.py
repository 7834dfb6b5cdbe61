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
CLAIM_COLUMNS = ["paper", "table", "claim", "holds", "evidence", "holds_moved", "evidence_moved"]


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
                moved = self.evidence.get((claim.table, True))
                findings = (
                    *claim.check(self.evidence[claim.table, False]),
                    *(claim.check(moved) if moved else (None, "")),
                )
                values = (self.paper.name, claim.table, claim.text, *findings)
                rows.append(dict(zip(CLAIM_COLUMNS, values, strict=True)))
        return rows
