import errno
import json
import os
import shutil
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxswarm as js
from jaxswarm.analysis import read_trials
from jaxswarm.study import load_results, load_study
from jaxswarm.study.execution.preview import preview
from jaxswarm.study.execution.run_cells import run_cells
from jaxswarm.study.execution.run_study import with_request
from jaxswarm.study.grid.cell import Cell
from jaxswarm.study.store import spool
from jaxswarm.study.store.folder import Store
from tests.study.small import DIM, cell, files, host_problem, trials_run, watching_batches

SAMPLE = Path(__file__).parents[2] / "samples" / "study-v1"


def table(folder):
    return (folder / "trials.csv").read_bytes()


def edit_manifest(folder, change):
    manifest = json.loads((folder / "study.json").read_text())
    change(manifest)
    (folder / "study.json").write_text(json.dumps(manifest))


def test_a_folder_gives_back_what_the_run_returned(tmp_path):
    labels = {"setting": "=cmd|' /C calc'!A0", "note": '鲸, "x"'}
    ran = run_cells([cell(0.4), cell(labels=labels)], tmp_path, settings={"seed": 0})
    loaded = load_results(tmp_path)
    pd.testing.assert_frame_equal(loaded.trials, ran.trials)
    pd.testing.assert_frame_equal(loaded.timings, ran.timings)
    np.testing.assert_array_equal(loaded.history.fun, ran.history.fun)
    assert {"seed": 0, "precision": "float64", "jax": jax.__version__}.items() < ran.about.items()
    assert "cpu" in loaded.about["device"]
    text = read_trials(tmp_path / "trials.csv").trials
    assert text["best"].tolist() == ran.trials["best"].tolist()
    assert text["setting"].iloc[-1] == labels["setting"]
    point = json.loads(pd.read_csv(tmp_path / "best_points.csv")["x"][0])
    assert float(cell().problem(np.array(point))) == pytest.approx(ran.trials["best"][:4].min())


def test_a_superset_runs_only_what_is_new_and_ends_like_a_fresh_run(tmp_path):
    larger = [cell(0.3, trials=6), cell(0.5, trials=20), cell(0.5, 1, trials=6)]
    run_cells(larger, tmp_path / "fresh")
    run_cells([cell(0.5, trials=4)], tmp_path / "grown")
    with watching_batches() as seen:
        run_cells(larger, tmp_path / "grown")
        run_cells(larger, tmp_path / "grown")
    assert trials_run(seen) == 28
    assert table(tmp_path / "grown") == table(tmp_path / "fresh")


def test_a_subset_returns_its_own_rows_and_the_folder_keeps_all(tmp_path):
    run_cells([cell(0.3, trials=6), cell(0.5, trials=6)], tmp_path)
    before = files(tmp_path)
    results = run_cells([cell(0.5, trials=2)], tmp_path)
    assert results.trials["inertia"].tolist() == [0.5, 0.5]
    assert files(tmp_path) == before
    run_cells([cell(0.5), cell(0.6)], tmp_path)
    assert load_results(tmp_path).timings["trials"].tolist() == [6, 6, 4]


def test_unrelated_cells_join_a_folder_only_on_request_and_reuse_equal_ones(tmp_path):
    run_cells([cell(labels={"table": 5})], tmp_path, accumulate=True)
    with watching_batches() as seen:
        run_cells([cell(labels={"table": 6})], tmp_path, accumulate=True)
        run_cells([cell(0.1, labels={"table": 7})], tmp_path, accumulate=True)
    assert trials_run(seen) == 4
    assert load_results(tmp_path).timings["table"].tolist() == [5, 6, 7]


def narrower():
    problem = js.benchmark("rastrigin", DIM, upper=1.0)
    return Cell(js.PSO(inertia=0.7), problem, 4, max_evals=600, labels=cell().labels)


