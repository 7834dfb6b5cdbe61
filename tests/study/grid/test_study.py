import codecs
from pathlib import Path

import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.study import Study, load_results, load_study, run_study
from jaxswarm.study.execution.preview import preview
from jaxswarm.study.execution.run_study import with_request
from tests.study.small import DIM, host_problem, trials_run, watching_batches

ROOT = Path(__file__).parents[3]
SAMPLE = (ROOT / "tests/samples/study-v1/study.toml").read_text()
SMALL = {"dims": DIM, "trials": 2, "max_evals": 600}


def entries(study):
    return with_request(study, lambda request: request.manifest.cells)


def labels(study, *names):
    return [tuple(entry.labels[name] for name in names) for entry in entries(study)]


def test_a_grid_gives_a_column_per_parameter_and_compiles_once():
    grid = {"name": "pso", "inertia": np.linspace(0.1, 1, 10), "social": range(1, 11)}
    with watching_batches() as seen:
        trials = run_study(Study(grid, "rastrigin", **SMALL))
    assert len({program for program, _ in seen}) == 1
    assert trials.groupby(["inertia", "social"]).size().tolist() == [2] * 100
    assert trials["setting"][2] == "inertia=0.1, social=2"


def test_sweeping_a_value_that_was_fixed_keeps_its_trials(tmp_path):
    run_study(Study({"name": "pso", "social": 2}, "rastrigin", **SMALL), tmp_path)
    with watching_batches() as seen:
        run_study(Study({"name": "pso", "social": [1, 2.0]}, "rastrigin", **SMALL), tmp_path)
    assert trials_run(seen) == 2
    assert load_results(tmp_path).timings["setting"].tolist() == ["social=1", "social=2"]


def test_a_new_algorithm_with_another_budget_is_another_study(tmp_path):
    run_study(Study("pso", "rastrigin", **SMALL), tmp_path)
    with pytest.raises(ValueError, match="max_evals was 600 and is now 700"):
        run_study(Study("de", "rastrigin", **SMALL | {"max_evals": 700}), tmp_path)


def test_a_failing_cell_warns():
    study = Study("pso", ["rastrigin", host_problem(lambda x: {}["key"])], **SMALL)
    with pytest.warns(RuntimeWarning, match="pso on simulator.*KeyError"):
        assert set(run_study(study)["function"]) == {"rastrigin"}


def test_namesakes_are_told_apart_and_repeats_count_once():
    algorithms = ["pso", js.PSO, js.PSO(population_size=50), {"name": "pso", "label": "mine"}, "DE"]
    assert labels(Study(algorithms, ["sphere", "sphere"]), "algorithm", "setting") == [
        ("pso", ""),
        ("pso", "population_size=50"),
        ("mine", ""),
        ("de", ""),
    ]


def test_what_cannot_vary_stays_as_it_is_beside_what_can():
    problems = ["sphere", "branin", "welded_beam", {"name": "ackley", "dims": 3, "label": "a"}]
    study = Study("pso", problems, dims=[5, 6], shifts=[None, 0.25])
    assert labels(study, "function", "dim", "shift") == [
        *[("sphere", dim, shift) for dim in (5, 6) for shift in ("", "0.25")],
        *[("branin", 2, ""), ("branin", 2, "0.25"), ("welded_beam", 4, "")],
        *[("a", 3, ""), ("a", 3, "0.25")],
    ]


@pytest.mark.parametrize(
    ("algorithms", "problems", "keywords", "message"),
    [
        ("pso", "branin", {"dims": 30}, "branin has only dim=2"),
        ("pso", "welded_beam", {"shifts": 1}, "cannot be shifted"),
        ("pso", [host_problem(np.sum), host_problem(np.max)], {}, "both be called 'simulator'"),
        ([js.PSO(inertia=lambda t: 1), js.PSO(inertia=lambda t: 2)], "sphere", {}, "a label"),
        ({"inertia": 1}, "sphere", {}, "has no name"),
        ({"name": "pso", "inertia": []}, "sphere", {}, "inertia of pso is an empty list"),
        ("pso", "sphere", {"dims": 10**13}, "needs about .* and the limit is"),
        ("pso", "sphere", {"precision": "float16"}, "unknown precision"),
    ],
)
def test_a_study_that_makes_no_sense_is_refused(algorithms, problems, keywords, message):
    with pytest.raises((ValueError, MemoryError), match=message):
        Study(algorithms, problems, **keywords)


