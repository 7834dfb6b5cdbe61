"""Histories as the CSV that IOHanalyzer reads through its custom-CSV upload."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from jaxswarm.analysis.statistics.cells import arrange
from jaxswarm.analysis.statistics.descriptive import scores_at, thinned
from jaxswarm.study.labels import problem_label
from jaxswarm.study.results import Results
from jaxswarm.study.store.csv_text import write_csv

_COLUMNS = ["evaluations", "best", "function", "algorithm", "dim", "run"]
# Where each trial records at its own counts, the rows would grow as the square of the trials.
_MAX_COUNTS = 1024


def _shared_counts(nfev: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The counts at which any of these trials improves or ends."""
    improved = np.isfinite(scores)
    improved[:, 1:] &= scores[:, 1:] < scores[:, :-1]
    return thinned(np.union1d(nfev[improved], nfev.max(axis=1)), _MAX_COUNTS)


def iohanalyzer_rows(results: Results) -> pd.DataFrame:
    """Its reader sets a cell's runs side by side, and a run with a gap would stay at that value."""
    cells = arrange(results)
    parts = []
    for (problem, contender), rows in cells.rows.items():
        nfev, scores = cells.history_scores(rows)
        counts, labels = _shared_counts(nfev, scores), cells.problems.iloc[problem]
        numbers = cells.trials["trial"].iloc[rows]
        is_numbered = numbers.is_unique and pd.api.types.is_integer_dtype(numbers)
        values = (
            np.tile(counts, len(rows)),
            scores_at(counts, nfev, scores).ravel(),
            problem_label(labels.drop("dim").to_dict(), joiner=" "),
            cells.contenders["label"][contender],
            labels["dim"],
            np.repeat(numbers.to_numpy() if is_numbered else np.arange(len(rows)), len(counts)) + 1,
        )
        parts.append(pd.DataFrame(dict(zip(_COLUMNS, values, strict=True))))
    return pd.concat(parts)


def write_iohanalyzer(results: Results, path: str | os.PathLike[str]) -> None:
    """Write each trial's best so far, at each count where a trial of its cell improves or ends.

    The columns are `evaluations`, `best`, `function`, `algorithm`, `dim` and `run` (from 1).
    `best` is always minimised: the error where the optimum is known, else the value, negated if
    it was maximised. It is inf before a trial's first feasible, finite value, and a trial that
    has ended keeps its last.

    Raises:
        FileExistsError: `path` holds something other than an earlier export.
    """
    if Path(path).exists():
        with Path(path).open("rb") as file:
            if file.readline(100) not in (b"", ",".join(_COLUMNS).encode() + b"\n"):
                raise FileExistsError(f"{path} is not jaxswarm's; move it, or choose another name")
    write_csv(iohanalyzer_rows(results), path)
