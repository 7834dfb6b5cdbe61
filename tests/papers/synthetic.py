"""Made-up trials for a paper's cells."""

import numpy as np
import pandas as pd

from jaxswarm.study import Results


def made_up(programme, error_of, explain=False):
    """Each trial's error is 1 to 2 times `error_of(labels)`."""
    rng, paper = np.random.default_rng(0), programme.paper
    trials, timings = [], []
    for cell in programme.cells(paper.tables, 0, explain):
        labels, is_own = cell.all_labels(), cell.algorithm.name == paper.algorithm
        best = cell.problem.optimum + error_of(labels) * rng.uniform(1, 2, cell.trials)
        measured = {"best": best, "evaluations": 100, "status": "target" if is_own else "max_iters"}
        trials.append(pd.DataFrame(labels | measured | {"optimum": cell.problem.optimum}))
        timings.append(labels | {"trials": cell.trials, "seconds": 3.0})
    return Results(pd.concat(trials, ignore_index=True), timings=pd.DataFrame(timings))
