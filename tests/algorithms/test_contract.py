import inspect

import pytest

import jaxswarm as js
from tests.marks import quick_and_slow


@pytest.mark.parametrize("name", quick_and_slow(["pso"], js.ALGORITHMS))
def test_contract(name):
    assert js.check_algorithm(name) is None


@pytest.mark.parametrize("name", js.ALGORITHMS)
def test_the_docstring_has_an_example_and_admits_a_reconstruction(name):
    algorithm = js.ALGORITHMS[name]
    doc = inspect.getdoc(algorithm)
    assert getattr(js, algorithm.__name__) is algorithm
    assert ">>>" in doc
    is_stand_in = algorithm.provenance == js.Provenance.RECONSTRUCTION
    assert ("A reconstruction, not the published method" in doc) == is_stand_in
