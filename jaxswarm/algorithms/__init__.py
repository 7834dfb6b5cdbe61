"""The algorithms: a folder per family, a file per algorithm."""

import inspect
from collections.abc import Mapping
from types import MappingProxyType

from jaxswarm.algorithms import catalogue
from jaxswarm.algorithms.catalogue import *  # noqa: F403
from jaxswarm.core.algorithm import Algorithm
from jaxswarm.core.checks import unknown_name

ALGORITHMS: Mapping[str, type[Algorithm]] = MappingProxyType(
    {cls.name: cls for key, cls in vars(catalogue).items() if not key.startswith("_")}
)
_DEFAULT = "portfolio"


def as_algorithm(algorithm: Algorithm | type[Algorithm] | str | None) -> Algorithm:
    """An instance from an instance, a class, a name, or None for the default."""
    if algorithm is None:
        algorithm = _DEFAULT
    if isinstance(algorithm, str):
        if algorithm.lower() not in ALGORITHMS:
            raise unknown_name("algorithm", algorithm, ALGORITHMS)
        return ALGORITHMS[algorithm.lower()]()
    if inspect.isclass(algorithm) and issubclass(algorithm, Algorithm):
        return algorithm()
    if not isinstance(algorithm, Algorithm):
        raise TypeError(f"expected an Algorithm or the name of one, got {algorithm!r:.80}")
    return algorithm
