import numpy as np
import pandas as pd
import pytest

from jaxswarm.analysis import compare, friedman, summary, win_tie_loss
from jaxswarm.analysis.statistics.comparison import shift_effect
from jaxswarm.run.result import History
from jaxswarm.study.results import Results
from tests.analysis.synthetic import frame, grid, study

LOW, HIGH = np.arange(8.0), np.arange(8.0) + 100


def test_summary_by_hand():
    trials = frame({("a", "f"): [5, 6, 10]}, optimum=5.0, evaluations=100)
    row = summary(trials).iloc[0]
    expected = {"best": 5, "mean": 7, "worst": 10, "median": 6, "variance": 7, "rank": 1}
    expected |= {"mean_absolute_error": 2, "success_rate": 1 / 3, "expected_running_time": 300}
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert list(trials) == ["algorithm", "function", "best", "optimum", "evaluations"]


def test_expected_running_time_stops_at_the_first_hit():
    trials = frame({("a", "f"): [0, 1]}, optimum=0.0, evaluations=30)
    history = History(np.array([[10, 20, 30]] * 2), np.array([[1.0, 0, 0], [3, 2, 1]]))
    assert summary(Results(trials, history))["expected_running_time"][0] == 20 + 30


def test_an_unknown_optimum_has_no_success_rate():
    assert summary(frame({("a", "f"): [0, 0]}))["success_rate"].isna().all()


def test_maximising_turns_everything_round():
    trials = frame({("low", "f"): LOW, ("high", "f"): HIGH}, maximize=True, optimum=107.0)
    row = summary(trials).iloc[1]
    assert row[["best", "worst", "rank", "success_rate"]].tolist() == [107, 100, 1, 1 / 8]
    assert compare(trials, "high")["outcome"].tolist() == ["win"]


@pytest.mark.parametrize("test", ["rank_sum", "signed_rank", "t", "pooled_t"])
def test_infeasible_trials_lose_however_low_their_values(test):
    trials = frame({("cheat", "f"): LOW, ("fair", "f"): HIGH}, violation=[1] * 8 + [0] * 8)
    assert compare(trials, "cheat", test=test)["outcome"].tolist() == ["loss"]
    table = summary(trials.assign(optimum=50.0))
    assert table[["feasible", "rank", "success_rate"]].to_numpy().tolist() == [[0, 2, 0], [8, 1, 0]]


def test_missing_cells_and_unequal_counts():
    trials = frame({("a", "f"): LOW, ("b", "f"): HIGH[:7], ("b", "g"): LOW})
    assert compare(trials, test="signed_rank")["p_value"].tolist() == [2 / 2**7]
    ranking = friedman(trials)
    assert (ranking.problems, ranking.table["mean_rank"].tolist()) == (1, [1, 2])
    with pytest.raises(ValueError, match="no problem was run by every"):
        friedman(frame({("a", "f"): LOW, ("b", "g"): LOW}))


def test_win_tie_loss_counts_problems():
    counts = win_tie_loss(compare(study(), "fair"))
    assert counts[["algorithm", "win", "tie", "loss"]].to_numpy().tolist() == [
        ["good", 0, 0, 2],
        ["poor", 2, 0, 0],
    ]


def test_a_reference_is_an_algorithm_and_a_setting():
    assert set(compare(grid())["reference"]) == {"jdsa (beta=1, s=2)"}
    assert len(compare(grid(), ("jdsa", "beta=0, s=0"))) == 8
    with pytest.raises(ValueError, match="9 settings"):
        compare(grid(), "jdsa")
    with pytest.raises(ValueError, match="did you mean 'jdsa'"):
        compare(grid(), "jsda")


def test_shift_effect_floors_solved_runs():
    here = frame({("a", "f"): [0, 0], ("b", "f"): [1e-30] * 2}, shift="", optimum=0.0)
    moved = here.assign(shift="0.2", best=[1, 3, 1e-10, 1e-10])
    assert shift_effect(pd.concat([here, moved]))["ratio"].tolist() == [2e8, 1]


@pytest.mark.parametrize(
    ("trials", "message"),
    [
        (pd.DataFrame({"algorithm": ["a"]}), "lack function, best"),
        (frame({}), "no trials"),
        (frame({("a", "f"): ["x"]}), "best must hold numbers"),
        (frame({("a", "f"): [1, 2]}, maximize=[True, False]), "maximised in some"),
        (frame({("a", "f"): [1]}, maximize="False"), "True or False"),
    ],
)
def test_bad_frames_are_named(trials, message):
    with pytest.raises(ValueError, match=message):
        summary(trials)
