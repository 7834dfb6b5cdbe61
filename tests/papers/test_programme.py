"""The catalogue against the papers' own statements of their settings."""

import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.papers import published, reproduce
from jaxswarm.papers.catalogue import PAPERS
from jaxswarm.papers.programme import Programme


def cells(paper, *tables, quick=False):
    return Programme(PAPERS[paper], quick).cells(tables, seed=0)


def test_all_twenty_tables_and_every_published_row_are_covered():
    rows = {name: published(name) for name in PAPERS}
    assert [len(table) for table in rows.values()] == [1293, 195, 342, 322, 180]
    assert sum(len(paper.tables) for paper in PAPERS.values()) == 20
    for name, paper in PAPERS.items():
        assert set(rows[name]["table"]) == set(paper.tables)
        assert set(rows[name]["algorithm"]) <= set(js.ALGORITHMS)


@pytest.mark.parametrize(
    ("paper", "table", "count", "trials", "evals", "iters", "dims"),
    [
        ("jdsa", 2, 80, 30, {20_000, 2000}, None, {2, 30, 32}),
        ("jdsa", 5, 224, 30, {80_000}, None, {2, 30, 32}),
        ("jdsa", 7, 336, 30, {40_000, 50_000, 60_000, 4000, 6000, 8000}, None, {2, 30, 32}),
        ("gcsfla", 2, 24, 50, {500_000}, None, {10, 30, 50}),
        ("gcsfla", 4, 96, 50, {200_000}, None, {30}),
        ("mssa", 4, 160, 30, {None}, 500, {10, 30, 50, 100}),
        ("lmwoa", 3, 184, 30, {None}, 500, {2, 3, 4, 6, 30}),
        ("egolden_stsa", 3, 20, 30, {None}, 500, {500, 1000}),
    ],
)
def test_sizes_and_budgets(paper, table, count, trials, evals, iters, dims):
    found = cells(paper, table)
    assert len(found) == count
    assert {(cell.trials, cell.max_iters) for cell in found} == {(trials, iters)}
    assert {cell.max_evals for cell in found} == evals
    assert {cell.problem.dim for cell in found} == dims


def test_tables_share_runs():
    assert len(cells("jdsa", 5, 6, 8)) == len(cells("jdsa", 5))
    assert len(cells("jdsa", 7, 9)) == len(cells("jdsa", 7))
    assert len(cells("lmwoa", 3, 4)) == 6 * 23 * 2


def test_settings_reach_the_algorithms_and_problems():
    assert [cell.algorithm.beta for cell in cells("jdsa", 2)[:5]] == [10, 30, 50, 70, 90]
    assert {cell.target for cell in cells("mssa", 7)} == {1e-5, 1e-1}
    pso = next(cell.algorithm for cell in cells("lmwoa", 3) if cell.algorithm.name == "pso")
    assert (pso.inertia, pso.final_inertia, pso.absolute_max_speed) == (0.9, 0.2, 6)
    alpine = [cell.problem for cell in cells("mssa", 2) if cell.problem.name == "alpine"]
    assert all(np.all(problem.upper == 100) for problem in alpine)
    assert {bool(problem.minimizer.any()) for problem in alpine} == {False, True}


def test_quick_keeps_the_budgets():
    found = cells("gcsfla", 3, quick=True)
    assert {(cell.trials, cell.max_evals) for cell in found} == {(5, 200_000)}
    assert len({cell.problem.name for cell in found}) == 2


@pytest.mark.parametrize(
    ("paper", "tables", "message"),
    [
        ("jsda", None, "did you mean 'jdsa'"),
        ("jdsa", 4, "choose from 2, 3, 5"),
        ("all", 2, "name one paper"),
    ],
)
def test_a_bad_request_makes_no_folder(paper, tables, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        reproduce(paper, tmp_path / "out", tables=tables)
    assert not (tmp_path / "out").exists()
