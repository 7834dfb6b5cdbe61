import numpy as np
import pytest

from jaxswarm.analysis import compare, summary
from jaxswarm.analysis.report.standard import report_findings
from tests.analysis.synthetic import frame, study

pytestmark = pytest.mark.filterwarnings("error")

FOUR = {("a", "f"): [1, 3, 50, 70], ("b", "f"): [2, 4, 60, 80]}


@pytest.mark.parametrize("numbers", [{}, {"trial": [0, 1] * 4}, {"seed": [5, 6] * 4}])
@pytest.mark.parametrize("name", ["D", "evaluations"])
def test_a_factor_that_all_share_makes_problems(name, numbers):
    trials = frame(FOUR, **{name: [10, 10, 100, 100] * 2}, **numbers)
    with pytest.warns(UserWarning, match=f"'{name}' .* a problem of its own"):
        table = summary(trials)
    assert table["function"].unique().tolist() == [f"f ({name}=10)", f"f ({name}=100)"]
    assert table["mean"].tolist() == [2, 3, 60, 70]


def test_a_factor_of_one_algorithm_makes_settings():
    trials = frame(FOUR, w=[0.4, 0.4, 0.9, 0.9] + [0.5] * 4, trial=[0, 1, 0, 1, 0, 1, 2, 3])
    with pytest.warns(UserWarning, match="a setting of its own"):
        table = summary(trials)
    assert table.set_index("setting")["mean"].to_dict() == {"w=0.4": 2, "w=0.9": 60, "w=0.5": 36.5}


@pytest.mark.parametrize(
    "columns",
    [
        {"size": [10, 10, 10, 100] * 2},
        {"size": [10, 20, 30, 40] * 2},
        {"size": [10, 10, 100, 100] * 2, "trial": [0, 1, 2, 3] * 2},
        {"status": ["ok", "ok", "ok", "crashed"] * 2},
    ],
)
def test_a_doubtful_column_is_pooled_with_a_warning_that_leads_the_report(columns):
    with pytest.warns(UserWarning, match="are pooled"):
        assert repr(next(iter(columns))) in report_findings(frame(FOUR, **columns))[0]


def test_what_each_trial_measures_raises_no_doubt():
    rng = np.random.default_rng(0)
    measured = {"x": list(rng.random((8, 2))), "diversity": rng.random(8), "cpu_time": [1, 2] * 4}
    trials = frame(FOUR, **measured, success=[True, False] * 4, seed=[1, 2, 3, 4] * 2, note="n")
    assert summary(trials)["trials"].tolist() == [4, 4]


def test_a_frame_that_is_a_summary_or_a_history_is_refused():
    with pytest.raises(ValueError, match="summary of trials"):
        summary(summary(study()))
    with pytest.raises(ValueError, match="history"):
        summary(frame(FOUR, iteration=[1, 2, 3, 4] * 2))


@pytest.mark.parametrize("sign", [1, -1])
def test_an_infinitely_good_trial_has_failed(sign):
    values = {("broken", "f"): [-np.inf] * 5 + [9], ("sound", "f"): [1, 2, 3, 4, 5, 6]}
    trials = frame(values, maximize=sign < 0, optimum=0.0)
    trials["best"] *= sign
    found = summary(trials).iloc[0][["rank", "best", "worst", "success_rate"]]
    assert found.tolist() == [2, sign * 9, sign * np.inf, 0]
    assert compare(trials, "sound")["outcome"].tolist() == ["win"]
