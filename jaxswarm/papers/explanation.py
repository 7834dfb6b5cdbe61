"""Which of a paper's misses a fit accounts for. Nothing here enters a verdict or a claim.

A miss is a mean that comes out worse than the published one. A match is one that is reproduced,
or solved on both sides. A fit removes a miss if it is not worse there; if it is better than
published, it has also overshot.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxswarm.analysis.statistics.descriptive import mean
from jaxswarm.papers.evidence import Evidence
from jaxswarm.papers.fits import FITS
from jaxswarm.papers.outcome import Outcome
from jaxswarm.papers.verdict import SOLVED, judge
from jaxswarm.study.labels import RECONSTRUCTION

NOTICE = (
    "A fit is a departure from a paper's text, chosen because it approaches the published figures. "
    "It is no evidence of what the authors ran, and changes no verdict or claim."
)
IN_PLACE, MOVED = "in place", "moved"
FIT_COLUMNS = [
    *("paper", "table", "function", "dim", "algorithm", "setting", "optimum", "fit", "published"),
    *("faithful_mean", "fit_mean", "faithful_is", "fit_is", "effect", "error_ratio"),
    *("fit_evaluations", "size"),
]

_MATCHES = ("reproduced", "both_solved")
_EFFECTS = {("miss", "match"): "removed", ("miss", "better"): "overshot"}
_EFFECTS |= {("match", "miss"): "spoiled", ("match", "better"): "spoiled"}
_REMOVING = ("removed", "overshot")


def _standing(row: Any, measured: float, optimum: float) -> str:
    verdict = judge(row.value, row.printed, measured, optimum)
    return "match" if verdict in _MATCHES else "miss" if verdict == "worse" else verdict


def _compared(evidence: Evidence) -> Iterator[tuple[Any, ...]]:
    programme, rows = evidence.programme, evidence.cells
    runs = programme.runs(evidence.table, evidence.moved)
    means = rows[(rows["statistic"] == "mean") & rows["value"].notna()]
    for row in means[means["algorithm"].isin(FITS)].itertuples():
        run, name = (
            runs[row.function, row.dim, row.algorithm, row.setting],
            FITS[row.algorithm].name,
        )
        faithful, fit = evidence.by_run[run], evidence.by_run.get(run._replace(algorithm=name))
        if fit is None or len(fit.rows) < programme.trials:
            continue
        values = mean(faithful.values), mean(fit.values)
        before, after = (_standing(row, value, fit.optimum) for value in values)
        errors = [max(mean(sample.errors), SOLVED) for sample in (faithful, fit)]
        yield (
            *(programme.paper.name, evidence.table, row.function, row.dim, row.algorithm),
            *(row.setting, MOVED if evidence.moved else IN_PLACE, name, row.value, *values),
            *(before, after, _EFFECTS.get((before, after), "")),
            1.0 if errors[0] == errors[1] else errors[1] / errors[0],
            *(fit.evaluations.mean(), "quick" if programme.quick else "full"),
        )


def fit_rows(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """A row for each published mean that has a fit, and another if it also ran moved."""
    tables = (evidence for outcome in outcomes for evidence in outcome.evidence.values())
    return pd.DataFrame([row for each in tables for row in _compared(each)], columns=FIT_COLUMNS)


def fit_totals(rows: pd.DataFrame) -> pd.DataFrame:
    """For each fit and place of the optimum, its effects and the geometric mean of its ratios."""
    counted = rows.assign(
        means=1,
        misses=rows["faithful_is"] == "miss",
        matches=rows["faithful_is"] == "match",
        removed=rows["effect"].isin(_REMOVING),
        overshot=rows["effect"] == "overshot",
        spoiled=rows["effect"] == "spoiled",
        exponent=np.log(rows["error_ratio"].astype(float).clip(1e-300, 1e300)),
    )
    groups = counted.groupby(["paper", "fit", "optimum"], sort=False)
    totals = groups[["means", "misses", "removed", "overshot", "matches", "spoiled"]].sum()
    totals = totals.assign(error_ratio=np.exp(groups["exponent"].mean())).reset_index()
    return totals.iloc[np.argsort(pd.factorize(totals["fit"])[0], kind="stable")]


def miss_totals(outcomes: Sequence[Outcome], rows: pd.DataFrame) -> pd.DataFrame:
    """For each paper's own algorithm and for the others, what becomes of the misses."""
    removed = rows[rows["effect"].isin(_REMOVING) & (rows["optimum"] == IN_PLACE)]
    totals = []
    for outcome in outcomes:
        paper, cells = outcome.paper, outcome.cells(moved=False)
        by_fit = removed["algorithm"][removed["paper"] == paper.name]
        for whose, is_own in (("its own", True), ("the others", False)):
            means = cells[
                (cells["verdict"] != "") & ((cells["algorithm"] == paper.algorithm) == is_own)
            ]
            misses = means[means["verdict"] == "worse"]
            counts = {
                "removed by a fit": int(((by_fit == paper.algorithm) == is_own).sum()),
                "of stand-ins": int((misses["provenance"] == RECONSTRUCTION).sum()),
            }
            totals.append(
                {"paper": paper.name, "means of": whose, "means": len(means), "misses": len(misses)}
                | counts
                | {"unexplained": len(misses) - sum(counts.values())}
            )
    return pd.DataFrame(totals)


def explained(outcome: Outcome, rows: pd.DataFrame) -> str:
    """One paper's misses in two sentences."""
    own, others = miss_totals([outcome], rows).to_dict("records")
    algorithm, removed = outcome.paper.algorithm, "no fit is known"
    if algorithm in FITS:
        effects = rows["effect"][(rows["algorithm"] == algorithm) & (rows["optimum"] == IN_PLACE)]
        overshot, spoiled = ((effects == name).sum() for name in ("overshot", "spoiled"))
        removed = (
            f"a fit removes {own['removed by a fit']} (overshooting {overshot}) and spoils "
            f"{spoiled} of the matches"
        )
    return (
        f"{outcome.paper.title}, fits: its own algorithm misses {own['misses']} of {own['means']} "
        f"means; {removed}; unexplained: {own['unexplained']}. The others miss {others['misses']} "
        f"of {others['means']}; removed by a fit: {others['removed by a fit']}; of stand-ins: "
        f"{others['of stand-ins']}; unexplained: {others['unexplained']}."
    )