@pytest.mark.parametrize(
    ("other", "keywords", "reason"),
    [
        (cell(), {"kind": "audit"}, "kind was 'study' and is now 'audit'"),
        (cell(), {"settings": {"paper": "b"}}, "paper was 'a' and is now 'b'"),
        (cell(seed=1), {}, "seed was 0 and is now 1"),
        (cell(max_evals=601), {}, "max_evals was 600 and is now 601"),
        (cell(target=0.5), {}, "target was None and is now 0.5"),
        (cell(0.2, labels=cell().labels), {}, "inertia was 0.7 and is now 0.2"),
        (narrower(), {}, "problem box was"),
        (cell(0.2), {}, "none of the cells"),
    ],
)
def test_a_different_study_is_refused_and_changes_nothing(other, keywords, reason, tmp_path):
    run_cells([cell()], tmp_path, settings={"paper": "a"})
    before = files(tmp_path)
    with pytest.raises(ValueError, match=f"holds a different study: .*{reason}"):
        run_cells([other], tmp_path, **{"settings": {"paper": "a"}} | keywords)
    assert files(tmp_path) == before


def test_another_precision_is_refused(tmp_path):
    run_cells([cell()], tmp_path)
    with jax.enable_x64(False), pytest.raises(ValueError, match="precision was 'float64'"):
        run_cells([cell()], tmp_path)


def test_an_edited_objective_is_refused(tmp_path):
    def traced(scale):
        problem = js.Problem(lambda x: scale * jnp.sum(x * x), -np.ones(2), 1.0)
        return [Cell("random_search", problem, 1, max_iters=1)]

    run_cells(traced(1), tmp_path)
    assert len(run_cells(traced(1), tmp_path).trials) == 1
    with pytest.raises(ValueError, match="now give other values"):
        run_cells(traced(2), tmp_path)


def test_a_failed_cell_may_be_mended_but_a_finished_one_may_not_be_edited(tmp_path):
    def run(fun):
        return run_cells([cell(), Cell("pso", host_problem(fun), 1, max_evals=30)], tmp_path)

    def broken(x):
        return x[99]

    def mended(x):
        return x[0]

    assert run(broken).failures == load_results(tmp_path).failures != ()
    assert run(mended).failures == load_results(tmp_path).failures == ()
    with pytest.raises(ValueError, match="problem code was"):
        run(broken)


@pytest.mark.parametrize("name", ["trials.csv", "study.json", "report.html"])
def test_somebody_elses_file_is_left_alone(name, tmp_path):
    (tmp_path / name).write_text('{"mine": 1}')
    with pytest.raises((FileExistsError, ValueError), match=f"{name}.*choose another folder"):
        run_cells([cell()], tmp_path)
    assert files(tmp_path) == {Path(name): b'{"mine": 1}'}


@pytest.mark.parametrize("name", ["series", "trials", "optimum", "maximize", "horizon"])
def test_a_number_rewritten_as_text_is_damage(name, tmp_path):
    shutil.copytree(SAMPLE / "results", tmp_path, dirs_exist_ok=True)
    edit_manifest(tmp_path, lambda manifest: manifest["cells"][0].update(optimum=0))
    assert len(load_results(tmp_path).trials) == len(load_results(SAMPLE / "results").trials)
    edit_manifest(tmp_path, lambda manifest: manifest["cells"][0].update({name: "0"}))
    with pytest.raises(ValueError, match=r"study\.json is damaged.*restore a copy"):
        load_results(tmp_path)


def test_a_second_writer_is_refused_while_a_reader_is_not(tmp_path):
    run_cells([cell()], tmp_path)
    with Store(tmp_path).locked():
        with pytest.raises(FileExistsError, match="another run is writing"):
            run_cells([cell(trials=5)], tmp_path)
        assert len(load_results(tmp_path).trials) == 4
    assert len(run_cells([cell(trials=5)], tmp_path).trials) == 5


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-40], lambda data: data.replace(b"<f8", b"<f4", 1)],
)
def test_a_damaged_chunk_is_set_aside_and_redone(damage, tmp_path):
    run_cells([cell(trials=3)], tmp_path)
    (first,) = (tmp_path / "chunks").iterdir()
    run_cells([cell(trials=5)], tmp_path)
    whole = table(tmp_path)
    first.write_bytes(damage(first.read_bytes()))
    (tmp_path / "chunks" / ".0123.npz.4567.partial").write_bytes(b"half")
    with pytest.warns(UserWarning, match="is damaged"), watching_batches() as seen:
        run_cells([cell(trials=5)], tmp_path)
    assert trials_run(seen) == 3
    assert table(tmp_path) == whole
    assert {path.suffix for path in first.parent.iterdir()} == {".npz", ".damaged"}


