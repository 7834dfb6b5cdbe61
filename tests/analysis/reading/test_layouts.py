"""Tables in the shapes that researchers keep, and tables that only look like trials."""

import pytest

from jaxswarm.analysis import summary

pytestmark = pytest.mark.filterwarnings("error")

TRIALS = {
    ("PSO", "F1", 0.5), ("PSO", "F1", 0.25), ("PSO", "F2", 3.0),
    ("GA", "F1", 1.5), ("GA", "F1", 2.5), ("GA", "F2", -4.0),
}  # fmt: skip


def triples(trials):
    return set(trials[["algorithm", "function", "best"]].itertuples(index=False, name=None))


@pytest.mark.parametrize(
    "content",
    [
        "Function,Run,PSO,GA\nF1,1,0.5,1.5\nF1,2,0.25,2.5\nF2,1,3,-4\n",
        "Results, 2024\n\nProblem;D;Seed;PSO;GA\nF1;9;7;0,5;1,5\nF1;9;8;0,25;2,5\nF2;9;7;3;-4\n",
        ",PSO,GA\nF1,0.5,1.5\nF1,0.25,2.5\nF2,3,-4\n",
        ",Function,PSO,GA\n0,F1,0.5,1.5\n1,F1,0.25,2.5\n2,F2,3,-4\n",
    ],
)
def test_a_column_per_algorithm(read, content):
    assert triples(read(content)) == TRIALS


@pytest.mark.parametrize(("name", "cell"), [("Time (s)", "1.5"), ("DE", ""), ("DE", "n/a")])
def test_a_column_that_is_no_algorithm_is_named(read, name, cell):
    with pytest.warns(UserWarning, match="is not read as an algorithm"):
        trials = read(f"Function,RankDE,GA,{name}\nF1,0.5,1.5,{cell}\n")
    assert trials["algorithm"].tolist() == ["RankDE", "GA"]


def test_without_a_function_the_file_names_it(read):
    assert triples(read("PSO,GA\n0.5,1.5\n")) == {("PSO", "trials", 0.5), ("GA", "trials", 1.5)}


def test_a_column_per_run_and_its_empty_cells(read):
    content = "Algorithm,Function,Run 1,Run 2\nPSO,F1,.5,.25\nGA,F1,1.5,2.5\nPSO,F2,3\nGA,F2,-4,\n"
    with pytest.warns(UserWarning, match="'Run 2' on line 4, count as not run"):
        trials = read(content)
    assert triples(trials) == TRIALS
    assert trials["trial"].tolist() == [1, 1, 1, 1, 2, 2]


def test_a_column_of_counts_does_not_pass_for_an_algorithm_in_silence(read):
    with pytest.warns(UserWarning, match="'Size' counts as an algorithm"):
        read("Function,Size,PSO,GA\nF1,10,0.5,1.5\nF1,100,0.25,2.5\n")


@pytest.mark.parametrize(
    "content",
    [
        "Function,Algorithm,Best,Worst,Mean,Std\nF1,A,1,9,5,2\nF1,B,2,3,2.5,0.1\n",
        "Function,Algorithm,Run,Best,Avg. Fitness\nF1,A,30,1,5\nF1,B,30,2,2.5\n",
        "Function,Algorithm,Mean,Std\nF1,A,5,2\n",
        "Function,Best,Mean\nF1,5,2\n",
        "Function,Algorithm,Metric,Fitness\nF1,A,Best,1\nF1,A,Mean,5\n",
        "Function,PSO_mean,PSO_std\nF1,5,2\n",
        "Function,,PSO,GA\nF1,Mean,5,2\nF1,Std,1,1\n",
        "Function,PSO,,GA,\n,Mean,Std,Mean,Std\nF1,5,2,1,1\n",
        "Function,PSO,GA\nF1,5 ± 2,1 ± 1\n",
        "Function,PSO,GA\nF1,5,1\nF2,5,1\nAverage,5,1\n",
        "Run,PSO,GA\n1,5,1\n2,5,1\nMean,5,1\n",
    ],
)
def test_a_summary_is_refused(read, content):
    with pytest.raises(ValueError, match="summary of trials"):
        read(content)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("algorithm,function,iteration,best", "a,f,{t},{best}"),
        ("algorithm,function,run,Generation,best", "a,f,1,{t},{best}"),
        ("algorithm,function,seed,evaluations,best", "a,f,7,{t},{best}"),
        ("algorithm,function,Schritt,best", "a,f,{t},{best}"),
        ("algorithm,function,time,best", "a,f,{t}.5,{best}"),
        ("Iter,PSO,GA", "{t},{best}.5,{best}.5"),
    ],
)
@pytest.mark.parametrize("renumber", [False, True])
def test_a_history_is_refused(read, header, row, renumber):
    rows = [row.format(t=t, best=best) for t, best in enumerate([9, 7, 7, 4, 2, 1], 1)]
    with pytest.raises(ValueError, match="this is a history"):
        read("\n".join([header, *rows]), renumber=renumber)


def test_numbered_trials_may_have_their_own_statistics_and_counts(read):
    content = "algorithm,function,run,best,mean,iteration,time\na,f,1,2,5,10,1\na,f,2,1,5,10,2\n"
    assert summary(read(content))[["trials", "mean"]].to_numpy().tolist() == [[2, 1.5]]


def test_d_is_the_dimension_and_seeds_pair_the_trials(read):
    rows = "A,f,10,7,1\nA,f,10,8,3\nA,f,100,8,50\nA,f,100,7,70\n"
    trials = read("Algorithm,Function,D,Seed,Best\n" + rows)
    assert summary(trials)[["dim", "mean"]].to_numpy().tolist() == [[10, 2], [100, 60]]
    assert trials["trial"].tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize("name", ["Size", ""])
def test_an_unknown_column_keeps_unlike_trials_apart(read, name):
    rows = "A,f,10,1,1\nA,f,10,2,3\nA,f,100,1,50\nA,f,100,2,70\n"
    with pytest.warns(UserWarning, match="counts as a problem of its own"):
        trials = read(f"Algorithm,Function,{name},Run,Best\n{rows}", optimum={"f": 1})
    assert summary(trials)["mean_absolute_error"].tolist() == [1, 59]


def test_a_column_per_function_is_not_read_as_algorithms(read):
    with pytest.raises(ValueError, match="'F1' is a function's"):
        read("Run,F1,F2\n1,0.5,1.5\n")