def test_a_study_has_its_own_precision():
    study = Study("pso", "sphere", precision="float32")
    assert with_request(study, lambda request: request.manifest.precision) == "float32"


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + SAMPLE.encode(),
        SAMPLE.replace("\n", "\r\n").encode(),
        SAMPLE.replace("\n", "\r\n").encode("utf-16"),
        SAMPLE.replace("version = 1\n", "").replace("300", "3e2").replace("[2]", "2").encode(),
    ],
)
def test_other_ways_to_save_a_file_give_the_same_study(data, tmp_path):
    (tmp_path / "plain.toml").write_text(SAMPLE)
    (tmp_path / "other.toml").write_bytes(data)
    plain, other = (entries(load_study(tmp_path / name)) for name in ("plain.toml", "other.toml"))
    assert len(plain) == 6
    assert other == plain


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("trials =", "trails =", "unknown key 'trails'; did you mean 'trials'"),
        ("problems =", "functions =", "did you mean 'problems'"),
        ("trials = 2", 'trials = "2"', "trials must be a whole number, got '2'"),
        ("trials = 2", "trials = 2.5", "trials must be a whole number"),
        ("trials = 2", "trials = true", "trials must be a whole number"),
        ("dims = [2]", 'dims = [2, "x"]', "each of dims must be a whole number"),
        ("inertia", "inertai", "did you mean 'inertia'"),
        ("0.4", '"0.4"', "inertia of pso must be a number"),
        ('"de"', '"jsda"', "did you mean 'jdsa'"),
        ("rastrigin", "rastrign", "did you mean 'rastrigin'"),
        ('"rastrigin"', '{name = "sphere", lowr = 1}', "did you mean 'lower'"),
        ("population_size", "trials", r"move it above the first \[\[algorithms\]\]"),
        ('problems = ["rastrigin"]', "", "has no problems"),
        ("version = 1", "version = 2", "upgrade jaxswarm"),
        ("seed = 7", "seed = 7 7", "not valid TOML.*line 7"),
        ("seed = 7", "seed = 7 # é", "line 7 is not UTF-8"),
    ],
)
def test_a_mistake_in_the_file_is_named(old, new, message, tmp_path):
    (tmp_path / "s.toml").write_bytes(SAMPLE.replace(old, new).encode("latin-1"))
    with pytest.raises(ValueError, match=rf"s\.toml.*{message}"):
        load_study(tmp_path / "s.toml")


def test_a_file_names_code_beside_itself(tmp_path):
    (tmp_path / "own.py").write_text(
        "import jaxswarm as js\n"
        "class Mine(js.PSO): ...\n"
        "def make(): return js.Problem(sum, [0, 0, 0], 1, host=True)\n"
    )
    (tmp_path / "s.toml").write_text('algorithms = "own.py:Mine"\nproblems = "own.py:make"')
    study = load_study(tmp_path / "s.toml")
    assert labels(study, "algorithm", "function", "dim") == [("mine", "make", 3)]


def test_the_example_is_valid_and_its_grid_is_one_program():
    planned = with_request(load_study(ROOT / "examples/study.toml"), preview)
    assert (len(planned.cells), planned.compilations) == (44, 3)


def test_a_huge_grid_is_refused_before_it_is_built():
    axes = {"dims": range(2, 102), "shifts": range(1000), "rotations": range(1000)}
    with pytest.raises(ValueError, match="100,000,000 cells and the most is 1,000,000"):
        Study("pso", "sphere", **axes)
