import numpy as np
import pandas as pd
import pytest

import jaxswarm as js
from jaxswarm.analysis import centre_bias


@pytest.mark.parametrize("dim", [2, 30])
def test_the_same_move_with_random_signs_leaves_the_diagonal(dim):
    along, off = (
        centre_bias.moved_problem("sphere", dim, move, 0) for move in ("optimum", "signs")
    )
    assert along.minimizer.tolist() == [-20] * dim
    assert sorted(off.minimizer) == [-20] * (dim // 2) + [20] * (dim // 2)


def test_each_ratio_compares_its_own_two_moves():
    errors = {"": 1e-20, "optimum": 2e-8, "box": 5e-8, "signs": 4e-7}
    trials = pd.DataFrame(
        {"algorithm": name, "function": function, "shift": move, "best": errors[move]}
        for name in ("whole", "unfinished")
        for function, move in centre_bias.audited_places()
    ).assign(setting="", provenance="", optimum=0.0)
    (row,) = centre_bias.bias_ratios(centre_bias.mean_errors(trials[:-1])).to_dict("records")
    figures = [row[name] for name in ("ratio", "box_ratio", "diagonal_ratio", "moved_error")]
    assert figures == pytest.approx([2, 5, 20, 2e-8])
    assert [row["biased"], row["box_biased"], row["diagonal_biased"]] == [False, False, True]


@pytest.mark.slow
def test_a_search_along_the_diagonal_is_flagged():
    class Diagonal(js.Algorithm):
        def step(self, swarm, search):
            share = search.random.uniform("share", (len(swarm.x), 1))
            return search.evaluate(search.lower + share * search.width)

    table = js.analysis.audit([Diagonal, "random_search"], dim=6, trials=3, max_evals=3000)
    assert table["diagonal_biased"].tolist() == [True, False]
    assert np.log10(table["diagonal_ratio"][1]) == pytest.approx(0, abs=0.5)
