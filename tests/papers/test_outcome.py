"""Every statistic and claim, on made-up trials whose order of merit is known."""

import functools

import pytest
from scipy import stats

import jaxswarm as js
from jaxswarm.papers.catalogue import PAPERS
from jaxswarm.papers.outcome import Outcome, claim_rows, with_shares
from jaxswarm.papers.programme import Programme
from jaxswarm.papers.report.tables import table_blocks
from jaxswarm.study import Results
from tests.papers.synthetic import made_up


@functools.cache
def outcome(name):
    programme = Programme(PAPERS[name])

    def error_of(labels):
        """In place the paper's algorithm is perfect; moved, it is far the worst."""
        is_own = labels["algorithm"] == programme.paper.algorithm
        return (1e6 if labels["shift"] else 1e-13) if is_own else 1.0

    return Outcome(programme, list(programme.paper.tables), made_up(programme, error_of))


def measured(name, query):
    return outcome(name).cells(moved=False).query(query)["measured"].tolist()


def trials(name, query):
    return outcome(name).results.trials.query(f"shift == '' and {query}")


@pytest.mark.parametrize("name", PAPERS)
def test_every_published_cell_is_measured_and_every_mean_judged(name):
    found = outcome(name)
    cells = found.cells(moved=False)
    assert len(cells) == len(found.programme.printed)
    assert cells["measured"].notna().all()
    judged = (cells["statistic"] == "mean") & cells["published"].notna()
    assert ((cells["verdict"] != "") == judged).all()
    for table in found.paper.tables:
        blocks = table_blocks(found.evidence[table, False], None)
        assert all(len(block.frame) for block in blocks)


@pytest.mark.parametrize("name", PAPERS)
def test_claims_hold_for_a_perfect_algorithm_and_fail_once_it_is_moved(name):
    about_others = ("beta", "s = 5", "Each change")
    claims = [c for c in outcome(name).claims() if not c["claim"].startswith(about_others)]
    assert all(claim["holds"] for claim in claims)
    assert {claim["holds_moved"] for claim in claims} - {None} == {False}


def test_a_claim_is_shown_with_its_share_of_the_cases():
    claims = claim_rows([outcome("gcsfla")])
    assert with_shares(claims) == ["yes, 12 of 12", "yes, 9 of 9", "yes, 5 of 5"]
    assert with_shares(claims, "_moved") == ["", "", "no, 0 of 5"]


def test_one_failed_case_is_a_no_with_a_large_share():
    def error_of(labels):
        if labels["algorithm"] == "sfla":
            return 1.0
        return 100.0 if (labels["function"], labels["dim"]) == ("sphere", 10) else 0.0

    programme = Programme(PAPERS["gcsfla"])
    claims = claim_rows([Outcome(programme, [2], made_up(programme, error_of))])
    assert with_shares(claims) == ["no, 11 of 12", "no, 8 of 9"]


def test_descriptive_statistics():
    best = trials("jdsa", "algorithm == 'dsa' and function == 'easom' and setting == 'evals=80000'")
    best = best["best"]
    found = measured("jdsa", "table == 5 and algorithm == 'dsa' and function == 'easom'")
    assert found[:4] == pytest.approx([best.min(), best.mean(), best.max(), best.var()])
    assert set(measured("jdsa", "table == 8 and algorithm == 'jdsa'")) == {100}
    assert set(measured("jdsa", "table == 8 and algorithm != 'jdsa'")) == {0}
    assert set(measured("jdsa", "table == 9")) == {0.1}


def test_tests_and_ranks_agree_with_scipy():
    rows = trials("jdsa", "setting == 'evals=80000'").eval("error = best - optimum")
    means = rows.pivot_table("error", "function", "algorithm")
    rank, p_value = measured("jdsa", "table == 6 and algorithm == 'mde'")
    assert rank == pytest.approx(means.rank(axis=1)["mde"].mean())
    assert p_value == pytest.approx(stats.wilcoxon(means["jdsa"], means["mde"]).pvalue)

    rows = trials("mssa", "setting == 'iters=500'")
    samples = rows.query("function == 'alpine'").groupby("algorithm")["best"].apply(list)
    expected = stats.mannwhitneyu(samples["mssa"], samples["ssa"]).pvalue
    query = "table == 5 and algorithm == 'ssa' and function == 'alpine'"
    assert measured("mssa", query) == pytest.approx([expected])
    error = rows.query("algorithm == 'ssa'")["best"].mean()
    assert measured("mssa", "table == 6 and algorithm == 'ssa'")[0] == pytest.approx(error)

    assert set(measured("gcsfla", "statistic == 't_test'")) == {"+"}
    assert set(measured("gcsfla", "statistic == 'win_tie_loss'")) == {"8/0/0"}


def test_the_impossible_means_of_the_whale_paper():
    found = outcome("lmwoa").cells(moved=False).query("verdict == 'impossible' and table == 3")
    assert {"schwefel_2_26", "branin", "shekel_7"} <= set(found["function"])


def test_a_table_with_an_unfinished_cell_is_left_out():
    whole = outcome("egolden_stsa")
    timings = whole.results.timings.copy()
    timings.loc[timings.index[-1], "trials"] -= 1
    results = Results(whole.results.trials[:-1], timings=timings)
    assert set(Outcome(whole.programme, [2, 3], results).cells(moved=False)["table"]) == {2}


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_quick_run_compares_like_with_like_and_marks_its_figures(tmp_path):
    rows = js.papers.reproduce("mssa", tmp_path, tables=[4, 6], quick=True).verdicts
    means = rows[(rows["statistic"] == "mean") & (rows["algorithm"] == "ssa")]
    whole = rows[(rows["statistic"] == "mae") & (rows["algorithm"] == "ssa")]
    assert (len(means), whole["published"].item()) == (2, pytest.approx(means["published"].mean()))
    assert all(path.stem.endswith("-quick") for path in (tmp_path / "figures").iterdir())
