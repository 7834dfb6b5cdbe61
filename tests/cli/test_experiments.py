"""`reproduce` and `audit`, on real trials."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxswarm as js
from tests.study.small import trials_run, watching_batches

SAMPLE = Path(__file__).parents[1] / "samples/study-v1/results"
SHRINKER = """
import jaxswarm as js

class Shrinker(js.Algorithm):
    name = "<b>shrinker"

    def step(self, swarm, search):
        return search.evaluate(swarm.x / 2)
"""


@pytest.mark.slow
def test_reproduce_judges_labels_and_resumes(jaxswarm):
    line = "reproduce lmwoa --table 4 --quick --out out"
    status, out, err = jaxswarm(line)
    assert (status, err) == (0, "")
    assert "quick run" in out
    assert "iwoa†" in out
    verdicts, trials = pd.read_csv("out/verdicts.csv"), pd.read_csv("out/trials.csv")
    assert ",".join(verdicts.columns[:8]) == (
        "table,function,algorithm,setting,statistic,published,measured,verdict"
    )
    assert set(verdicts["size"]) == {"quick"}
    means = trials[trials["shift"].isna()].groupby(["function", "algorithm"])["best"].mean()
    rows = verdicts.query("statistic == 'mean'").set_index(["function", "algorithm"])
    np.testing.assert_allclose(rows["measured"], means[rows.index], rtol=1e-12)
    assert rows.loc[("sphere", "lmwoa"), "evaluations"] == 30 * 501
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("quick run", "optimum moved", "model-transcribed"))

    before = Path("out/verdicts.csv").read_text(encoding="utf-8")
    next(Path("out/chunks").iterdir()).unlink()
    assert jaxswarm(line)[0] == 0
    assert Path("out/verdicts.csv").read_text(encoding="utf-8") == before
    assert "size was 'quick'" in jaxswarm("reproduce lmwoa --table 4 --out out")[2]


@pytest.mark.slow
def test_audit_takes_a_users_algorithm_and_runs_only_what_is_new(jaxswarm):
    Path("mine.py").write_text(SHRINKER)
    small = "--dim 5 --trials 4 --max-evals 3000"
    js.analysis.audit("random_search", "out", dim=5, trials=4, max_evals=3000)
    with watching_batches() as seen:
        status, out, err = jaxswarm(f"audit -a mine.py:Shrinker,random_search {small} --out out")
    assert (status, err, trials_run(seen)) == (0, "", (13 * 3 + 12) * 4)
    table = pd.read_csv("out/audit.csv", index_col="algorithm")
    assert table["biased"].to_dict() == {"<b>shrinker": True, "random_search": False}
    assert table.loc["random_search", "box_ratio"] == pytest.approx(1)
    assert "<b>shrinker" in out
    assert "<b>shrinker" not in Path("out/report.html").read_text(encoding="utf-8")

    trials = pd.read_csv("out/trials.csv", keep_default_na=False).eval("error = best - optimum")
    errors = trials.query("algorithm == '<b>shrinker'").pivot_table("error", "function", "shift")
    ratios = errors["optimum"].clip(1e-8) / errors[""].clip(1e-8)
    assert table.loc["<b>shrinker", "ratio"] == pytest.approx(np.exp(np.log(ratios).mean()))
    ratios = (errors["signs"].clip(1e-8) / errors["optimum"].clip(1e-8)).dropna()
    assert table.loc["<b>shrinker", "diagonal_ratio"] == pytest.approx(
        np.exp(np.log(ratios).mean())
    )
    assert "diagonal_ratio" in out


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_full_audit_agrees_with_kudela():
    table = js.analysis.audit(["gwo", "woa", "de", "random_search"])
    assert table["biased"].tolist() == [True, True, False, False]


@pytest.mark.slow
def test_an_algorithm_that_fails_gets_a_warning_and_no_row():
    class Unfinished(js.Algorithm):
        pass

    with pytest.warns(RuntimeWarning, match="must define step"):
        assert js.analysis.audit(Unfinished, dim=2, trials=1, max_evals=60).empty


@pytest.mark.moderate
@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("run -a pso -f sphere", "figures/convergence.pdf"),
        ("run -a pso -f sphere --dry-run", "tables/summary.tex"),
        ("run -a pso -f sphere", ".lock"),
        ("audit -a pso", "audit.csv"),
        ("audit -a pso", "figures/bias.png"),
        ("reproduce lmwoa", "claims.csv"),
        ("reproduce jdsa --explain", "fits.csv"),
        ("reproduce lmwoa", "tables/lmwoa-table-3.tex"),
        (f"report {SAMPLE} --iohanalyzer", "iohanalyzer.csv"),
        (f"report {SAMPLE} --iohanalyzer", "report.html"),
    ],
)
def test_a_users_file_is_refused_before_anything_runs_or_is_written(line, name, jaxswarm):
    path = Path("paper", name)
    path.parent.mkdir(parents=True)
    path.write_text("mine")
    with watching_batches() as seen:
        status, _, err = jaxswarm(f"{line} --out paper")
    assert (status, seen) == (1, [])
    assert name in err
    assert {p: p.read_text() for p in Path("paper").rglob("*") if p.is_file()} == {path: "mine"}


@pytest.mark.slow
def test_explain_adds_labelled_fits_and_changes_no_verdict(jaxswarm):
    line = "reproduce jdsa --table 2 --quick --out out"
    assert jaxswarm(line)[0] == 0
    before = Path("out/verdicts.csv").read_bytes()
    with watching_batches() as seen:
        status, out, err = jaxswarm(f"{line} --explain")
    assert (status, err, trials_run(seen)) == (0, "", 2 * 5 * 5)
    assert Path("out/verdicts.csv").read_bytes() == before
    fits, trials = pd.read_csv("out/fits.csv"), pd.read_csv("out/trials.csv")
    means = trials.query("algorithm == 'jdsa_fit'").groupby(["function", "setting"], sort=False)
    np.testing.assert_allclose(fits["fit_mean"], means["best"].mean(), rtol=1e-12)
    assert set(fits["fit_evaluations"]) == {50_000}
    for text in (out, Path("out/report.html").read_text("utf-8")):
        assert "no evidence of what the authors ran" in text
