import numpy as np
import pandas as pd
import pytest

import jaxswarm as js
from jaxswarm.analysis import write_iohanalyzer
from jaxswarm.study import Results
from tests.analysis.synthetic import frame, study


def test_every_run_has_a_row_at_each_count_of_its_cell(tmp_path):
    trials = pd.DataFrame(
        {"algorithm": "=a", "function": "hill", "dim": 2, "best": [9.0, 6.0], "optimum": 10.0}
    ).assign(maximize=True)
    nfev = np.array([[10, 20, 30, 40], [10, 20, 20, 20]])
    values = np.array([[-np.inf, 7, 9, 9], [5, 6, 6, 6]])
    write_iohanalyzer(Results(trials, js.History(nfev, values)), tmp_path / "ioh.csv")
    assert (tmp_path / "ioh.csv").read_text().splitlines() == [
        "evaluations,best,function,algorithm,dim,run",
        *(f"{10 * k},{best},hill,'=a,2,1" for k, best in enumerate([np.inf, 3.0, 1.0, 1.0], 1)),
        *(f"{10 * k},{best},hill,'=a,2,2" for k, best in enumerate([5.0, 4.0, 4.0, 4.0], 1)),
    ]
    with pytest.raises(ValueError, match="no histories"):
        write_iohanalyzer(Results(trials), tmp_path / "none.csv")


@pytest.mark.parametrize("trials", [5, 200])
def test_the_readers_running_minimum_ends_at_each_trials_result(trials, tmp_path):
    rng = np.random.default_rng(0)
    nfev = rng.integers(1, 500, (trials, 30)).cumsum(axis=1)
    values = np.minimum.accumulate(rng.lognormal(size=nfev.shape), axis=1)
    results = Results(frame({("a", "f"): values[:, -1]}), js.History(nfev, values))
    write_iohanalyzer(results, tmp_path / "ioh.csv")
    rows = pd.read_csv(tmp_path / "ioh.csv")
    # As in R, a gap spreads through the rest of a running minimum.
    runs = rows.pivot(index="evaluations", columns="run", values="best").cummin(skipna=False)
    assert runs.iloc[-1].tolist() == pytest.approx(values[:, -1])
    assert len(runs) <= 1024
    middle = runs.index[len(runs) // 2]
    so_far = np.where(nfev <= middle, values, np.inf).min(axis=1)
    assert runs.loc[middle].tolist() == pytest.approx(so_far)


def test_only_an_earlier_export_is_replaced(tmp_path):
    for trials in (3, 2):
        write_iohanalyzer(study(trials=trials), tmp_path / "ioh.csv")
        assert pd.read_csv(tmp_path / "ioh.csv")["run"].max() == trials
    (tmp_path / "mine.csv").write_text("a,b")
    with pytest.raises(FileExistsError, match="not jaxswarm's"):
        write_iohanalyzer(study(), tmp_path / "mine.csv")
    assert (tmp_path / "mine.csv").read_text() == "a,b"
