import pytest

from jaxswarm.papers import published
from jaxswarm.papers.catalogue import PAPERS
from jaxswarm.papers.explanation import explained, fit_rows, fit_totals, miss_totals
from jaxswarm.papers.outcome import Outcome
from jaxswarm.papers.programme import Programme
from tests.papers.synthetic import made_up

# Multiples of the published mean, for the faithful algorithm and for its fit.
FACTORS = {
    "rosenbrock": (1e3, 1),
    "penalized_1": (1e3, 1),
    "step": (1e3, 1e-3),
    "quartic_noise": (1, 1e3),
    "powell": (1e200, 1e200),
}


@pytest.fixture(scope="module")
def outcome():
    means = published("egolden_stsa").query("table == 2 and statistic == 'mean'")
    means = means.set_index(["function", "algorithm"])["value"]

    def error_of(labels):
        name, function = labels["algorithm"].removesuffix("_fit"), labels["function"]
        is_fit = name != labels["algorithm"]
        if labels["shift"]:
            return 1e12 if is_fit else 1e10
        factors = FACTORS.get(function, (1, 1)) if name == "egolden_stsa" else (1, 1)
        return means[function, name] * factors[is_fit]

    programme = Programme(PAPERS["egolden_stsa"])
    return Outcome(programme, [2], made_up(programme, error_of, explain=True))


def test_each_fit_has_its_effects_counted_in_place_and_moved(outcome):
    totals = fit_totals(fit_rows([outcome])).set_index(["fit", "optimum"])
    counts = totals[["misses", "removed", "overshot", "matches", "spoiled"]]
    assert counts.loc["egolden_stsa_fit", "in place"].tolist() == [4, 3, 1, 6, 1]
    assert counts.loc["etsa_fit", "in place"].tolist() == [0, 0, 0, 10, 0]
    assert counts.loc["etsa_fit", "moved"].tolist() == [10, 0, 0, 0, 0]
    assert totals["error_ratio"]["etsa_fit", "moved"] == pytest.approx(100, rel=0.1)


def test_a_miss_that_remains_is_unexplained_and_no_verdict_changes(outcome):
    rows = fit_rows([outcome])
    own = miss_totals([outcome], rows).iloc[0]
    assert own[["means", "misses", "removed by a fit", "unexplained"]].tolist() == [10, 4, 3, 1]
    assert "removes 3 (overshooting 1) and spoils 1 of the matches; unexplained: 1" in explained(
        outcome, rows
    )
    assert outcome.verdict_counts("egolden_stsa")["worse"] == 4


@pytest.mark.parametrize(
    ("paper", "table", "budgets"),
    [
        ("jdsa", 2, {"jdsa_fit": {50_000, 5_000}}),
        ("jdsa", 5, {"jdsa_fit": {200_000}, "dsa_fit": {200_000}}),
        ("jdsa", 9, {}),
        ("gcsfla", 3, {"gc_sfla_fit": {200_000}}),
        ("lmwoa", 3, {}),
    ],
)
def test_fits_are_added_only_for_means_and_with_their_budgets(paper, table, budgets):
    programme, found = Programme(PAPERS[paper]), {}
    for cell in programme.cells([table], 0, explain=True)[len(programme.cells([table], 0)) :]:
        found.setdefault(cell.algorithm.name, set()).add(cell.max_evals)
    assert found == budgets
