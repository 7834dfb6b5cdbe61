"""Stored work is never taken for another problem's, and an unchanged problem resumes."""

import json
import threading
import types
from functools import partial

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import jaxswarm as js
from jaxswarm.run.storage.contents import Contents
from jaxswarm.study import Study, run_study

SETTINGS = {"offset": 0.0}


def checkpoint(problem, folder):
    return float(js.minimize(problem, "pso", max_iters=60, checkpoint=folder / "run.npz").fun)


def study(problem, folder):
    return run_study(Study("pso", problem, trials=1, max_iters=60), folder / "out")["best"][0]


both_stores = pytest.mark.parametrize("store", [checkpoint, study])


def in_box(fun, **options):
    return js.Problem(fun, np.full(3, -5.0), 5.0, name="mine", **options)


def pit(offset):
    """The offset shows only in a ball that no fixed point hits. As data, it compiles nothing."""
    offset = jnp.asarray(offset, float)
    return in_box(lambda x: jnp.where(jnp.sum(x**2) < 4, jnp.sum((x - 1) ** 2) + offset, 1e10))


def fenced(limit):
    limit = jnp.asarray(limit, float)
    return in_box(lambda x: jnp.sum(x**2), constraints=lambda x: limit - x[0])


def bowl(x, centre=0.0):
    return np.sum((x - centre) ** 2) + SETTINGS["offset"]


def with_frame(y):
    frame = pd.DataFrame({"site": ["a", "b", "c"], "y": [1.0, 2.0, y]})
    return in_box(lambda x, data: np.sum(x**2), args=(frame,), host=True)


EDITS = {
    "a value near the optimum alone": lambda edited: pit(100 * edited),
    "a tighter constraint": lambda edited: fenced(1 + 2 * edited),
    "a looser constraint": lambda edited: fenced(-6 - edited),
    "another host lambda": lambda edited: in_box(
        (lambda x: np.sum(x**4)) if edited else (lambda x: np.sum(x**2)), host=True
    ),
    "a keyword of a partial": lambda edited: in_box(partial(bowl, centre=edited), host=True),
    "numbers in a frame with text": lambda edited: with_frame(3.0 + edited),
}


@both_stores
@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_is_refused_and_the_unchanged_problem_resumes(store, edit, tmp_path):
    best = store(EDITS[edit](0), tmp_path)
    with pytest.raises(ValueError, match=r"another run|different study"):
        store(EDITS[edit](1), tmp_path)
    assert store(EDITS[edit](0), tmp_path) == best


@both_stores
@pytest.mark.parametrize("offset", [100, 1e-4])
def test_a_host_objectives_global_is_noticed(store, offset, tmp_path, monkeypatch):
    store(in_box(bowl, host=True), tmp_path)
    monkeypatch.setitem(SETTINGS, "offset", offset)
    with pytest.raises(ValueError, match="objective at the best point was"):
        store(in_box(bowl, host=True), tmp_path)


@both_stores
def test_another_releases_rounding_is_no_edit(store, tmp_path):
    assert store(pit(0), tmp_path) == store(pit(1e-16), tmp_path)


def test_another_python_compares_the_source(tmp_path):
    best, path = study(in_box(bowl, host=True), tmp_path), tmp_path / "out" / "study.json"
    manifest = json.loads(path.read_text())
    manifest["cells"][0]["definition"]["problem"]["instructions"] = {"Python 3.9": ["other"]}
    path.write_text(json.dumps(manifest))
    assert study(in_box(bowl, host=True), tmp_path) == best


@both_stores
def test_what_cannot_be_checked_is_said(store, tmp_path):
    def unsteady(x, lock):
        return bowl(x) + np.random.default_rng().normal()

    best = store(in_box(unsteady, args=(threading.Lock(),), host=True), tmp_path)
    with pytest.warns(RuntimeWarning) as caught:
        assert store(in_box(unsteady, args=(threading.Lock(),), host=True), tmp_path) == best
    text = " ".join(str(each.message) for each in caught)
    assert "type lock whose contents cannot be read" in text
    assert "other values at each call" in text


@pytest.mark.parametrize(
    "make",
    [
        lambda v: types.SimpleNamespace(inner={"list": [v]}),
        lambda v: np.array(["a", v], object),
        lambda v: {v, "a"},
        lambda v: sparse.eye(3, format="csr") * v,
        lambda v: pd.DataFrame({"when": pd.to_datetime([f"2020-01-0{v}"])}),
        lambda v: pd.DataFrame({str(v): [1]}),
        lambda v: partial(bowl, centre=v),
    ],
)
def test_any_data_is_read_by_its_contents(make):
    assert Contents(make(1)).digest == Contents(make(1)).digest != Contents(make(2)).digest
    assert not Contents(make(1)).unread
