"""Runs the code of the README, the docs and the examples as a reader would, in an empty folder.

Within a page, `python` blocks share their names and `bash` blocks follow in order. A block with a
title is a file to write. An `sh` block sets up the checkout itself, so CI must have its lines.
A `text` block is what the block before it prints. So is a `console` block, but it may leave out
lines, and its numbers may differ, as they do between machines.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.DOTALL | re.MULTILINE)
NUMBER = re.compile(r"-?\d[\d,]*\.?\d*(?:e[-+]?\d+)?")
OUTPUTS = ("text", "console")


def each(paths):
    return pytest.mark.parametrize("path", list(paths), ids=lambda path: path.name)


def blocks(path):
    return BLOCK.findall(path.read_text(encoding="utf-8"))


def run_python(folder, *arguments):
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    variables = os.environ | {"PATH": search}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return done.stdout


@each(PAGES)
def test_no_block_escapes_a_run(path):
    assert 2 * len(blocks(path)) == path.read_text(encoding="utf-8").count("```")
    ci = [line.strip() for line in (ROOT / ".ci/run").read_text().splitlines()]
    for language, title, code in blocks(path):
        assert title or language in ("python", "bash", "sh", *OUTPUTS)
        if language == "sh":
            assert all(line.partition("#")[0].strip() in ci for line in code.splitlines())


def printed_by_each_block(path, folder):
    script = ["import pathlib as _pathlib, subprocess as _subprocess"]
    for language, title, code in blocks(path):
        if title:
            script.append(f"_pathlib.Path({title!r}).write_text({code!r})")
        elif language == "bash":
            script.append(f"_subprocess.run(['bash', '-ec', {code!r}], check=True)")
        elif language == "python":
            script.append(code)
        script.append("print(end='\\0', flush=True)")
    (folder / "page.py").write_text("\n".join(script), encoding="utf-8")
    return run_python(folder, "page.py").split("\0")[:-1]


def words_by_line(text):
    return {tuple(NUMBER.sub("0", line).split()) for line in text.splitlines()}


@pytest.mark.slow
@pytest.mark.unabridged
@each(page for page in PAGES if any(block[0] != "sh" for block in blocks(page)))
def test_the_code_of_a_page_runs_and_prints_what_is_shown(path, tmp_path):
    before = ["", *printed_by_each_block(path, tmp_path)[:-1]]
    for (language, title, shown), printed in zip(blocks(path), before, strict=True):
        if language == "text" and not title:
            assert shown == printed
        elif language == "console":
            assert words_by_line(shown) <= words_by_line(printed), printed


def figures(tmp_path, example):
    printed = run_python(tmp_path, ROOT / "examples" / example)
    return [float(text) for text in re.findall(r"-?\d+\.\d*(?:e-\d+)?|\de-\d+", printed)]


@pytest.mark.slow
def test_the_polish_improves_the_network(tmp_path):
    swarm, polished, *_ = figures(tmp_path, "train_network.py")
    assert polished < swarm / 3


@pytest.mark.slow
def test_the_controller_ends_upright(tmp_path):
    assert figures(tmp_path, "evolve_controller.py")[-1] > 0.99


@pytest.mark.slow
def test_the_fit_finds_the_true_rates(tmp_path):
    found = figures(tmp_path, "fit_model.py")
    assert found[::2] == pytest.approx(found[1::2], abs=0.01)


@pytest.mark.slow
def test_the_flax_policy_is_short_and_learns(tmp_path):
    assert len((ROOT / "examples/flax_policy.py").read_text().splitlines()) < 40
    before, after = figures(tmp_path, "flax_policy.py")
    assert before < -1000 < -400 < after


@pytest.mark.colab
@pytest.mark.notebook
@pytest.mark.unabridged
@pytest.mark.slow
@each(sorted(ROOT.glob("examples/*.ipynb")))
def test_a_notebook_is_stored_clean_and_runs(path, tmp_path, monkeypatch):
    import nbclient
    import nbformat

    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    monkeypatch.setenv("JAXSWARM_SMALL", "1")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    nbclient.execute(notebook, cwd=tmp_path)
    shown = [
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())
    ]
    assert any(kind.startswith("image/") for data in shown for kind in data)
    printed = (out.get("text", "") for cell in notebook.cells for out in cell.get("outputs", ()))
    assert any(text.startswith("Running on") for text in printed)
    assert any("<progress" in data.get("text/html", "") for data in shown)
