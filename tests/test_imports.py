"""No circle of imports, among modules or among the folders of one folder."""

import ast
import graphlib
import re
from collections import defaultdict
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "jaxswarm"
MODULES = {
    path.relative_to(PACKAGE.parent).with_suffix("").parts: path for path in PACKAGE.rglob("*.py")
}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(name.name.split(".")) for name in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((*node.module.split("."), name.name) for name in node.names)


def test_no_two_modules_or_folders_import_each_other():
    places = {module[:length] for module in MODULES for length in range(len(module) + 1)}
    graph = defaultdict(set)
    for module, path in MODULES.items():
        for target in imported_by(path):
            depth = next(
                (k for k, (a, b) in enumerate(zip(module, target, strict=False)) if a != b), 0
            )
            if depth and target[: depth + 1] in places:
                graph[module[: depth + 1]].add(target[: depth + 1])
    assert len(graph) > 100
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" <- ".join(map(".".join, error.args[1])))


def test_no_private_name_of_jax_is_imported_with_a_module():
    """A cluster and `shard_map` need one each, and import it when they are used."""
    for path in MODULES.values():
        for statement in ast.parse(path.read_text("utf-8")).body:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                assert not re.search(r"jax\.(_src|extend|experimental)", ast.unparse(statement)), (
                    path
                )
