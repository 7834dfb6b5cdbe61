"""Histories as the CSV that IOHanalyzer reads through its custom-CSV upload."""

import os

import numpy as np
import pandas as pd

from jaxswarm.analysis.statistics.cells import arrange
from jaxswarm.study.labels import problem_label
from jaxswarm.study.results import Results
from jaxswarm.study.store.csv_text import write_csv


def write_iohanalyzer(results: Results, path: str | os.PathLike[str]) -> None:
    """Write a row for each improvement in each trial's history, and one for its end.

    The columns are `evaluations`, `best`, `function`, `algorithm`, `dim` and `run` (from 1).
    `best` is always minimised: the error where the optimum is known, else the value, negated if
    it was maximised. Records before the first feasible, finite value are left out.
    """
    cells = arrange(results)
    parts = []
    for (problem, contender), rows in cells.rows.items():
        nfev, scores = cells.history_scores(rows)
        improved = np.ones_like(scores, bool)
        improved[:, 1:] = scores[:, 1:] < scores[:, :-1]
        ends = np.arange(nfev.shape[1]) == nfev.argmax(axis=1)[:, None]
        trial, record = np.nonzero((improved | ends) & np.isfinite(scores))
        labels = cells.problems.iloc[problem]
        columns = {
            "evaluations": nfev[trial, record],
            "best": scores[trial, record],
            "function": problem_label(labels.drop("dim").to_dict(), joiner=" "),
            "algorithm": cells.contenders["label"][contender],
            "dim": labels["dim"],
            "run": cells.trials["trial"].to_numpy()[rows[trial]] + 1,
        }
        parts.append(pd.DataFrame(columns))
    write_csv(pd.concat(parts), path)