@pytest.mark.filterwarnings("ignore:.*is damaged")
def test_no_flipped_bit_changes_a_stored_value(tmp_path):
    expected = run_cells([cell(trials=1)], tmp_path)
    (chunk,) = (tmp_path / "chunks").iterdir()
    sound, detected = chunk.read_bytes(), 0
    for bit in np.random.default_rng(0).integers(8 * len(sound), size=300):
        data = bytearray(sound)
        data[bit // 8] ^= 1 << bit % 8
        chunk.write_bytes(data)
        parts = list(Store(tmp_path).read_chunks())
        detected += not parts
        for rows in parts:
            np.testing.assert_array_equal(rows.history_best, expected.history.fun)
            np.testing.assert_array_equal(rows.x[0], expected.best_points["x"][0])
    assert detected > 100


@pytest.mark.parametrize("writes_that_succeed", range(4))
def test_a_full_disk_loses_nothing_that_was_saved(writes_that_succeed, tmp_path, monkeypatch):
    cells = [cell(trials=20), Cell("pso", host_problem(np.sum), 1, max_evals=30)]
    run_cells(cells, tmp_path / "unbroken")
    run_cells([cell(trials=2)], tmp_path / "out")
    room = iter(range(writes_that_succeed))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        patch.setattr(spool, "_MIN_SECONDS", 0)
        with pytest.raises(OSError, match=r"No space left.*run the same command again"):
            run_cells(cells, tmp_path / "out")
    assert not list(tmp_path.rglob("*.partial"))
    assert len(load_results(tmp_path / "out").trials) >= 2
    run_cells(cells, tmp_path / "out")
    assert table(tmp_path / "out") == table(tmp_path / "unbroken")


def test_ctrl_c_saves_every_finished_trial(tmp_path):
    calls = iter(range(75))

    def interrupted(x):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return x[0]

    with pytest.raises(KeyboardInterrupt):
        run_cells([cell(), Cell("pso", host_problem(interrupted), 5, max_evals=30)], tmp_path)
    assert load_results(tmp_path).timings["trials"].tolist() == [4, 2]


def test_many_trials_make_few_files(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "_MIN_SECONDS", 60)
    assert len(run_cells([cell(trials=3000, max_evals=60)], tmp_path).trials) == 3000
    assert len(files(tmp_path)) == 4


def test_a_hyperparameter_or_a_key_from_a_later_release_changes_nothing(tmp_path):
    def as_another_release(manifest):
        del manifest["cells"][0]["definition"]["algorithm"]["hyperparameters"]["social"]
        manifest["cells"][0]["colour"] = manifest["colour"] = "blue"

    run_cells([cell()], tmp_path)
    edit_manifest(tmp_path, as_another_release)
    with watching_batches() as seen:
        assert len(run_cells([cell()], tmp_path).trials) == 4
    assert not seen


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    run_cells([cell()], tmp_path)
    edit_manifest(tmp_path, lambda manifest: manifest.update(version=99))
    with pytest.raises(ValueError, match="format version 99; upgrade"):
        load_results(tmp_path)
    with pytest.raises(FileNotFoundError, match="not a results folder"):
        load_results(tmp_path / "chunks")


def test_the_sample_of_version_1_still_opens_and_needs_nothing_run(tmp_path):
    folder = shutil.copytree(SAMPLE / "results", tmp_path / "results")
    results, text = load_results(folder), read_trials(folder / "trials.csv")
    assert results.swept == text.swept == ("inertia",)
    for column in text.trials:
        pd.testing.assert_series_equal(
            results.trials[column], text.trials[column], check_dtype=False, check_exact=True
        )
    assert results.history.fun.shape == (12, 4)
    study = load_study(SAMPLE / "study.toml")
    assert with_request(study, lambda request: preview(request, folder)).trials_to_run == 0
