import numpy as np
import pandas as pd
import pytest

import jaxswarm as js
from jaxswarm.analysis import write_iohanalyzer
from jaxswarm.study import Results


def test_iohanalyzer_gets_each_improvement_and_the_end(tmp_path):
    trials = pd.DataFrame(
        {"algorithm": "=a", "function": "hill", "dim": 2, "best": [9.0, 6.0], "optimum": 10.0}
    ).assign(maximize=True)
    nfev = np.array([[10, 20, 30, 40], [10, 20, 20, 20]])
    values = np.array([[-np.inf, 7, 9, 9], [5, 6, 6, 6]])
    write_iohanalyzer(Results(trials, js.History(nfev, values)), tmp_path / "ioh.csv")
    assert (tmp_path / "ioh.csv").read_text().splitlines() == [
        "evaluations,best,function,algorithm,dim,run",
        "20,3.0,hill,'=a,2,1",
        "30,1.0,hill,'=a,2,1",
        "40,1.0,hill,'=a,2,1",
        "10,5.0,hill,'=a,2,2",
        "20,4.0,hill,'=a,2,2",
    ]
    with pytest.raises(ValueError, match="no histories"):
        write_iohanalyzer(Results(trials), tmp_path / "none.csv")
